"""From reliability to maintenance decisions and their costs."""

from survnet.maintenance.actions import adopt, adopted, recommend
from survnet.maintenance.confusion import confusion_matrix, cost_curves
from survnet.maintenance.policies import (
    AgeReplacement,
    AlarmLimit,
    ExpectedCost,
    FailureProbability,
    HazardThreshold,
    ReliabilityThreshold,
    RunToFailure,
    Terms,
)
from survnet.maintenance.replaying import compare_policies, replay
from survnet.maintenance.scheduling import schedule
from survnet.maintenance.tuning import tune
from survnet.monitoring.influence import InfluenceDiagram

__all__ = [
    "AgeReplacement",
    "AlarmLimit",
    "ExpectedCost",
    "FailureProbability",
    "HazardThreshold",
    "InfluenceDiagram",
    "ReliabilityThreshold",
    "RunToFailure",
    "Terms",
    "adopt",
    "adopted",
    "compare_policies",
    "confusion_matrix",
    "cost_curves",
    "recommend",
    "replay",
    "schedule",
    "tune",
]
