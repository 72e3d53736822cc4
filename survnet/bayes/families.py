"""Normal, log-normal and Weibull lives as location-scale families, and their likelihood."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from survnet.arrays import Flags, Floats, bounded_exp, chunks
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet

Family = Literal["normal", "log-normal", "weibull"]


def position(family: str, age: Floats) -> Floats:
    """An age on the family's axis. Age 0 lies before every failure, also for the normal."""
    with np.errstate(divide="ignore"):
        return np.where(age > 0, age, -np.inf) if family == "normal" else np.log(age)


def log_survival(family: str, z: Floats) -> Floats:
    if family == "weibull":
        return -bounded_exp(z)
    from scipy.special import log_ndtr

    return log_ndtr(-np.minimum(z, 1e100))


def log_density(family: str, z: Floats) -> Floats:
    return z - bounded_exp(z) if family == "weibull" else -0.5 * (z * z + np.log(2 * np.pi))


def standard_quantile(family: str, share: float) -> float:
    from scipy.special import ndtri

    return float(np.log(-np.log1p(-share)) if family == "weibull" else ndtri(share))


@dataclass(frozen=True)
class Lives:
    """Rows, merged where nothing changes between them. Ages are in multiples of a reference."""

    family: str
    design: Floats
    start: Floats
    last_ok: Floats
    stop: Floats
    failed: Flags
    weight: Floats
    closes: Flags
    """Whether the row ends a life."""

    @classmethod
    def of(cls, fleet: Fleet, design: Floats, family: str, reference: float) -> "Lives":
        ends = np.append((design[1:] != design[:-1]).any(axis=1), True)
        ends[fleet.spells()[1]] = True
        closes = fleet.closes_run
        rows = np.flatnonzero(ends)
        start, stop = fleet.start[np.append(0, rows[:-1] + 1)], fleet.stop[rows]
        last_ok = stop if fleet.last_ok is None else fleet.last_ok[rows]
        if (early := last_ok < start).any():
            raise SurvnetError(
                f"Column {fleet.columns.last_ok!r}, {fleet.place(rows[np.argmax(early)])}: the "
                "unit has later readings or entered later. Remove its rows after that time."
            )
        ages = (start / reference, last_ok / reference, stop / reference)
        outcomes = (fleet.event[rows], fleet.weight[rows], closes[rows])
        return cls(family, design[rows], *ages, *outcomes)

    @property
    def exact(self) -> Flags:
        return self.failed & (self.last_ok == self.stop)


class LifeLikelihood:
    def __init__(self, lives: Lives) -> None:
        self.family = lives.family
        self.weight = lives.weight
        self.exact = np.flatnonzero(lives.exact)
        self.bracketed = np.flatnonzero(lives.failed & ~lives.exact)
        self.late = np.flatnonzero(lives.start > 0)
        self.all_exact = bool(lives.exact.all())
        self.start, self.last_ok, self.stop = (
            position(lives.family, age) for age in (lives.start, lives.last_ok, lives.stop)
        )
        self.stretch = 0.0 if lives.family == "normal" else self.stop[self.exact]

    def __call__(self, location: Floats, log_sigma: Floats) -> Floats:
        family = self.family
        precision = np.exp(-log_sigma)
        z = (self.last_ok - location) * precision
        logs = np.empty_like(z) if self.all_exact else log_survival(family, z)
        logs[:, self.exact] = log_density(family, z[:, self.exact]) - log_sigma - self.stretch
        if (rows := self.bracketed).size:
            after = log_survival(family, (self.stop[rows] - location[:, rows]) * precision)
            logs[:, rows] += np.log(-np.expm1(after - logs[:, rows]))
        if (rows := self.late).size:
            logs[:, rows] -= log_survival(
                family, (self.start[rows] - location[:, rows]) * precision
            )
        return logs * self.weight


def chi_square_p_value(lives: Lives, points: Floats, generator: np.random.Generator) -> float:
    """How often replicated lives have a larger sum of squared normal scores than those seen.

    A censored life's score is only known to lie in a range, so it adds its mean and its variance.
    """
    values = [
        _p_values(lives, points[chunk], generator)
        for chunk in chunks(len(points), 2**16 // len(lives.stop) + 1)
    ]
    return float(np.concatenate(values).mean())


def _p_values(lives: Lives, points: Floats, generator: np.random.Generator) -> Floats:
    from scipy.special import chdtrc, ndtr, ndtri_exp

    ends = np.flatnonzero(lives.closes)
    opens = np.append(0, ends[:-1] + 1)
    weight = lives.weight[ends]
    location = points[:, :-1] @ lives.design.T
    sigma = np.exp(points[:, -1:].clip(-300, 300))
    start, last_ok, stop = (
        log_survival(lives.family, (position(lives.family, age) - location) / sigma)
        for age in (lives.start, lives.last_ok, lives.stop)
    )
    low, high = (
        np.clip(-ndtri_exp(np.add.reduceat(np.minimum(end - start, 0), opens, axis=1)), -7, 7)
        for end in (last_ok, stop)
    )
    high = np.where(lives.failed[ends], high, 8.0)
    mass = ndtr(-low) - ndtr(-high)
    known = lives.exact[ends] | (mass < 1e-9)
    at_low, at_high = (
        np.exp(log_density("normal", z)) / np.where(known, 1, mass) for z in (low, high)
    )
    second = np.where(known, low**2, 1 + low * at_low - high * at_high)
    fourth = 3 * second + low**3 * at_low - high**3 * at_high
    variance = np.where(known, 0, np.maximum(fourth - second**2, 0)) @ weight
    seen = second @ weight + np.sqrt(variance) * generator.standard_normal(len(points))
    return chdtrc(weight.sum(), np.maximum(seen, 0))
