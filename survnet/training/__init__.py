"""Losses, networks and optimisers. Only fitting imports this package, and with it torch."""

from survnet.training.loss import CoxLoss

__all__ = ["CoxLoss"]
