"""A fleet's lives: the runs from entry or repair up to a failure or the end of observation."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.fleet.cutting import cut_every, repeat_counting, steps_below, steps_up_to
from survnet.fleet.fleet import Fleet, require_exact_failures, require_fleet

JUST_AFTER = 1 + 1e-11


def runs_between_repairs(fleet: Fleet) -> Ints:
    """A number per row that changes with the unit, and after each failure."""
    opens = np.roll(fleet.event, 1)
    opens[fleet.first] = True
    return np.cumsum(opens)


def running_sum(values: Floats, runs: Ints) -> Floats:
    """Sums within each run, so that one unit's huge hazard cannot blur another's."""
    return pd.Series(values).groupby(runs, sort=False).cumsum().to_numpy(copy=True)


def typical_run(fleet: Fleet) -> float:
    ends = fleet.event.copy()
    ends[fleet.last] = True
    return float(fleet.exposure.sum() / fleet.weight[ends].sum())


class Lives:
    """A fleet's runs from entry or repair up to a failure or the end of observation."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.of_row = runs_between_repairs(fleet) - 1
        self.first = np.flatnonzero(np.diff(self.of_row, prepend=-1))
        self.last = np.append(self.first[1:], len(fleet)) - 1
        self.entry, self.end = fleet.start[self.first], fleet.stop[self.last]
        self.failed = fleet.event[self.last]
        repaired = np.append(False, np.diff(fleet.codes[self.first]) == 0)
        self.origin = np.where(repaired, np.roll(self.end, 1), 0.0)
        self.operated = running_sum(fleet.stop - fleet.start, self.of_row)

    def rows_ended_by(self, life: Ints, age: Floats) -> Ints:
        """The position after each life's last row that had ended at `age`."""
        # Complex numbers sort by their real part first, which keeps the lives apart exactly.
        keys = self.of_row + 1j * self.fleet.stop
        return np.searchsorted(keys, life + 1j * age * JUST_AFTER, "right")

    def operated_at(self, life: Ints, age: Floats) -> Floats:
        row = np.minimum(self.rows_ended_by(life, age), self.last[life])
        start, stop = self.fleet.start[row], self.fleet.stop[row]
        return self.operated[row] - (stop - np.clip(age, start, stop))

    def times_every(self, step: float, lead_time: float = 0.0) -> tuple[Ints, Ints]:
        """Each life and multiple of `step` from which an action would land in time."""
        passed = steps_up_to(self.entry, step)
        latest = self.end - lead_time
        # The tolerance must follow the age, not what is left of it after the lead time.
        slack = self.end * 1e-12
        final = np.where(
            self.failed, steps_below(latest - slack, step), steps_up_to(latest + slack, step)
        )
        life, index = repeat_counting(np.maximum(final - passed, 0))
        return life, passed[life] + index + 1

    def table(self) -> pd.DataFrame:
        fleet = self.fleet
        codes = fleet.codes[self.last]
        return pd.DataFrame(
            {
                "unit": fleet.units[codes],
                "asset": (fleet.units if fleet.assets is None else fleet.assets)[codes],
                "weight": fleet.weight[self.last],
                "end": self.end,
                "failed": self.failed,
                "operated": self.operated[self.last],
            }
        )


def lives_seen_every(fleet: Fleet, step: float) -> Lives:
    """Where conditions are known from a row's start, the part of it before a decision counts."""
    require_fleet(fleet)
    require_exact_failures(fleet, "Walking units forward")
    return Lives(cut_every(fleet, step) if fleet.known_at_start else fleet)
