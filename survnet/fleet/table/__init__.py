"""The `Fleet`, and what is asked of it."""
