"""The scores by which survival models are compared in the literature."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survnet.arrays import Flags, Floats, chunks, weighted_quantile
from survnet.errors import SurvnetError
from survnet.evaluation.checks import ranked_pairs
from survnet.fleet.table.fleet import require_exact_failures, require_fleet
from survnet.fleet.table.lives import Lives
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model
from survnet.models.contract.new_units import checked_ages
from survnet.models.contract.pairs import Pairs
from survnet.models.contract.static_rows import scored_fleet

# Beyond the age by which this share of the records has ended, a few units would carry the score.
_BRIER_UP_TO = 0.8


def _up_to(ages: Floats, weight: Floats, times: Floats, side: Any) -> Floats:
    order = np.argsort(ages)
    return np.append(0, weight[order].cumsum())[np.searchsorted(ages[order], times, side)]


def _at_risk(start: Floats, stop: Floats, weight: Floats, times: Floats) -> Floats:
    return _up_to(start, weight, times, "left") - _up_to(stop, weight, times, "left")


def _uno_weights(pairs: Pairs) -> Floats:
    """1 / G(t)^2, where G is the chance of being watched: those at risk over N x S(t-)."""
    weights = np.zeros(len(pairs.stop))
    for stratum in np.unique(pairs.strata[pairs.event]):
        own = pairs.strata == stratum
        failing = own & pairs.event
        times, slot = np.unique(pairs.stop[failing], return_inverse=True)
        failures = np.bincount(slot, pairs.weight[failing])
        at_risk = np.maximum(
            _at_risk(pairs.start[own], pairs.stop[own], pairs.weight[own], times), failures
        )
        survival = np.append(1, np.cumprod(1 - failures / at_risk)[:-1])
        units = max(at_risk.max(), pairs.weight[own] @ (pairs.start[own] == 0))
        weights[failing] = np.square(units * survival / at_risk)[slot]
    return weights


def _censoring_hazard(entry: Floats, end: Floats, failed: Flags, weight: Floats) -> Any:
    """Minus the log of Kaplan and Meier's curve of censoring. At one age, failures come first."""
    times, slot = np.unique(end, return_inverse=True)
    at_risk = _at_risk(entry, end, weight, times) - np.bincount(slot, weight * failed)
    share = np.bincount(slot, weight * ~failed) / np.maximum(at_risk, 1e-300)
    total = np.append(0, -np.log1p(-np.minimum(share, 1 - 1e-12)).cumsum())
    return lambda ages, side: total[np.searchsorted(times, ages, side)]


def _brier(fitted: Fitted, lives: Lives, context: Floats, times: Floats) -> Floats:
    """Graf et al. (1999) at each time, over the lives that had entered, and from their entry."""
    censoring = _censoring_hazard(lives.entry, lives.end, lives.failed, lives.weight)
    squares, total = np.zeros((2, len(times)))
    for part in chunks(len(context), 8192):
        entry, end = lives.entry[part], lives.end[part]
        before = fitted.law.held(context[part], 0 * entry)(entry)[:, None]
        survival = np.exp(np.minimum(before - fitted.law.from_new(context[part], times), 0))
        alive, entered = end[:, None] > times, entry[:, None] <= times
        unseen = np.where(alive, censoring(times, "right"), censoring(end, "left")[:, None])
        known = (alive | lives.failed[part, None]) * entered
        weight = known * np.exp(known * (unseen - censoring(entry, "right")[:, None]))
        squares += lives.weight[part] @ (weight * np.square(alive - survival))
        total += lives.weight[part] @ entered
    return np.divide(squares, total, out=np.zeros(len(times)), where=total > 0)


def scores(
    model: Model, fleet: Any, y: Any = None, *, times: ArrayLike | None = None
) -> dict[str, float]:
    """Harrell's, Uno's and Antolini's concordance, and the integrated Brier score.

    Harrell's and Uno's compare each failure with those at risk beside it, by their hazards then.
    The other two judge the curve that each life was given at its entry, under its first readings.

    Args:
        model: Any fitted model.
        fleet: Held-out units; or `X`.
        y: With `X`, the outcomes.
        times: The ages over which the Brier score is averaged, by trapezoids. Default: a hundred,
            from 0 to the age by which 80% of the records have ended.

    Returns:
        `harrell`, `uno`, `antolini` and `integrated_brier`.

    >>> import survnet
    >>> pumps = survnet.datasets.simulate_fleet(100)
    >>> scores(survnet.Weibull().fit(pumps), pumps)["uno"]
    0.5
    """
    fitted = model.fitted_
    law = fitted.law
    fleet = fleet if y is None else scored_fleet(fitted, fleet, y)
    require_fleet(fleet)
    require_exact_failures(fleet, "Scoring")
    pairs, counts = ranked_pairs(fitted, fleet)

    lives = Lives(fleet)
    context = fitted.track(fleet).context[lives.first]
    strata = fitted.strata_of(fleet)[lives.first]
    whole = Pairs(lives.entry, lives.end, lives.failed, lives.weight, strata)
    if law.keeps_order:
        by_curve = whole.counts(law.rank(context, fitted.oldest))
    else:
        by_curve = whole.counts_by_age(
            lambda rows, age: law.from_new(context[rows], np.array([age]))[:, 0]
        )

    last = weighted_quantile(lives.end, lives.weight, _BRIER_UP_TO)
    ages = np.linspace(0, last, 100) if times is None else np.unique(checked_ages(times))
    if ages[-1] > lives.end.max():
        raise SurvnetError(f"No unit was watched beyond {lives.end.max():g}. Give earlier times.")
    brier = _brier(fitted, lives, context, ages)
    area = np.diff(ages) @ (brier[1:] + brier[:-1]) / 2
    return {
        "harrell": pairs.share(counts),
        "uno": round(pairs.share(counts, _uno_weights(pairs)), 14),
        "antolini": whole.share(by_curve),
        "integrated_brier": float(area / np.ptp(ages) if len(ages) > 1 else brier[0]),
    }
