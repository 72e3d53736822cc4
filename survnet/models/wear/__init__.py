"""Wear to a limit."""
