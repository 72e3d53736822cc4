"""Limits on a curve from fitting again on some of the assets, where no likelihood gives them."""

from collections.abc import Callable

import numpy as np

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.new_units import Limits, hazard_from_new, log_hazard_limits
from survnet.notices import quietly, remark
from survnet.runtime.progress import steps

_REFITS = 20
Refit = Callable[[Fleet], Fitted]


def _refits(fitted: Fitted, training: Fleet | None, refit: Refit) -> tuple[Fitted, ...]:
    """Each on a random half of the assets, which varies as much as a bootstrap does.

    They are made when first needed, and kept with the model from then on.
    """
    statistics = fitted.statistics
    if "refits" not in statistics and training is not None:
        fleet = training.expanded()
        fits = []
        with quietly(), steps("Fitting again for limits", _REFITS) as advance:
            for seed in range(_REFITS):
                try:
                    fits.append(refit(fleet.split(0.5, seed)[0].pooling()))
                except SurvnetError:  # such as a half with no failure
                    continue
                finally:
                    advance()
        statistics["refits"] = tuple(fits)
    return tuple(statistics.get("refits", ()))


def refit_limits(
    fitted: Fitted, training: Fleet | None, refit: Refit, new: Fleet, confidence: float
) -> Limits:
    from scipy.special import ndtri, stdtrit

    fits = _refits(fitted, training, refit)
    if len(fits) < _REFITS / 2:
        remark(
            "no limits",
            "This model has no limits on its curve. They come from fits on halves of its training "
            "units: there must be enough of those, and curve must be called before save.",
        )
        return lambda ages: np.full((2, len(ages)), np.nan)
    whole, *halves = (hazard_from_new(fit, new) for fit in (fitted, *fits))
    level = 0.5 + confidence / 2
    widening = stdtrit(len(fits) - 1, level) / ndtri(level)

    def limits(ages: Floats) -> Floats:
        hazard = whole(ages)
        # A step curve may have no failure yet in some half.
        logs = np.log([np.maximum(half(ages), 0.1 * hazard + 1e-300) for half in halves])
        return log_hazard_limits(hazard, widening * logs.std(axis=0, ddof=1), confidence)

    return limits
