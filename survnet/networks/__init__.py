"""Losses, layers and optimisers. Only fitting imports this package, and with it torch."""
