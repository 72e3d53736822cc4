"""The Cox loss, module and data for a training loop of your own. This imports torch."""

from survnet.networks.batches import FleetDataModule
from survnet.networks.loss import CoxLoss
from survnet.training.module import CoxModule

__all__ = ["CoxLoss", "CoxModule", "FleetDataModule"]
