"""How a Cox model's log-risk moves, and the hazard ahead over that movement.

A unit's state is its *level*: the best linear guess at its log-risk a little later, from the
present value and its exponential means. Levels fall into classes, and survivors move between the
classes as a Markov chain (Banjevic and Jardine 2006). With p the chances of each class, r the mean
exp(log-risk) in each, P the chain, and b the baseline hazard of one step,

    p <- (p * exp(-b r)) P,    and the sum of p is the reliability.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survnet.arrays import Flags, Floats, Ints, bounded_exp, chunks
from survnet.storage import stored

# (units, ages, ages) to the baseline hazard between the two, times the units' fixed risks.
BaselineHazard = Callable[[slice, Floats, Floats], Floats]

# The chain's steps are taken several at a time far ahead. After the last, its risk stays as it is.
_STRIDES = np.repeat([1, 2, 4, 8, 16, 32, 64], [40, 20, 10, 5, 5, 5, 5])
_EDGES = np.append(0, np.cumsum(_STRIDES))
_CERTAIN = 30.0
# Beyond this a log-risk says no more than "at once", or "never".
FARTHEST_LOG_RISK = 100.0


def bounded(log_risk: Floats) -> Floats:
    return np.clip(log_risk, -FARTHEST_LOG_RISK, FARTHEST_LOG_RISK)


@stored("movement")
@dataclass(frozen=True)
class Movement:
    moving: Flags
    """Per input, whether it changes within a life. The others shift a unit's risk for good."""
    reading_step: float
    """For how long a reading usually holds."""
    half_lives: Floats
    guides: Ints
    """The inputs that count in the level by themselves too."""
    weights: Floats
    """In the level: of the present log-risk, each of its means, and each guide."""
    step: float
    levels: Floats
    """The mean level of each class, rising."""
    log_risks: Floats
    """Per class, the logarithm of the mean of exp(log-risk) over the next step."""
    transitions: Floats

    @cached_property
    def moves(self) -> list[Floats]:
        """The chain from the middle of each stride to the middle of the next."""
        counts = (_STRIDES + np.append(_STRIDES[1:], _STRIDES[-1])) // 2
        powers = {count: np.linalg.matrix_power(self.transitions, count) for count in set(counts)}
        return [powers[count] for count in counts]

    def chances(self, level: Floats) -> Floats:
        """(units, classes): shared between the two nearest classes, so that risk has no jumps."""
        place = np.interp(level, self.levels, np.arange(len(self.levels)))
        return np.maximum(1 - np.abs(place[:, None] - np.arange(len(self.levels))), 0)

    def excess(self, level: Floats) -> Floats:
        """What a level has beyond the top class. That part of the risk is taken to stay."""
        return np.clip(level - self.levels[-1], 0, FARTHEST_LOG_RISK)


class MovingHazard:
    """Per unit, the hazard from `age` up to a time ahead. The chain is run only as far as asked."""

    def __init__(
        self, movement: Movement, level: Floats, age: Floats, baseline: BaselineHazard
    ) -> None:
        self._movement = movement
        self._level = level
        self._age = age
        self._baseline = baseline
        self._excess = bounded_exp(movement.excess(level))
        self._edges = _EDGES * movement.step
        self._before = self._risk = np.zeros((0, len(age)))

    def __call__(self, ahead: Floats) -> Floats:
        # A time on an edge closes the stride before it.
        stride = np.clip(np.searchsorted(self._edges, ahead) - 1, 0, len(_STRIDES) - 1)
        if (needed := stride.max(initial=0) + 1) > len(self._risk):
            # One that is asked for more a second time will be asked for all.
            self._run_chain(len(_STRIDES) if len(self._risk) > 8 else needed)
        units = np.arange(len(ahead))
        last_stretch = self._baseline(
            slice(None), self._age + self._edges[stride], self._age + ahead
        )
        with np.errstate(over="ignore"):
            return self._before[stride, units] + self._risk[stride, units] * last_stretch

    def _run_chain(self, strides: int) -> None:
        """Per stride and unit: the hazard before it, and the steady risk that equals its own."""
        movement = self._movement
        class_risks = bounded_exp(movement.log_risks)
        hazards, self._risk = np.empty((2, strides, len(self._age)))
        for units in chunks(len(self._age), 1024):
            age = self._age[units]
            chances = movement.chances(self._level[units])
            for stride in range(strides):
                begins, ends = self._edges[stride : stride + 2]
                baseline = self._baseline(units, age + begins, age + ends)
                # The floor gives a stride with no baseline hazard the plain mean of the risks.
                bounded = np.clip(baseline, 1e-100, 1e100)
                by_class = (bounded * self._excess[units])[:, None] * class_risks
                failing = chances * -np.expm1(-np.minimum(by_class, _CERTAIN))
                hazard = -np.log1p(-failing.sum(axis=1))
                hazards[stride, units] = hazard
                self._risk[stride, units] = hazard / bounded
                chances = (chances - failing) @ movement.moves[stride]
                chances /= chances.sum(axis=1, keepdims=True)
        self._before = np.vstack([np.zeros(len(self._age)), np.cumsum(hazards[:-1], axis=0)])
