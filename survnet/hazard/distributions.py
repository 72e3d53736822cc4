"""Life distributions whose log age has a location and a scale, by maximum likelihood.

With z = slope * log(age) - offset, the reliability is S(z). The log likelihood is concave in
(offset, slope), late entry aside, so Newton's method works there.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from survnet.arrays import Flags, Floats, bounded_exp, chunks
from survnet.hazard.ascent import halved_steps, positive_inverse

Family = Literal["exponential", "weibull", "log-normal", "log-logistic"]
FAMILIES: tuple[Family, ...] = ("weibull", "exponential", "log-normal", "log-logistic")
_ANGLES = 240
# The region's edge is smooth, so a spline fills in so many points between those found.
_FINER = 16
_FARTHEST_RADIUS = 80.0


def log_survival(family: str, z: Floats) -> Floats:
    if family == "log-normal":
        from scipy.special import log_ndtr

        return log_ndtr(-np.minimum(z, 1e100))
    return -np.logaddexp(0, z) if family == "log-logistic" else -bounded_exp(z)


def _density(family: str, z: Floats) -> tuple[Floats, Floats, Floats]:
    """The log density of z, and its first two derivatives."""
    if family == "log-normal":
        return -0.5 * (z * z + np.log(2 * np.pi)), -z, np.full_like(z, -1.0)
    if family == "log-logistic":
        half = np.tanh(z / 2)
        return z - 2 * np.logaddexp(0, z), -half, (half * half - 1) / 2
    power = bounded_exp(z)
    return z - power, 1 - power, -power


def _survival(family: str, z: Floats) -> tuple[Floats, Floats, Floats]:
    """The same of log S."""
    logs = log_survival(family, z)
    if family in ("weibull", "exponential"):
        return logs, logs, logs
    log_density, slope, _ = _density(family, z)
    hazard = np.exp(log_density - logs)
    return logs, -hazard, -hazard * (hazard + slope)


@dataclass(frozen=True)
class LogAges:
    """Each is (any, 2): a log age over the `unit`, and a weight. `between` has two log ages."""

    unit: float
    failed: Floats
    lasted: Floats
    """A late entry is one of these with a negative weight."""
    between: Floats

    @classmethod
    def of(cls, start: Floats, last_ok: Floats, stop: Floats, event: Flags, weight: Floats) -> Self:
        unit = float(np.exp(np.average(np.log(stop[event]), weights=weight[event])))
        exact = event & (last_ok == stop)
        late = start > 0
        with np.errstate(divide="ignore"):
            begins, seen, ends = (
                np.maximum(np.log(age / unit), -1e4) for age in (start, last_ok, stop)
            )
        lasted = np.vstack(
            [np.column_stack([ends, weight])[~event], np.column_stack([begins, -weight])[late]]
        )
        between = np.column_stack([seen, ends, weight])[event & ~exact]
        return cls(unit, np.column_stack([ends, weight])[exact], lasted, between)

    @property
    def size(self) -> int:
        return len(self.failed) + len(self.lasted) + len(self.between)

    def merged(self, digits: int) -> Self:
        """Log ages that agree to so many decimals become one."""

        def merge(rows: Floats) -> Floats:
            keys = rows[:, :-1].round(digits)
            if keys.shape[1] == 1:
                values, slot = np.unique(keys[:, 0], return_inverse=True)
            else:
                values, slot = np.unique(keys, axis=0, return_inverse=True)
            return np.column_stack([values, np.bincount(slot.ravel(), rows[:, -1], len(values))])

        return replace(
            self, failed=merge(self.failed), lasted=merge(self.lasted), between=merge(self.between)
        )

    def log_likelihood(self, family: str, points: Floats) -> Floats:
        """Per row of `points`, which are (offset, slope), for ages in their own unit."""
        offset = points[:, :1]
        slope = np.maximum(points[:, 1:], 1e-300)
        ages, weight = self.failed.T
        total = (
            _density(family, slope * ages - offset)[0] + np.log(slope / self.unit) - ages
        ) @ weight
        total += log_survival(family, slope * self.lasted[:, 0] - offset) @ self.lasted[:, 1]
        before, after = (log_survival(family, slope * ages - offset) for ages in self.between.T[:2])
        total += (before + np.log(np.maximum(-np.expm1(after - before), 1e-300))) @ self.between[
            :, 2
        ]
        return np.where(points[:, 1] > 0, np.nan_to_num(total, nan=-np.inf), -np.inf)

    def derivatives(self, family: str, point: Floats) -> tuple[Floats, Floats]:
        """The gradient and the information."""
        (offset, slope) = point
        failures = self.failed[:, 1].sum()
        gradient = np.array([0, failures / slope])
        information = np.diag([0, failures / slope**2])
        for rows, terms in ((self.failed, _density), (self.lasted, _survival)):
            for ages, weight in (rows[chunk].T for chunk in chunks(len(rows), 2**15)):
                _, first, second = terms(family, slope * ages - offset)
                moves = np.array([np.full_like(ages, -1), ages])
                gradient += moves @ (weight * first)
                information -= (moves * (weight * second)) @ moves.T
        ages = self.between.T[:2]
        weight = self.between[:, 2]
        z = slope * ages - offset
        before, after = log_survival(family, z)
        log_density, first, _ = _density(family, z)
        log_mass = before + np.log(np.maximum(-np.expm1(after - before), 1e-300))
        pulls = np.exp(log_density - log_mass) * [[-1], [1]]
        moves = np.array([np.full_like(ages, -1), ages])
        scores = (moves * pulls).sum(axis=1)
        gradient += scores @ weight
        information += (scores * weight) @ scores.T
        information -= np.einsum("isn,jsn,sn->ij", moves, moves, pulls * first * weight)
        return gradient, information


@dataclass(frozen=True)
class LifeFit:
    point: Floats
    covariance: Floats
    log_likelihood: float
    converged: bool


def fit_life(ages: LogAges, family: str, start: Floats | None = None) -> LifeFit:
    free = slice(1 if family == "exponential" else 2)
    if start is None and ages.size > 20_000:  # most of the way on a coarse copy
        start = fit_life(ages.merged(2), family, np.array([0.0, 1.0])).point
    point = np.array([0.0, 1.0]) if start is None else start
    value = ages.log_likelihood(family, point[None])[0]
    covariance = np.zeros((2, 2))
    for _ in range(200):
        gradient, information = ages.derivatives(family, point)
        covariance[free, free] = positive_inverse(information[free, free], 1e-12)
        step = covariance @ gradient
        if (gain := gradient @ step) < 1e-11:
            return LifeFit(point + step, covariance, float(value + gain / 2), bool(point[1] < 500))
        for trial in halved_steps(point, step, 50):
            reached = ages.log_likelihood(family, trial[None])[0]
            if reached >= value - 1e-12 * abs(value):
                point = trial
                value = reached
                break
        if point[1] > 1000:
            break
    return LifeFit(point, covariance, float(value), False)


def likelihood_region(
    ages: LogAges | None, family: str, point: Floats, covariance: Floats, z: float
) -> Floats:
    """Points around the region whose log likelihood is within z^2 / 2 of the highest.

    Any quantity's extremes over it are its likelihood-ratio limits. With no `ages` it is the normal
    approximation's ellipse.
    """
    count = 2 if family == "exponential" else _ANGLES
    root = np.linalg.cholesky(covariance + np.diag([0, 1e-300]))

    def rays_in(directions: int) -> Floats:
        angles = np.linspace(0, 2 * np.pi, directions, endpoint=False)
        return z * np.column_stack([np.cos(angles), np.sin(angles)]) @ root.T

    rays = rays_in(count)
    log_radius = np.zeros(count)
    if ages is not None:
        floor = ages.log_likelihood(family, point[None])[0] - z * z / 2
        width = 2 * np.log(_FARTHEST_RADIUS)
        log_radius -= width / 2
        for _ in range(26):
            width /= 2
            trial = point + np.exp(log_radius + width)[:, None] * rays
            log_radius += width * (ages.log_likelihood(family, trial) > floor)
    if count > 2:
        log_radius = _between_points_of_a_ring(log_radius)
    return point + np.exp(log_radius)[:, None] * rays_in(len(log_radius))


def _between_points_of_a_ring(values: Floats) -> Floats:
    """Catmull and Rom's spline, at `_FINER` times as many points."""
    before, after, next_after = (np.roll(values, shift)[:, None] for shift in (1, -1, -2))
    here = values[:, None]
    share = np.arange(_FINER) / _FINER
    square = 2 * before - 5 * here + 4 * after - next_after
    cube = 3 * (here - after) + next_after - before
    return (here + share * (after - before + share * (square + share * cube)) / 2).ravel()
