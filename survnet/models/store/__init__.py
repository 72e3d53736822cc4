"""Models by name, from a file, and on new data."""
