"""Proportional hazards: linear, and by a network."""
