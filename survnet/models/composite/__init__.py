"""A copy of a model for each failure mode or component."""
