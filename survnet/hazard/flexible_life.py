"""A life law that the records choose: a mean over three families, as posterior draws.

Each family gives a cumulative hazard B, and each class of units multiplies it by a rate of its own.
The rates are integrated out, and the families are weighed by their evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints

DRAWS = 1000
# In units of the oldest age seen. The hazard is constant between two of them.
_LOG_AGES = np.concatenate(
    [np.arange(-7, -4, 0.15), np.arange(-4, 0.7, 0.035), np.arange(0.7, 6, 0.2)]
)
EDGES = np.append(0, np.exp(_LOG_AGES))
_WATCHED = int(np.searchsorted(EDGES, 1.01))
# Beyond this, a hazard is not taken to fall any further: nothing lasts for ever.
_FAR = int(np.searchsorted(EDGES, 3))
_SAMPLES = 240


def _power(shape: Floats, log_age: Floats) -> Floats:
    return np.exp(np.clip(shape * log_age, -300, 300))


def _weibull(point: Floats, log_age: Floats) -> Floats:
    """Its prior puts 95% on shapes from 0.25 to 9."""
    return _power(1.5 * np.exp(0.9 * point[0]), log_age)


def _log_normal(point: Floats, log_age: Floats) -> Floats:
    from scipy.special import log_ndtr

    sigma = 0.7 * np.exp(0.7 * point[0])
    return -log_ndtr((1.3 * point[1] - 0.5 - log_age) / sigma)


def _bathtub(point: Floats, log_age: Floats) -> Floats:
    """Wear-out, and a risk that fades: soon for infant failures, or hardly at all."""
    wear = _power(3.5 * np.exp(0.5 * point[0]), log_age)
    return wear - np.exp(2 * point[1] - 1.5) * np.expm1(-np.exp(log_age + 2 + 1.8 * point[2]))


Family = Callable[[Floats, Floats], Floats]
# With its number of parameters, which are standard normal before the records; and its prior chance.
FAMILIES: dict[str, tuple[Family, int, float]] = {
    "Weibull": (_weibull, 1, 0.6),
    "log-normal": (_log_normal, 2, 0.2),
    "bathtub": (_bathtub, 3, 0.2),
}


def _rates(family: Family, points: Floats, bins: int = len(_LOG_AGES)) -> Floats:
    """(points, bins)"""
    cumulative = family(points.T[:, :, None].clip(-7, 7), _LOG_AGES[:bins])
    return np.maximum(np.diff(cumulative, prepend=0), 1e-200) / np.diff(EDGES[: bins + 1])


@dataclass(frozen=True)
class Ages:
    """Per life, the ages between which it was watched, and whether it then failed."""

    entry: Floats
    end: Floats
    failed: Flags
    weight: Floats

    def __getitem__(self, lives: Flags) -> "Ages":
        return Ages(*(values[lives] for values in vars(self).values()))

    def binned(self, unit: float) -> Floats:
        """(2, bins): the failures, and the time at risk."""

        def place(ages: Floats) -> Ints:
            return np.searchsorted(EDGES[1:_WATCHED], ages / unit)

        def time_below(ages: Floats) -> Floats:
            ended, time = (
                np.bincount(place(ages), self.weight * own, _WATCHED).cumsum()
                for own in (1, ages / unit)
            )
            return time + EDGES[1 : _WATCHED + 1] * (ended[-1] - ended)

        time = np.diff(time_below(self.end) - time_below(self.entry), prepend=0)
        failures = np.bincount(place(self.end), self.weight * self.failed, _WATCHED)
        return np.array([failures, np.where(time > 1e-11 * time.max(), time, 0)])


def _softmax(logs: Floats) -> Floats:
    weight = np.exp(logs - logs.max())
    return weight / weight.sum()


def _posterior(
    log_likelihood: Callable[[Floats], Floats], size: int, generator: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Points, their weights and the log evidence, by adaptive importance sampling."""
    centre, root = np.zeros(size), np.eye(size)
    settled = 0
    for _ in range(16):
        normal = generator.standard_normal((DRAWS if settled == 2 else _SAMPLES, size))
        points = centre + normal @ root.T
        logs = log_likelihood(points) + (normal**2 - points**2).sum(axis=1) / 2
        logs += np.log(np.diag(root)).sum()
        if settled == 2:
            break
        # Tempered weights keep the next proposal from collapsing onto one point.
        for power in 0.5 ** np.arange(40):
            weight = _softmax(power * logs)
            if 1 / (weight @ weight) > _SAMPLES / 10:
                break
        settled += power == 1
        centre = weight @ points
        spread = (weight * (points - centre).T) @ (points - centre)
        root = 1.3 * np.linalg.cholesky(spread + 1e-12 * np.eye(size))
    return points, _softmax(logs), float(np.logaddexp.reduce(logs) - np.log(len(logs)))


@dataclass(frozen=True)
class LifeDraws:
    """Of one class of units. Arrays have a row for the estimate, and then one for each draw."""

    unit: float
    rates: Floats
    """The hazard in each bin of `EDGES`, in that unit of age."""
    renewing: float = 1.0
    """The share of failures that end a life. The others are repaired, and it goes on."""
    oldest: float = np.inf
    """A repaired unit that is never overhauled is priced at the rate of this age, and no later."""

    @cached_property
    def left_alone(self) -> "LifeDraws":
        """The law of a unit that gets no planned job."""
        if self.renewing == 1:
            return self
        place = np.minimum(np.arange(len(_LOG_AGES)), self._place(np.array(self.oldest))[0])
        return replace(self, rates=self.rates[:, place])

    @cached_property
    def _of_ends(self) -> "LifeDraws":
        return LifeDraws(self.unit, self.rates * self.renewing)

    @cached_property
    def _at_edges(self) -> tuple[Floats, Floats]:
        """The cumulative hazard, and the mean time lived so far."""
        steps = self.rates * np.diff(EDGES)
        hazard = np.column_stack([np.zeros(len(steps)), steps.cumsum(axis=1)])
        lived = np.exp(-hazard[:, :-1]) * -np.expm1(-steps) / self.rates
        return hazard, np.column_stack([np.zeros(len(steps)), lived.cumsum(axis=1)])

    def _place(self, ages: Floats) -> tuple[Ints, Floats]:
        ages = np.minimum(ages / self.unit, 1e9)
        place = np.searchsorted(EDGES[1:-1], ages)
        return place, ages - EDGES[place]

    def hazard(self, ages: Floats, rows: int | None = None) -> Floats:
        """Cumulative, as (rows, ages)."""
        place, rest = self._place(ages)
        return self._at_edges[0][:rows, place] + self.rates[:rows, place] * rest

    def until(
        self, ages: Floats, rows: int | None = None, discount: float = 0.0
    ) -> tuple[Floats, Floats]:
        """For lives that end at these ages: the chance of a failure that renews first, and the
        mean length. Each moment counts by exp(-discount x its age)."""
        if self.renewing < 1:
            ends, length = np.where(
                np.isinf(ages),
                self.left_alone._of_ends.until(ages, rows, discount),
                self._of_ends.until(ages, rows, discount),
            )
            return ends, length
        if discount:  # it acts as one more hazard, whose ends cost nothing
            both = LifeDraws(self.unit, self.rates[:rows] + discount * self.unit)
            ends, length = both.until(ages)
            return np.maximum(ends - discount * length, 0), length
        place, rest = self._place(ages)
        hazard, lived, rate = (own[:rows, place] for own in (*self._at_edges, self.rates))
        length = lived + np.exp(-hazard) * -np.expm1(-rate * rest) / rate
        return -np.expm1(-hazard - rate * rest), length * self.unit

    def expected_failures(self, ages: Ages) -> Floats:
        return self.rates[:, :_WATCHED] @ ages.binned(self.unit)[1]

    def log_likelihood(self, ages: Ages) -> Floats:
        failures, time = ages.binned(self.unit)
        rates = self.rates[:, :_WATCHED]
        return np.log(rates / self.unit) @ failures - rates @ time


def _units(ages: Ages, group: Ints, groups: int) -> Floats:
    """Per class, a unit of age in which its lives look like the others'."""
    shapes = np.geomspace(0.5, 8, 9)
    oldest = ages.end.max()
    ends, entries = ages.end / oldest, ages.entry / oldest
    failures = np.bincount(group, ages.weight * ages.failed, groups)
    exposure = 1e-100 + np.array(
        [
            np.bincount(group, ages.weight * (ends**shape - entries**shape), groups)
            for shape in shapes
        ]
    )
    log_ends = (ages.weight * ages.failed) @ np.log(np.maximum(ends, 1e-100))
    best = np.argmax(
        failures.sum() * np.log(shapes) + shapes * log_ends - np.log(exposure) @ failures
    )
    scales = (np.maximum(exposure[best], 1e-9 * exposure[best].max()) / (failures + 0.5)) ** (
        1 / shapes[best]
    )
    return scales * (ages.end / scales[group]).max()


@dataclass(frozen=True)
class FlexibleFit:
    lives: list[LifeDraws]
    """Per class."""
    log_evidence: float
    """With each class at its likeliest rate."""
    chances: dict[str, float]
    """By family."""

    @classmethod
    def of(cls, ages: Ages, group: Ints, groups: int, seed: int) -> Self:
        """`group` is each life's class."""
        generator = np.random.default_rng([seed, 1])
        units = _units(ages, group, groups)
        failures, time = np.stack(
            [ages[group == own].binned(unit) for own, unit in enumerate(units)], 1
        )
        counts = failures.sum(axis=1)

        def log_likelihood(family: Family, points: Floats) -> Floats:
            rates = _rates(family, points, _WATCHED)
            return np.log(rates) @ failures.sum(axis=0) - np.log(rates @ time.T + 1e-300) @ counts

        fits = [
            _posterior(partial(log_likelihood, family), size, generator)
            for family, size, _ in FAMILIES.values()
        ]
        evidence = np.log([prior for *_, prior in FAMILIES.values()]) + [fit[2] for fit in fits]
        chances = _softmax(evidence)
        weights = np.concatenate(
            [chance * fit[1] for chance, fit in zip(chances, fits, strict=True)]
        )
        drawn = np.searchsorted(weights.cumsum(), (np.arange(DRAWS) + 0.5) / DRAWS)
        shapes = []
        for (family, *_), (points, *_) in zip(FAMILIES.values(), fits, strict=True):
            shapes.append(_rates(family, points[drawn[(drawn >= 0) & (drawn < len(points))]]))
            drawn = drawn - len(points)
        baseline = generator.permutation(np.vstack(shapes))
        baseline[:, _FAR:] = np.maximum.accumulate(baseline[:, _FAR:], axis=1)
        lives = []
        for unit, count, own in zip(units, counts, time, strict=True):
            # Jeffreys' prior, so that a class with no failure yet can have one.
            level = generator.gamma(count + 0.5, size=DRAWS) / (
                baseline[:, :_WATCHED] @ own + 1e-100
            )
            rates = np.clip(baseline * level[:, None], 1e-100, 1e30)
            middle = np.median(np.cumsum(rates * np.diff(EDGES), axis=1), axis=0)
            estimate = np.maximum(np.diff(middle, prepend=0) / np.diff(EDGES), 1e-100)
            lives.append(LifeDraws(float(unit), np.vstack([estimate, rates])))
        total = np.logaddexp.reduce(evidence) + counts @ (
            np.log(np.maximum(counts, 1e-9) / units) - 1
        )
        return cls(lives, float(total), dict(zip(FAMILIES, chances.tolist(), strict=True)))
