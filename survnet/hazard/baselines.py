"""Baseline hazards, fitted with each row's log-risk as a fixed offset."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Flags, Floats, Ints, bounded_exp, chunks
from survnet.hazard.likelihood import RiskSets
from survnet.storage import stored

SHAPE_BOUNDS = (0.05, 200.0)


def power_increment(
    start: Floats, stop: Floats, shape: Floats | float, log_factor: Floats
) -> Floats:
    """`exp(log_factor) * (stop**shape - start**shape)`, exact for short rows at great ages."""
    with np.errstate(divide="ignore", invalid="ignore"):
        share = -np.expm1(shape * np.log1p((start - stop) / stop))
        increment = share * bounded_exp(shape * np.log(stop) + log_factor)
    return np.where(stop > start, increment, 0.0)


@stored("weibull-baseline")
@dataclass(frozen=True)
class WeibullBaseline:
    """H0(t) = (t / scale) ** shape, with one pair per stratum."""

    shape: Floats
    log_scale: Floats

    def hazard(self, log_risk: Floats, strata: Ints, start: Floats, stop: Floats) -> Floats:
        shape = self.shape[strata]
        return power_increment(start, stop, shape, log_risk - shape * self.log_scale[strata])


@stored("breslow-baseline")
@dataclass(frozen=True)
class BreslowBaseline:
    """Steps at the failure times, up to the oldest age seen; the Weibull `tail` beyond that."""

    times: tuple[Floats, ...]
    log_cumulative: tuple[Floats, ...]
    oldest: Floats
    tail: WeibullBaseline

    def hazard(self, log_risk: Floats, strata: Ints, start: Floats, stop: Floats) -> Floats:
        oldest = self.oldest[strata]
        total = self.tail.hazard(
            log_risk, strata, np.maximum(start, oldest), np.maximum(stop, oldest)
        )
        for stratum, (times, logs) in enumerate(zip(self.times, self.log_cumulative, strict=True)):
            rows = np.flatnonzero(strata == stratum)
            before, after = (
                np.append(-np.inf, logs)[
                    np.searchsorted(times, age[rows] * (1 + TIME_TOLERANCE), "right")
                ]
                for age in (start, stop)
            )
            steps = after > before
            rows = rows[steps]
            before = before[steps]
            after = after[steps]
            total[rows] -= np.expm1(before - after) * bounded_exp(log_risk[rows] + after)
        return total


@dataclass(frozen=True)
class WeibullFit:
    shape: float
    log_scale: float
    log_likelihood: float
    covariance: Floats
    """Of the shape's and the scale's logarithms, with the offsets taken as known."""

    @property
    def at_bound(self) -> bool:
        return self.shape in SHAPE_BOUNDS


class _Exposure:
    """The sum of risk * (stop**shape - start**shape), and its derivatives by the shape."""

    def __init__(self, start: Floats, stop: Floats, risk: Floats) -> None:
        self.risk = risk
        self.log_stop = np.log(stop)
        # For a start of 0, far enough down that even the smallest shape leaves nothing of it.
        self.log_ratio = np.maximum(np.log1p((start - stop) / stop), -1000) if start.any() else None

    def moments(self, shape: float) -> Floats:
        upper = self.risk * np.exp(shape * self.log_stop)
        if self.log_ratio is None:
            return np.array([upper.sum(), upper @ self.log_stop, upper @ np.square(self.log_stop)])
        change = np.expm1(np.maximum(shape * self.log_ratio, -50))
        lower = upper * (1 + change) * self.log_ratio
        upper *= -change
        weighted = upper * self.log_stop
        second = (weighted - 2 * lower) @ self.log_stop - lower @ self.log_ratio
        return np.array([upper.sum(), weighted.sum() - lower.sum(), second])


def _alone(values: Any, operation: np.ufunc = np.add) -> Floats:
    return np.asarray(values)


def fit_weibull(
    start: Floats,
    stop: Floats,
    event: Flags,
    weight: Floats,
    log_risk: Floats,
    across: Callable[..., Floats] = _alone,
) -> WeibullFit:
    """Maximum likelihood. The scale is profiled out, leaving a concave problem in the shape.

    `across` reduces over the processes that hold the other rows.
    """
    oldest, top = across([stop.max(initial=0), log_risk.max(initial=-np.inf)], np.maximum).tolist()
    with np.errstate(divide="ignore"):
        exposure = [
            _Exposure(
                start[chunk] / oldest,
                stop[chunk] / oldest,
                weight[chunk] * np.exp(log_risk[chunk] - top),
            )
            for chunk in chunks(len(stop), 8192)
        ]
    failure_weight = weight[event]
    failures, log_ages, observed = across(
        [
            failure_weight.sum(),
            failure_weight @ np.log(stop[event] / oldest),
            failure_weight @ log_risk[event],
        ]
    )
    mean_log_age = log_ages / failures
    (low, high) = SHAPE_BOUNDS
    following = 1.0
    for _ in range(100):
        shape = following
        total, first, second = across(
            sum((block.moments(shape) for block in exposure), np.zeros(3))
        )
        slope = 1 / shape + mean_log_age - first / total
        curvature = max(1 / shape**2 + second / total - (first / total) ** 2, 1e-12)
        low, high = (shape, high) if slope > 0 else (low, shape)
        following = float(np.clip(shape + slope / curvature, *SHAPE_BOUNDS))
        if abs(following - shape) <= 1e-11 * shape:
            break
        if not low <= following <= high:
            following = (low * high) ** 0.5
    log_rate = np.log(failures / total) - top
    log_likelihood = observed + failures * (
        log_rate + np.log(shape / oldest) + (shape - 1) * mean_log_age - 1
    )
    # The profile gives the shape's variance; the scale follows the shape, plus Poisson noise.
    follows = np.array([1 / shape, (first / total + log_rate / shape) / shape])
    covariance = np.outer(follows, follows) / (failures * curvature)
    covariance[1, 1] += 1 / (failures * shape**2)
    log_scale = np.log(oldest) - log_rate / shape
    return WeibullFit(shape, float(log_scale), float(log_likelihood), covariance)


def fit_breslow(
    sets: RiskSets, log_risk: Floats, oldest: Floats, tail: WeibullBaseline, *, efron: bool = False
) -> BreslowBaseline:
    """A step is the failures over the summed risk. Efron's lets that fall as tied units fail."""
    at = sets.evaluate(log_risk)
    failures = (
        sets.per_slot(sets.mean_weight / at.remaining) if efron and sets.tied else sets.slot_weight
    )
    log_steps = np.log(failures) - at.log_at_risk
    slots = [sets.slot_strata == stratum for stratum in range(len(oldest))]
    return BreslowBaseline(
        tuple(sets.times[slot] for slot in slots),
        tuple(np.logaddexp.accumulate(log_steps[slot]) for slot in slots),
        oldest,
        tail,
    )
