"""What a unit's past says about it: exponential means, trends, and drift from its own start.

A reading holds over its row, and the means are integrals over operating time. So uneven steps
count by their length, standby counts for nothing, and cutting a row in two changes no value.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from survnet.arrays import Floats
from survnet.features.counters import Jumps, find_counters
from survnet.features.encoding import NamedColumns, State
from survnet.features.memory import Memory
from survnet.features.own_levels import HealthyLevel, healthy_level
from survnet.features.scaling import Scaling
from survnet.fleet.records import typical_run
from survnet.fleet.table.cutting import marks_passed
from survnet.fleet.table.fleet import Fleet
from survnet.storage import stored
from survnet.tables.cells.columns import match_name

# As shares of the mean time for which a unit is watched between repairs.
HALF_LIVES = (0.01, 0.03, 0.07)
OPENING = 0.15
_FAILURES_BEFORE_A_MARK = 5


def _mean(sums: Floats, current: Floats) -> Floats:
    """The last row of `sums` is their weight. With no past, the mean is the current reading."""
    return np.divide(sums[:-1], sums[-1], out=current.copy(), where=sums[-1] > 0)


def _with_failures_before(
    marks: tuple[float, ...], columns: NamedColumns, fleet: Fleet
) -> tuple[float, ...]:
    """Where failures are only logged a whole step after a reading, the fit would never see the
    pieces before an earlier mark, and their risk could be anything."""
    at_start = Jumps.of(columns, Memory(fleet, {})).since_at_start
    since = (at_start + fleet.stop - fleet.start)[fleet.event]
    needed = min(_FAILURES_BEFORE_A_MARK, len(since))
    return tuple(mark for mark in marks if (since <= mark).sum() >= needed)


@stored("history")
@dataclass(frozen=True)
class History:
    scaling: Scaling
    """Tames the readings first, so that one spike cannot own a mean."""
    half_lives: tuple[float, ...]
    opening: float
    """The length of the start from which drift is measured."""
    counters: tuple[str, ...] = ()
    """These get the features of their jumps too."""
    fading: tuple[float, ...] = ()
    """A jump's risk fades while its row lasts, so rows are cut at these times after a reading."""
    healthy: dict[str, HealthyLevel] = field(default_factory=dict)
    """The readings that are also taken against their asset's own healthy level."""

    @classmethod
    def learn(cls, columns: NamedColumns, fleet: Fleet) -> Self:
        scaling = Scaling.learn(columns, fleet.exposure, tame_tails=True)
        run = typical_run(fleet)
        half_lives = tuple(share * run for share in HALF_LIVES)
        counters = find_counters(columns, fleet)
        fades = counters and fleet.known_at_start
        fading = (
            _with_failures_before((half_lives[0], half_lives[-1]), columns, fleet) if fades else ()
        )
        levels = {name: healthy_level(name, fleet) for name in columns if name not in counters}
        # A difference from the unit's own level is its drift.
        healthy = {name: level for name, level in levels.items() if level and level.by_ratio}
        return cls(scaling, half_lives, OPENING * run, counters, fading, healthy)

    def _readings(self, columns: NamedColumns) -> NamedColumns:
        return {name: columns[name] for name in self.scaling.names}

    def time_since_reading(self, columns: NamedColumns, fleet: Fleet, before: State) -> Floats:
        """At each row's start."""
        return Jumps.of(self._readings(columns), Memory(fleet, before)).since_at_start

    def apply(
        self, columns: NamedColumns, fleet: Fleet, before: State
    ) -> tuple[NamedColumns, NamedColumns, State]:
        """The features at each row's start and at its stop, and the state after the last rows."""
        values = np.vstack([self.scaling.matrix(columns, len(fleet)).T, np.ones(len(fleet))])
        length = fleet.stop - fleet.start
        memory = Memory(fleet, before)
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
        for name, level in self.healthy.items():
            read = fleet.covariates[match_name(name, list(fleet.covariates), "covariate")]
            ratio = np.nan_to_num(level.relative(name, read, memory, columns[name]), nan=1.0)
            at_start[f"{name} (over its healthy level)"] = at_stop[
                f"{name} (over its healthy level)"
            ] = ratio
        if self.counters:
            jumps = Jumps.of(self._readings(columns), memory)
            features = jumps.features(self.counters, self.half_lives[0])
            at_start |= features
            at_stop |= {name: values * ~fleet.event for name, values in features.items()}
            if self.fading:
                for side, since in (at_start, jumps.since_at_start), (at_stop, jumps.since_at_stop):
                    side["(time since the reading)"] = 1.0 * marks_passed(
                        np.array(self.fading), since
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
