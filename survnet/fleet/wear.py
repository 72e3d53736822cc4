"""What bare lives say of wear, for judging windows and ages before any model is fitted."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.records import Ending, Records

_SHAPES = np.geomspace(1 / 8, 32, 49)
_MOST_LIVES = 3000
# Twice the log likelihood ratio, at 5%.
_CLEAR = 3.84
# A renewal that is less likely than this before the window is taken not to have happened.
_UNLIKELY = 0.1


@dataclass(frozen=True)
class RoughWeibull:
    shape: float
    scale: float
    log_likelihood: float
    over_constant: float
    """What that gains over a constant rate."""

    @classmethod
    def of(cls, entry: Floats, end: Floats, ended: Flags) -> Self:
        """On a grid of shapes. At least one life must have `ended`."""
        unit = float(end.max())
        count = int(ended.sum())
        log_entry, log_end = (np.log(np.maximum(ages / unit, 1e-300)) for ages in (entry, end))
        exposure = np.array(
            [(np.exp(shape * log_end) - np.exp(shape * log_entry)).sum() for shape in _SHAPES]
        )
        rate = count / np.maximum(exposure, 1e-300)
        likelihood = (
            count * (np.log(_SHAPES * rate / unit) - 1) + (_SHAPES - 1) * log_end[ended].sum()
        )
        best = int(np.argmax(likelihood))
        constant = likelihood[np.argmin(np.abs(_SHAPES - 1))]
        scale = unit * rate[best] ** (-1 / _SHAPES[best])
        return cls(_SHAPES[best], scale, likelihood[best], likelihood[best] - constant)

    @property
    def depends_on_age(self) -> bool:
        return 2 * self.over_constant > _CLEAR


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


def weibull_fit_by(group: Ints, entry: Floats, end: Floats, ended: Flags) -> float:
    """The log likelihood, with a Weibull for each group."""
    members = ((group == own) & (end > entry) for own in np.unique(group))
    fits = (
        RoughWeibull.of(entry[own], end[own], ended[own]) for own in members if ended[own].any()
    )
    return sum(fit.log_likelihood for fit in fits)


def rates_integrated(counts: Floats, expected: Floats, likeness: Floats | float) -> Floats:
    """Per asset, the log of the mean of z^count exp(-z expected), for z ~ Gamma with a mean of 1.

    The variance of z is 1 / `likeness`.
    """
    from scipy.special import gammaln

    rising = gammaln(likeness + counts) - gammaln(likeness) - counts * np.log(likeness)
    return rising - (likeness + counts) * np.log1p(expected / likeness)


@dataclass(frozen=True)
class Frailty:
    """Assets with rates of their own, from one gamma distribution. Arrays have a first axis of the
    exposures that were tried."""

    log_likelihood: Floats
    if_alike: Floats
    seen: Floats
    expected: Floats
    """An asset's rate, over the mean, is Gamma(`seen`) / `expected`."""

    @classmethod
    def of(cls, counts: Floats, exposure: Floats) -> Self:
        """`exposure` is (tries, assets)."""
        likeness = np.append(1e6, np.geomspace(0.25, 32, 8))[:, None, None]
        rate = counts.sum() / exposure.sum(axis=1, keepdims=True)
        for _ in range(8):
            rate = rate * ((likeness + counts) / (likeness + rate * exposure)).mean(
                -1, keepdims=True
            )
        fits = rates_integrated(counts, rate * exposure, likeness).sum(axis=-1)
        fits += counts.sum() * np.log(rate[..., 0])
        best = fits.argmax(axis=0)
        expected = (likeness + rate * exposure)[best, np.arange(len(best))]
        return cls(fits.max(axis=0), fits[0], likeness[best, 0] + counts, expected)
