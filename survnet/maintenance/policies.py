"""Maintenance policies, and the terms under which they work. They know no model class."""

import math
from dataclasses import dataclass
from typing import ClassVar, Self

from survnet.errors import SurvnetError, suggestion
from survnet.settings import positive, probability

# A probability this near 1 still has a logarithm of its complement.
_LARGEST_HAZARD = 30.0


@dataclass(frozen=True)
class Terms:
    """When decisions are taken and what their outcomes cost.

    Args:
        interval: Decisions fall on the multiples of this age.
        lead_time: From a decision until its action is done.
        preventive_cost: Of a planned action.
        corrective_cost: Of a failure, all told.
    """

    interval: float
    lead_time: float = 0.0
    preventive_cost: float = 1.0
    corrective_cost: float = 10.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            object.__setattr__(self, name, positive(name, value, or_zero=name == "lead_time"))

    @property
    def reach(self) -> float:
        """How long a unit must last if this decision passes it by."""
        return self.interval + self.lead_time


@dataclass(frozen=True)
class Policy:
    """Acts once a risk, which rises as a unit gets worse, reaches a level."""

    kind: ClassVar[str]
    needs_model: ClassVar[bool] = True

    def _level(self) -> float:
        (setting,) = vars(self).values()
        if setting is None:
            raise SurvnetError(
                f"{type(self).__name__} has no threshold. Give one, or choose it with tune."
            )
        return self._as_level(setting)

    @staticmethod
    def _as_level(setting: float) -> float:
        return setting

    @classmethod
    def _at_level(cls, level: float) -> Self:
        return cls(level)  # type: ignore[call-arg]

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

    def _level(self) -> float:
        return math.inf

    def __str__(self) -> str:
        return "run to failure"


@dataclass(frozen=True)
class AgeReplacement(Policy):
    """Acts at the first opportunity at or after `age`, counted from new or the last failure."""

    kind: ClassVar[str] = "age"
    needs_model: ClassVar[bool] = False

    age: float | None = None

    def __str__(self) -> str:
        return f"replace at age {self._level():.6g}"


@dataclass(frozen=True)
class ReliabilityThreshold(Policy):
    """Acts once reliability since entry or the last repair is down to `threshold`."""

    kind: ClassVar[str] = "reliability"

    threshold: float | None = None

    _checked = staticmethod(probability)  # type: ignore[assignment]

    @staticmethod
    def _as_level(setting: float) -> float:
        return -math.log(setting)

    @classmethod
    def _at_level(cls, level: float) -> Self:
        return cls(math.exp(-min(max(level, 1e-15), 700)))

    def __str__(self) -> str:
        return f"service at reliability {math.exp(-self._level()):.6g}"


@dataclass(frozen=True)
class HazardThreshold(Policy):
    """Acts once the hazard rate, over the next tenth of an interval, reaches `threshold`."""

    kind: ClassVar[str] = "hazard"

    threshold: float | None = None

    def __str__(self) -> str:
        return f"service at hazard rate {self._level():.3g}"


@dataclass(frozen=True)
class FailureProbability(Policy):
    """Acts once the chance of failing before the next decision's action reaches `threshold`."""

    kind: ClassVar[str] = "failure-probability"

    threshold: float | None = None

    _checked = staticmethod(probability)  # type: ignore[assignment]

    @staticmethod
    def _as_level(setting: float) -> float:
        return -math.log1p(-setting)

    @classmethod
    def _at_level(cls, level: float) -> Self:
        return cls(-math.expm1(-min(level, _LARGEST_HAZARD)))

    def __str__(self) -> str:
        return f"service at failure probability {-math.expm1(-self._level()):.3g}"


_ALL = (RunToFailure, AgeReplacement, ReliabilityThreshold, HazardThreshold, FailureProbability)
POLICIES: dict[str, type[Policy]] = {policy.kind: policy for policy in _ALL}


def policy_class(kind: str) -> type[Policy]:
    if kind not in POLICIES:
        raise SurvnetError(f"There is no policy {kind!r}. {suggestion(kind, POLICIES)}")
    return POLICIES[kind]
