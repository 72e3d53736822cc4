"""From readings, logs and a register to start-stop rows."""
