"""Losses, networks and optimisers. Only fitting imports this package, and with it torch."""

from survnet.training.batches import FleetDataModule
from survnet.training.loss import CoxLoss
from survnet.training.module import CoxModule

__all__ = ["CoxLoss", "CoxModule", "FleetDataModule"]
