"""From one table to start-stop rows."""
