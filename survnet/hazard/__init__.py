"""The mathematics of hazards, as plain functions on arrays."""
