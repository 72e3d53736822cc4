"""A table's cells as numbers, dates and labels, with an account of every row."""
