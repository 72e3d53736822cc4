"""What a Weibull life says about replacement by age, with its uncertainty."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints

DRAWS = 1000
_SHAPES = np.geomspace(0.2, 40, 400)
# A log-normal prior that puts 95% on shapes from 0.25 to 9. It only matters with a few failures.
_PRIOR_SHAPE = 1.5
_PRIOR_LOG_SD = 0.9
# Jeffreys' prior on each class's rate.
_PRIOR_FAILURES = 0.5


@dataclass(frozen=True)
class Spans:
    """Per life, the ages between which it counts, and how it ends. Ages are from its origin."""

    entry: Floats
    end: Floats
    failed: Flags
    planned: Flags
    weight: Floats
    position: Ints
    """The class of its position."""
    costs: Floats | None = None
    """(lives, 2): of its failure and of its planned job, where they differ between lives."""

    def __getitem__(self, lives: Flags | Ints) -> "Spans":
        return Spans(
            **{name: values[lives] for name, values in vars(self).items() if values is not None}
        )


def _exposures(spans: Spans, unit_age: float, classes: int) -> Floats:
    """(shapes, classes): the sum of weight * (end ** shape - entry ** shape)."""
    ages = np.concatenate([spans.end, spans.entry]) / unit_age
    signed = np.concatenate([spans.weight, -spans.weight])
    position = np.tile(spans.position, 2)
    kept = ages > 0
    # Ages that agree to four digits are one, which bounds the work for any number of lives.
    log_ages, slot = np.unique(np.log(ages[kept]).round(4), return_inverse=True)
    if len(log_ages) > 5000:
        log_ages, slot = np.unique(np.log(ages[kept]).round(3), return_inverse=True)
    totals = np.bincount(slot * classes + position[kept], signed[kept], len(log_ages) * classes)
    powers = np.exp(np.minimum(np.outer(_SHAPES, log_ages), 600))
    return np.maximum(powers @ totals.reshape(-1, classes), 1e-300)


@dataclass(frozen=True)
class WearOut:
    """Posterior draws of H(t) = rate * (t / unit_age) ** shape, with a rate per position class."""

    shape: Floats
    """(draws,)"""
    rate: Floats
    """(draws, classes)"""
    unit_age: float
    shares: Floats
    """Of the fleet's positions, per class."""
    _known: dict[tuple[float, int], tuple[Floats, Floats]] = field(default_factory=dict)

    @classmethod
    def fit(cls, spans: Spans, shares: Floats, seed: int) -> Self:
        """Each rate is integrated out, which leaves the shape's posterior on a grid."""
        spans = spans[spans.end > 0]
        unit_age = float(np.quantile(spans.end, 0.95))
        failed = spans[spans.failed]
        counts = np.bincount(failed.position, failed.weight, len(shares)) + _PRIOR_FAILURES
        seen = np.bincount(spans.position, minlength=len(shares)) > 0
        log_exposure = np.log(_exposures(spans, unit_age, len(shares)))[:, seen]
        log_shapes = np.log(_SHAPES)
        log_density = (
            failed.weight.sum() * log_shapes
            + _SHAPES * (failed.weight @ np.log(failed.end / unit_age))
            - log_exposure @ counts[seen]
            - 0.5 * np.square((log_shapes - np.log(_PRIOR_SHAPE)) / _PRIOR_LOG_SD)
        )
        mass = np.exp(log_density - log_density.max())
        below = (np.cumsum(mass) - mass / 2) / mass.sum()
        generator = np.random.default_rng([seed, 1])
        drawn = np.interp((generator.permutation(DRAWS) + 0.5) / DRAWS, below, log_shapes)
        exposure = np.exp([np.interp(drawn, log_shapes, column) for column in log_exposure.T]).T
        rate = generator.gamma(counts[seen], size=exposure.shape) / exposure
        return cls(np.exp(drawn), rate, unit_age, shares[seen] / shares[seen].sum())

    def rates(self, age: float, draws: int = DRAWS) -> tuple[Floats, Floats]:
        """Per draw, the failures and planned jobs per unit of time under replacement at `age`.

        They are F(age) / L and R(age) / L, where L is the integral of R up to `age` (Barlow and
        Hunter 1960). `age` may be infinite.
        """
        if (age, draws) not in self._known:
            self._known[age, draws] = self._rates(age, draws)
        return self._known[age, draws]

    def _rates(self, age: float, draws: int) -> tuple[Floats, Floats]:
        from scipy.special import gamma, gammainc

        shape = self.shape[:draws, None]
        rate = self.rate[:draws]
        hazard = rate * np.exp(np.minimum(shape * np.log(age / self.unit_age), 600))
        mean_life = self.unit_age * gamma(1 + 1 / shape) * rate ** (-1 / shape)
        length = mean_life * gammainc(1 / shape, hazard)
        return (-np.expm1(-hazard) / length) @ self.shares, (np.exp(-hazard) / length) @ self.shares
