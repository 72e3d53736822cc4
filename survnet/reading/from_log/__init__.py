"""From an `EventLog` and its assumptions to start-stop rows."""
