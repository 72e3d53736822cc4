"""The likelihood of a fleet under any fitted model."""

import numpy as np

from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted

# Of the mean age at failure.
_WINDOW = 0.05
_INSTANT = 1e-7
_LEAST_HAZARD = 1e-6


def log_likelihood(fitted: Fitted, fleet: Fleet) -> float:
    """The sum over failures of log h, less the sum over rows of the hazard accumulated.

    A step curve has no hazard rate h, so there it is the mean over a short window.
    """
    fleet = fitted.in_pieces(fleet)
    track = fitted.track(fleet)
    total = -float(fleet.weight @ track.hazard)
    if not fleet.event.any():
        return total
    ages = fleet.stop[fleet.event]
    weight = fleet.weight[fleet.event]
    window = _WINDOW * np.average(ages, weights=weight)
    opens, closes = ages * (1 - _INSTANT), ages
    if len(fitted.law.jump_ages):
        opens = np.maximum(ages - window / 2, 0)
        closes = opens + window
    rate = fitted.law.hazard(track.context[fleet.event], opens, closes) / (closes - opens)
    return total + float(weight @ np.log(np.maximum(rate, _LEAST_HAZARD / window)))
