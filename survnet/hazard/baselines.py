"""Baseline hazards, fitted with each row's log-risk as a fixed offset."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Flags, Floats, Ints, bounded_exp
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
            rows, before, after = rows[steps], before[steps], after[steps]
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
        self.late = np.flatnonzero(start > 0)
        self.log_ratio = np.log1p((start - stop)[self.late] / stop[self.late])
        # log1p(-1) where the start is vanishingly small beside the stop.
        np.maximum(self.log_ratio, -700, out=self.log_ratio)

    def moments(self, shape: float) -> tuple[float, float, float]:
        upper = self.risk * np.exp(shape * self.log_stop)
        change = np.expm1(shape * self.log_ratio)
        late = upper[self.late]
        lower = late * (1 + change) * self.log_ratio
        upper[self.late] = -late * change
        weighted = upper * self.log_stop
        return (
            upper.sum(),
            weighted.sum() - lower.sum(),
            weighted @ self.log_stop - lower @ (2 * self.log_stop[self.late] + self.log_ratio),
        )


def fit_weibull(
    start: Floats, stop: Floats, event: Flags, weight: Floats, log_risk: Floats
) -> WeibullFit:
    """Maximum likelihood. The scale is profiled out, leaving a concave problem in the shape."""
    oldest, top = float(stop.max()), float(log_risk.max())
    with np.errstate(divide="ignore"):
        exposure = _Exposure(start / oldest, stop / oldest, weight * np.exp(log_risk - top))
    failures = weight[event].sum()
    mean_log_age = weight[event] @ np.log(stop[event] / oldest) / failures
    (low, high), following = SHAPE_BOUNDS, 1.0
    for _ in range(100):
        shape = following
        total, first, second = exposure.moments(shape)
        slope = 1 / shape + mean_log_age - first / total
        curvature = max(1 / shape**2 + second / total - (first / total) ** 2, 1e-12)
        low, high = (shape, high) if slope > 0 else (low, shape)
        following = float(np.clip(shape + slope / curvature, *SHAPE_BOUNDS))
        if abs(following - shape) <= 1e-11 * shape:
            break
        if not low <= following <= high:
            following = (low * high) ** 0.5
    log_rate = np.log(failures / total) - top
    log_likelihood = weight[event] @ log_risk[event] + failures * (
        log_rate + np.log(shape / oldest) + (shape - 1) * mean_log_age - 1
    )
    # The profile gives the shape's variance; the scale follows the shape, plus Poisson noise.
    follows = np.array([1 / shape, (first / total + log_rate / shape) / shape])
    covariance = np.outer(follows, follows) / (failures * curvature)
    covariance[1, 1] += 1 / (failures * shape**2)
    log_scale = np.log(oldest) - log_rate / shape
    return WeibullFit(shape, float(log_scale), float(log_likelihood), covariance)


def fit_breslow(
    sets: RiskSets, log_risk: Floats, oldest: Floats, tail: WeibullBaseline
) -> BreslowBaseline:
    log_steps = np.log(sets.slot_weight) - sets.evaluate(log_risk).log_at_risk
    slots = [sets.slot_strata == stratum for stratum in range(len(oldest))]
    return BreslowBaseline(
        tuple(sets.times[own] for own in slots),
        tuple(np.logaddexp.accumulate(log_steps[own]) for own in slots),
        oldest,
        tail,
    )
