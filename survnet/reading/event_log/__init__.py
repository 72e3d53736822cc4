"""Parsing logs, readings and a register into an `EventLog`. There are no statistics here."""
