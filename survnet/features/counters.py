"""What a counter's jumps say: their size, their number, and how long ago they came.

Each feature changes only with a new reading, so cutting a row in two changes no value.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.features.encoding import NamedColumns
from survnet.features.memory import Memory
from survnet.fleet.table.fleet import Fleet

_MOSTLY_STILL = 0.8
_MOSTLY_RISING = 0.9
# Times are told apart down to this share of the shortest half-life.
_FINEST_TIME = 0.1


def find_counters(readings: NamedColumns, fleet: Fleet) -> tuple[str, ...]:
    """Those with two of three traits: whole numbers, mostly still, and rising when they move."""
    within_life = (fleet.codes[1:] == fleet.codes[:-1]) & ~fleet.event[:-1]
    steps = {name: np.diff(values)[within_life] for name, values in readings.items()}
    new_readings = np.any([step != 0 for step in steps.values()], axis=0).sum()
    counters = []
    for name, step in steps.items():
        moves = np.count_nonzero(step)
        whole = (readings[name] % 1 == 0).all()
        still = moves <= (1 - _MOSTLY_STILL) * new_readings
        rising = (step > 0).sum() >= _MOSTLY_RISING * moves
        if moves and sum([whole, still, rising]) >= 2:
            counters.append(name)
    return tuple(counters)


@dataclass(frozen=True)
class Jumps:
    """Per row. A reading is new if any of its values differs from the row before."""

    steps: NamedColumns
    is_new: Flags
    since_previous: Floats
    """At the row's start, the time since the latest new reading before this row."""
    since_at_stop: Floats
    memory: Memory

    @classmethod
    def of(cls, readings: NamedColumns, memory: Memory) -> Self:
        steps = memory.changes("readings", np.array(list(readings.values())))
        is_new = (steps != 0).any(axis=0)
        since = memory.time_since("since a reading", is_new)
        return cls(dict(zip(readings, steps, strict=True)), is_new, *since, memory)

    @property
    def since_at_start(self) -> Floats:
        return np.where(self.is_new, 0, self.since_previous)

    def features(self, counters: tuple[str, ...], half_life: float) -> NamedColumns:
        memory = self.memory
        is_new = self.is_new
        (between,) = memory.latest("between readings", self.since_previous[None], is_new)
        features = {"(time between readings)": np.log1p(between / (_FINEST_TIME * half_life))}
        for name in counters:
            jumps = self.steps[name] != 0
            earlier = memory.sums(f"jumps of {name}", np.ones(len(jumps)), 1.0 * jumps[None])[0]
            count = earlier[0] + jumps
            quiet = np.where(jumps, 0, memory.time_since(f"since a jump of {name}", jumps)[0])
            step, quiet = memory.latest(
                f"latest of {name}", np.array([self.steps[name], quiet]), is_new
            )
            features |= {
                f"{name} (jump)": np.arcsinh(step),
                f"{name} (jumps so far)": np.log1p(count),
                f"{name} (recent jump)": (count > 0) / np.sqrt(1 + quiet / half_life),
            }
        return features
