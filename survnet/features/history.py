"""What a unit's past says about it: exponential means, trends, and drift from its own start.

A reading holds over its row, and the means are integrals over operating time. So uneven steps
count by their length, standby counts for nothing, and cutting a row in two changes no value.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.features.encoding import NamedColumns, State
from survnet.features.scaling import Scaling
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import typical_run
from survnet.storage import stored

# As shares of the mean time for which a unit is watched between repairs.
HALF_LIVES = (0.01, 0.03, 0.07)
OPENING = 0.15


def _scan(keep: Floats, total: Floats) -> Floats:
    """total[i] += keep[i] * total[i - 1], in order; by doubling, so with no loop over rows."""
    keep, reach = keep.copy(), 1
    while keep[reach:].any():
        total[:, reach:] += keep[reach:] * total[:, :-reach]
        keep[reach:] *= keep[:-reach]
        keep[:reach] = 0
        reach *= 2
    return total


class _Memory:
    """Decaying sums along each unit's rows, which a failure empties."""

    def __init__(self, fleet: Fleet, before: State) -> None:
        self.fleet, self.before = fleet, before
        self.after: State = {}
        self.opens: Flags = np.roll(fleet.event, 1)
        self.opens[fleet.first] = True

    def sums(self, key: str, keep: Floats, added: Floats) -> tuple[Floats, Floats]:
        """The sums at each row's start and at its stop, as (columns, rows)."""
        fleet = self.fleet
        carried = np.nan_to_num(self.before[key]).T if key in self.before else 0.0
        added[:, fleet.first] += keep[fleet.first] * carried
        at_stop = _scan(np.where(self.opens, 0.0, keep), added)
        at_stop[:, fleet.event] = 0
        at_start = np.roll(at_stop, 1, axis=1)
        at_start[:, fleet.first] = carried
        self.after[key] = at_stop[:, fleet.last].T
        return at_start, at_stop


def _mean(sums: Floats, current: Floats) -> Floats:
    """The last row of `sums` is their weight. With no past, the mean is the current reading."""
    return np.divide(sums[:-1], sums[-1], out=current.copy(), where=sums[-1] > 0)


@stored("history")
@dataclass(frozen=True)
class History:
    scaling: Scaling
    """Tames the readings first, so that one spike cannot own a mean."""
    half_lives: tuple[float, ...]
    opening: float
    """The length of the start from which drift is measured."""

    @classmethod
    def learn(cls, columns: NamedColumns, fleet: Fleet) -> Self:
        scaling = Scaling.learn(columns, fleet.exposure, tame_tails=True)
        run = typical_run(fleet)
        return cls(scaling, tuple(share * run for share in HALF_LIVES), OPENING * run)

    def apply(
        self, columns: NamedColumns, fleet: Fleet, before: State
    ) -> tuple[NamedColumns, NamedColumns, State]:
        """The features at each row's start and at its stop, and the state after the last rows."""
        values = np.vstack([self.scaling.matrix(columns, len(fleet)).T, np.ones(len(fleet))])
        length, memory = fleet.stop - fleet.start, _Memory(fleet, before)
        sums = []
        for index, half_life in enumerate(self.half_lives):
            fade = -np.log(2) * length / half_life
            sums.append(memory.sums(f"mean {index}", np.exp(fade), -np.expm1(fade) * values))
        steady = np.ones(len(fleet))
        elapsed = memory.sums("elapsed", steady, length[None].copy())[0][0]
        early = np.clip(self.opening - elapsed, 0, length) / self.opening
        sums.append(memory.sums("opening", steady, early * values))
        at_start, at_stop = (
            self._features([_mean(pair[side], values[:-1]) for pair in sums]) for side in (0, 1)
        )
        return at_start, at_stop, memory.after

    def _features(self, means: list[Floats]) -> NamedColumns:
        short, middle, long, opening = means
        kinds = {
            "short mean": short,
            "mean": middle,
            "long mean": long,
            "short trend": short - middle,
            "trend": middle - long,
            "drift": middle - opening,
        }
        return {
            f"{name} ({kind})": values[index]
            for index, name in enumerate(self.scaling.names)
            if self.scaling.factor[index]
            for kind, values in kinds.items()
        }
