"""Parsing: from files and databases to tables, and from their cells to numbers and dates."""
