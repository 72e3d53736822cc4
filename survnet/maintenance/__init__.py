"""From reliability to maintenance decisions and their costs."""

from survnet.maintenance.confusion import confusion_matrix, cost_curves

__all__ = ["confusion_matrix", "cost_curves"]
