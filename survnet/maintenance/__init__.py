"""From reliability to maintenance decisions and their costs."""

from survnet.evaluation.confusion import confusion_matrix, cost_curves
from survnet.maintenance.adviser.reading_intervals import reading_interval
from survnet.maintenance.adviser.tuning import tune
from survnet.maintenance.asset_history import history
from survnet.maintenance.pricing.replaying import compare_policies, replay
from survnet.maintenance.rules.adoption import adopt, adopted
from survnet.maintenance.rules.policies import (
    AgeReplacement,
    AlarmLimit,
    ExpectedCost,
    FailureProbability,
    HazardThreshold,
    ReliabilityThreshold,
    RunToFailure,
)
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.demand import demand
from survnet.maintenance.worklist.actions import recommend
from survnet.maintenance.worklist.scheduling import schedule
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
    "history",
    "reading_interval",
    "recommend",
    "replay",
    "schedule",
    "tune",
]
