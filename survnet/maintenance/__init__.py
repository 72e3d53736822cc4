"""From reliability to maintenance decisions and their costs."""

from survnet.maintenance.actions import recommend
from survnet.maintenance.adoption import adopt, adopted
from survnet.maintenance.confusion import confusion_matrix, cost_curves
from survnet.maintenance.needs import demand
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
    "demand",
    "recommend",
    "replay",
    "schedule",
    "tune",
]
