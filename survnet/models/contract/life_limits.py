"""Likelihood-ratio limits for a two-parameter life, from what a fit keeps of its data."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.distributions import LifeFit, LogAges, fit_life, likelihood_region, log_survival
from survnet.models.contract.new_units import Limits
from survnet.storage import stored

stored("log-ages")(LogAges)
_MOST_AGES = 600
# From here on, the normal approximation is as good.
_MANY_FAILURES = 1000


def log_ages(spells: Fleet) -> LogAges:
    last_ok = spells.stop if spells.last_ok is None else spells.last_ok
    return LogAges.of(spells.start, last_ok, spells.stop, spells.event, spells.weight)


def standard_ages(point: Floats, unit: float, ages: Floats) -> Floats:
    """z, as (points, ages) if there are several points."""
    with np.errstate(divide="ignore"):
        return point[..., 1:] * np.log(ages / unit) - point[..., :1]


@stored("life-likelihood")
@dataclass(frozen=True)
class LifeLikelihood:
    family: str
    unit: float
    point: Floats
    covariance: Floats
    ages: LogAges | None
    """Rounded, if they are many. None where the failures are."""

    @classmethod
    def of(cls, ages: LogAges, family: str, fit: LifeFit | None = None) -> Self:
        fit = fit or fit_life(ages, family)
        kept = None
        if ages.failed[:, -1].sum() + ages.between[:, -1].sum() < _MANY_FAILURES:
            rounded = (ages.merged(digits) for digits in (12, 3, 2, 1))
            kept = next((merged for merged in rounded if merged.size <= _MOST_AGES), None)
        return cls(family, ages.unit, fit.point, fit.covariance, kept)

    def region(self, confidence: float) -> Floats:
        from scipy.special import ndtri

        z = float(ndtri(0.5 + confidence / 2))
        if self.ages is None:
            return likelihood_region(None, self.family, self.point, self.covariance, z)
        # Rounding moves the peak a little, and the region is moved back by as much.
        peak = fit_life(self.ages, self.family, self.point).point
        region = likelihood_region(self.ages, self.family, peak, self.covariance, z)
        return np.maximum(region + self.point - peak, [-np.inf, 1e-12])

    def limits(self, confidence: float) -> Limits:
        region = self.region(confidence)

        def limits(ages: Floats) -> Floats:
            z = standard_ages(region, self.unit, ages)
            return np.exp(log_survival(self.family, np.array([z.max(axis=0), z.min(axis=0)])))

        return limits
