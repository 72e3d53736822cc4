"""Who was at risk and who failed at each failure time, and the product-limit estimate."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Flags, Floats

# The hazard of a step at which every unit fails: a reliability of 0, to the last digit of 1.
_CERTAIN = 40.0


def at_risk(times: Floats, start: Floats, stop: Floats, weight: Floats) -> Floats:
    """The weight of the rows with start < time <= stop."""

    def from_then_on(ages: Floats) -> Floats:
        order = np.argsort(ages)
        from_above = np.append(np.cumsum(weight[order][::-1])[::-1], 0)
        return from_above[np.searchsorted(ages[order], times * (1 - TIME_TOLERANCE))]

    return from_then_on(stop) - (from_then_on(start) if start.any() else 0)


@dataclass(frozen=True)
class RiskTable:
    time: Floats
    at_risk: Floats
    failures: Floats

    @classmethod
    def of(cls, start: Floats, stop: Floats, event: Flags, weight: Floats) -> Self:
        ages, slot = np.unique(stop[event], return_inverse=True)
        apart = np.diff(ages, prepend=-np.inf) > TIME_TOLERANCE * ages
        failures = np.bincount((np.cumsum(apart) - 1)[slot], weight[event])
        return cls(ages[apart], at_risk(ages[apart], start, stop, weight), failures)

    @property
    def _chance(self) -> Floats:
        return np.minimum(self.failures / self.at_risk, 1)

    @property
    def reliability(self) -> Floats:
        """R(t) = the product over failure times up to t of (1 - failures / at risk)."""
        return np.cumprod(1 - self._chance)

    @property
    def cumulative_hazard(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.cumsum(np.minimum(-np.log1p(-self._chance), _CERTAIN))

    @property
    def log_error(self) -> Floats:
        """Greenwood's standard error of log R."""
        with np.errstate(divide="ignore"):
            return np.sqrt(np.cumsum(self._chance / (self.at_risk * (1 - self._chance))))
