"""Fleets, the files they come from, and the features made of them."""
