"""Maintenance policies. They know no model class."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import ClassVar, Self

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, suggestion
from survnet.features.own_levels import HealthyLevel
from survnet.fleet.table.lives import JUST_AFTER
from survnet.settings import positive, probability
from survnet.storage import stored

# A probability this near 1 still has a logarithm of its complement.
_LARGEST_HAZARD = 30.0
_MOST_SMOOTHING = 10_000


def reaches(risk: Floats, level: Floats | float) -> Flags:
    """Whether `risk` is at or above `level`, forgiving rounding."""
    return risk >= level * np.where(np.greater(level, 0), 1 / JUST_AFTER, JUST_AFTER)


def _round_chance(chance: float) -> float:
    """To the two digits that people will be told, counted from the nearer of 0 and 1."""
    if chance <= 0.5:
        return float(f"{chance:.2g}")
    return round(1 - float(f"{1 - chance:.2g}"), 15)


@dataclass(frozen=True)
class Policy:
    """Acts once a risk, which rises as a unit gets worse, reaches a level."""

    kind: ClassVar[str]
    needs_model: ClassVar[bool] = True
    by_age: ClassVar[bool] = False

    def level(self) -> float:
        """The setting, on the scale of the risk. For a chance, that is a cumulative hazard."""
        return self._setting()

    def _setting(self) -> float:
        (setting,) = vars(self).values()
        if setting is None:
            raise SurvnetError(
                f"{type(self).__name__} has no threshold. Give one, or choose it with tune."
            )
        return setting

    def at_level(self, level: float) -> Self:
        return type(self)(level)  # type: ignore[call-arg]

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None:
                object.__setattr__(self, name, self._checked(name, value))

    _checked = staticmethod(positive)


@dataclass(frozen=True)
class RunToFailure(Policy):
    """Never acts."""

    kind: ClassVar[str] = "run-to-failure"
    needs_model: ClassVar[bool] = False
    by_age: ClassVar[bool] = True

    def level(self) -> float:
        return math.inf

    def __str__(self) -> str:
        return "run to failure"


@dataclass(frozen=True)
class KeepPractice(RunToFailure):
    """Adds nothing to planned work that follows no rule which the records show."""

    kind: ClassVar[str] = "current-practice"

    def __str__(self) -> str:
        return "keep current practice"


@dataclass(frozen=True)
class AgeReplacement(Policy):
    """Acts at the first opportunity at or after `age`, counted from new or an overhaul."""

    kind: ClassVar[str] = "age"
    needs_model: ClassVar[bool] = False
    by_age: ClassVar[bool] = True

    age: float | None = None

    def __str__(self) -> str:
        return f"replace at age {self.level():.6g}"


@dataclass(frozen=True)
class AgeByType(Policy):
    """Acts at an age for each value of a column. None runs that type to failure."""

    kind: ClassVar[str] = "age-by-type"
    needs_model: ClassVar[bool] = False
    by_age: ClassVar[bool] = True

    age: float
    """For any other value."""
    column: str | None
    ages: Mapping[str, float | None]

    def __post_init__(self) -> None:
        for age in (self.age, *self.ages.values()):
            if age is not None:
                positive("age", age)

    def level(self) -> float:
        return self.age

    def in_words(self, at: Callable[[float], str]) -> str:
        if self.column is None:
            return f"replace {at(self.age)}"
        each = [
            f"{name or 'a blank'} {'on failure' if age is None else at(age)}"
            for name, age in self.ages.items()
        ]
        return f"replace by {self.column}: {', '.join(each)}"

    def __str__(self) -> str:
        return self.in_words("at age {:.6g}".format)


@dataclass(frozen=True)
class AgeByAsset(AgeByType):
    """The same, with an age for each asset by its name."""

    kind: ClassVar[str] = "age-by-asset"

    def in_words(self, at: Callable[[float], str]) -> str:
        ages = [age for age in self.ages.values() if age is not None]
        span = f"the worst {at(min(ages))}, the best "
        span += at(max(ages)) if len(ages) == len(self.ages) else "on failure"
        return f"replace each asset by its own record: {span}"


@dataclass(frozen=True)
class UsageLimit(AgeByType):
    """The same, with ages counted on a meter from the last renewal."""

    kind: ClassVar[str] = "usage"
    by_age: ClassVar[bool] = False

    meter: str

    @property
    def watched(self) -> str:
        return f"{self.meter} since new"

    def __str__(self) -> str:
        return self.in_words(lambda age: f"at {age:,.6g} {self.watched}")


@dataclass(frozen=True)
class ReliabilityThreshold(Policy):
    """Acts once reliability since entry or the last repair is down to `threshold`."""

    kind: ClassVar[str] = "reliability"

    threshold: float | None = None

    _checked = staticmethod(probability)  # type: ignore[assignment]

    def level(self) -> float:
        return -math.log(self._setting())

    def at_level(self, level: float) -> Self:
        return type(self)(_round_chance(math.exp(-min(max(level, 1e-13), 700))))

    def __str__(self) -> str:
        return f"service at reliability {math.exp(-self.level()):.6g}"


@dataclass(frozen=True)
class HazardThreshold(Policy):
    """Acts once the hazard rate, over the next tenth of an interval, reaches `threshold`."""

    kind: ClassVar[str] = "hazard"

    threshold: float | None = None

    def __str__(self) -> str:
        return f"service at hazard rate {self.level():.3g}"


@dataclass(frozen=True)
class FailureProbability(Policy):
    """Acts once the chance of failing before the next decision's action reaches `threshold`."""

    kind: ClassVar[str] = "failure-probability"

    threshold: float | None = None

    _checked = staticmethod(probability)  # type: ignore[assignment]

    def level(self) -> float:
        return -math.log1p(-self._setting())

    def at_level(self, level: float) -> Self:
        return type(self)(_round_chance(-math.expm1(-min(level, _LARGEST_HAZARD))))

    def __str__(self) -> str:
        return f"service at failure probability {-math.expm1(-self.level()):.3g}"


@dataclass(frozen=True)
class ExpectedCost(Policy):
    """Acts once waiting for the next decision costs more than the time that it gains is worth.

    That is when (corrective_cost - preventive_cost) x the chance of failing while waiting reaches
    `cost_rate` x the operating time gained (Bergman 1978). `tune` sets `cost_rate` to the best
    long-run cost per unit of time. The rule needs chances that come true.
    """

    kind: ClassVar[str] = "expected-cost"

    cost_rate: float | None = None

    def at_level(self, level: float) -> Self:
        return type(self)(float(f"{level:.3g}"))

    def __str__(self) -> str:
        return f"service when waiting costs {self.level():.3g} per unit of time"


@dataclass(frozen=True)
class AlarmLimit(Policy):
    """Acts once one reading reaches a limit.

    Args:
        reading: The covariate. `tune` chooses it, with all that follows, if none is named.
        limit: In the reading's own unit.
        below: The alarm is a reading at or below the limit, not at or above it.
        smoothing: Take the mean of this many latest readings.
        healthy: Set by the adviser, where the limit is relative to each asset's own healthy level.
    """

    kind: ClassVar[str] = "alarm"
    needs_model: ClassVar[bool] = False

    reading: str | None = None
    limit: float | None = None
    below: bool = False
    smoothing: int = 1
    healthy: HealthyLevel | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.reading, str | None):
            raise SurvnetError(f"reading must be a column's name, not {self.reading!r}.")
        if not isinstance(self.smoothing, Integral) or not 1 <= self.smoothing <= _MOST_SMOOTHING:
            raise SurvnetError(
                f"smoothing must be a number of readings from 1 to {_MOST_SMOOTHING:,}, not "
                f"{self.smoothing!r}."
            )
        if not isinstance(self.healthy, HealthyLevel | None):
            raise SurvnetError("healthy is set by advise and tune. Leave it out.")
        if self.limit is not None:
            if not isinstance(self.limit, Real) or not math.isfinite(self.limit):
                raise SurvnetError(f"limit must be a finite number, not {self.limit!r}.")
            object.__setattr__(self, "limit", float(self.limit))
        object.__setattr__(self, "below", bool(self.below))

    def level(self) -> float:
        if self.reading is None or self.limit is None:
            raise SurvnetError("AlarmLimit needs a reading and a limit. Give them, or use tune.")
        return -self.limit if self.below else self.limit

    def at_level(self, level: float) -> Self:
        return replace(self, limit=(-level if self.below else level) + 0.0)

    @property
    def watched(self) -> str:
        if self.healthy is None:
            return str(self.reading)
        return f"{self.reading} {'over' if self.healthy.by_ratio else 'less'} its healthy level"

    @property
    def condition(self) -> str:
        self.level()
        watched = str(self.reading)
        if self.smoothing > 1:
            watched = f"the mean of the last {self.smoothing} readings of {watched}"
        text = f"{watched} {'falls to' if self.below else 'reaches'} {self.limit:.6g}"
        if self.healthy is None:
            return text
        owner = "asset" if self.healthy.of_asset else "unit"
        return (
            f"{text} {'times' if self.healthy.by_ratio else 'above'} the {owner}'s own healthy "
            "level"
        )

    def __str__(self) -> str:
        return f"service when {self.condition}"


@dataclass(frozen=True)
class PerComponent(Policy):
    """A policy for each component."""

    kind: ClassVar[str] = "per-component"

    policies: Mapping[str, Policy]

    def __post_init__(self) -> None:
        pass

    def __str__(self) -> str:
        return "; ".join(f"{name}: {policy}" for name, policy in self.policies.items())


_ALL = (
    RunToFailure,
    KeepPractice,
    AgeReplacement,
    AlarmLimit,
    ExpectedCost,
    FailureProbability,
    ReliabilityThreshold,
    HazardThreshold,
)
POLICIES: dict[str, type[Policy]] = {policy.kind: policy for policy in _ALL}


for _policy in (*_ALL, PerComponent, AgeByType, AgeByAsset, UsageLimit):
    stored(f"policy:{_policy.kind}")(_policy)


def is_set_age(policy: Policy) -> bool:
    return isinstance(policy, AgeReplacement | AgeByType)


def policy_class(kind: str) -> type[Policy]:
    if kind not in POLICIES:
        raise SurvnetError(f"There is no policy {kind!r}. {suggestion(kind, POLICIES)}")
    return POLICIES[kind]
