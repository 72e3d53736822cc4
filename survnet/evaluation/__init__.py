"""Checks and explanations of a fitted model, best made on held-out units."""

from survnet.evaluation.checks import calibration, check_model, concordance
from survnet.evaluation.explanations import effect_curves, importance, interactions
from survnet.evaluation.significance import log_rank, proportional_hazards
from survnet.evaluation.survival_scores import scores

__all__ = [
    "calibration",
    "check_model",
    "concordance",
    "effect_curves",
    "importance",
    "interactions",
    "log_rank",
    "proportional_hazards",
    "scores",
]
