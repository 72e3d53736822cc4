"""Whether a first life is as old as its asset, or may have begun with an unlogged renewal."""

import math
from dataclasses import replace

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.fleet.records import Ending, Records
from survnet.hazard.rough_weibull import RoughWeibull

_MOST_LIVES = 3000
# A renewal that is less likely than this before the window is taken not to have happened.
_UNLIKELY = 0.1


def _with_unseen_renewals(
    point: Floats, entry: Floats, end: Floats, ended: Flags, bound: Floats
) -> float:
    """Minus the log likelihood, where a life with a `bound` may have begun at any time within it.

    With the chance S(b) it is as old as its bound b. Otherwise its age a has a density in
    proportion to S(a), as in a renewal process that has run for long.
    """
    from scipy.special import gammaincc

    shape, scale = np.exp(np.clip(point, [-1.5, -30], [3.4, 30]))
    watched = end - entry
    known = np.isnan(bound)
    start = np.where(known, entry, np.minimum(bound, 1e9))

    def hazard(age: Floats) -> Floats:
        return np.minimum((age / scale) ** shape, 1e12)

    def beyond(age: Floats) -> Floats:
        """The integral of S from there on, over the mean life."""
        return gammaincc(1 / shape, hazard(age))

    last = start + watched
    as_old = np.where(ended, np.log(shape * hazard(last) / last + 1e-300), 0) - hazard(last)
    mean = scale * math.gamma(1 + 1 / shape)
    fails = (np.exp(-hazard(watched)) - np.exp(-hazard(last))) / mean
    younger = np.where(ended, fails, beyond(watched) - beyond(last))
    younger = younger * -np.expm1(-hazard(start)) / np.maximum(1 - beyond(start), 1e-300)
    mixed = np.logaddexp(as_old, np.log(np.maximum(younger, 1e-300)))
    return -float(np.where(known, as_old + hazard(start), mixed).sum())


def doubtful_ages(entry: Floats, end: Floats, ended: Flags, bound: Floats, margin: float) -> Floats:
    """The `bound`s of the lives whose ages, as given, the records do not bear out; otherwise NaN.

    Unseen renewals must fit better than those ages by the `margin`, in log likelihood.
    """
    from scipy.optimize import minimize

    none = np.full(len(bound), np.nan)
    some = slice(None, None, len(end) // _MOST_LIVES + 1)
    if np.isnan(bound).all() or not ended[some].any():
        return none
    unit = (end - entry).sum() / ended.sum()
    lives = (entry[some] / unit, end[some] / unit, ended[some])
    fits = [
        minimize(
            _with_unseen_renewals,
            [log_shape, 0],
            (*lives, bound[some] / unit),
            "Nelder-Mead",
            options={
                "fatol": 0.05,
                "xatol": 0.05,
                "initial_simplex": [[log_shape, 0], [log_shape + 0.4, 0], [log_shape, 0.4]],
            },
        )
        for log_shape in (0.0, 1.2)
    ]
    best = min(fits, key=lambda fit: fit.fun)
    if -best.fun < RoughWeibull.of(*lives).log_likelihood + margin:
        return none
    shape, scale = np.exp(best.x)
    return np.where(bound / unit > scale * _UNLIKELY ** (1 / shape), bound, np.nan)


def with_ages_judged(records: Records, bound: Floats, margin: float) -> Records:
    """`bound` is per unit. Under repair the age is that since installation, unless the plant
    overhauls its machines, and may have done so before its records open."""
    if np.isnan(bound).all():
        return records
    if margin > -np.inf and records.has_repairs:
        overhauled = records.endings == Ending.RENEWAL
        cycles = records.stop[records.last][overhauled & np.isnan(bound)]
        shortest = np.quantile(cycles, 0.1) if cycles.size else 0 if overhauled.any() else np.inf
        bound = np.where(np.isinf(bound) | (bound > shortest), bound, np.nan)
    elif margin > -np.inf:
        ended = np.isin(records.endings, [Ending.FAILURE, Ending.RENEWAL, Ending.OTHER_MODE])
        entry, end = records.start[records.first], records.stop[records.last]
        part = (
            np.zeros(len(end), int)
            if records.strata is None
            else records.strata.codes[records.last]
        )
        bound = bound.copy()
        for own in (part == code for code in np.unique(part)):
            bound[own] = doubtful_ages(entry[own], end[own], ended[own], bound[own], margin)
    earlier = np.nan if records.oldest_entry is None else records.oldest_entry
    bound = np.where(np.isnan(bound), earlier, bound)
    return records if np.isnan(bound).all() else replace(records, oldest_entry=bound)
