"""A fleet's lives: the runs from entry or repair up to a failure or the end of observation."""

from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints, paired_key
from survnet.fleet.records import Ending
from survnet.fleet.table.cutting import cut_every, repeat_counting, steps_below, steps_up_to
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet

JUST_AFTER = 1 + 1e-11


def runs_between_repairs(fleet: Fleet) -> Ints:
    """A number per row that changes with the unit, and after each failure."""
    return np.cumsum(fleet.opens_run)


def running_sum(values: Floats, runs: Ints) -> Floats:
    """Sums within each run, so that one unit's huge hazard cannot blur another's."""
    return pd.Series(values).groupby(runs, sort=False).cumsum().to_numpy(copy=True)


def reading_step(fleet: Fleet) -> float:
    """The usual time from one of a unit's rows to the next; 0 if units have one row each."""
    lengths = np.delete(fleet.stop - fleet.start, fleet.last)
    return float(np.median(lengths)) if lengths.size else 0.0


class Lives:
    """A fleet's runs from entry or repair up to a failure or the end of observation."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.of_row = runs_between_repairs(fleet) - 1
        self.first = np.flatnonzero(np.diff(self.of_row, prepend=-1))
        self.last = np.append(self.first[1:], len(fleet)) - 1
        self.entry, self.end = fleet.start[self.first], fleet.stop[self.last]
        self.failed = fleet.event[self.last]
        self.unit, self.weight = fleet.codes[self.last], fleet.weight[self.last]
        closes_unit = self.last == fleet.last[self.unit]
        self.renewed = closes_unit & (fleet.endings[self.unit] == Ending.RENEWAL)
        repaired = np.append(False, np.diff(self.unit) == 0)
        self.origin = np.where(repaired, np.roll(self.end, 1), 0.0)
        self.operated = running_sum(fleet.stop - fleet.start, self.of_row)
        self.time_operated = self.operated[self.last]

    def without_jobs(self, censored: Flags) -> Self:
        """The planned jobs of these lives only end their records."""
        lives = copy(self)
        lives.renewed = self.renewed & ~censored
        return lives

    def renewed_at(self, ages: Floats) -> Self:
        """Had each life been given a planned job at its age, if it got that far."""
        reached = np.where(self.failed, ages * JUST_AFTER < self.end, ages <= self.end * JUST_AFTER)
        lives = copy(self)
        lives.end = np.where(reached, np.clip(ages, self.entry, self.end), self.end)
        lives.failed = self.failed & ~reached
        lives.renewed = np.where(reached, ages > self.entry, self.renewed)
        lives.time_operated = self.operated_at(np.arange(len(ages)), lives.end)
        return lives

    def _rows_up_to(self, times: Floats, life: Ints, age: Floats) -> Ints:
        return np.searchsorted(paired_key(self.of_row, times), paired_key(life, age), "right")

    def rows_ended_by(self, life: Ints, age: Floats) -> Ints:
        """The position after each life's last row that had ended at `age`."""
        return self._rows_up_to(self.fleet.stop, life, age * JUST_AFTER)

    def latest_reading(self, life: Ints, age: Floats) -> Ints:
        """The row whose covariates are the latest that an export at `age` would hold, or -1."""
        fleet = self.fleet
        if not fleet.known_at_start:
            after = self.rows_ended_by(life, age)
        elif fleet.columns.logs:  # a row opens with its reading
            after = self._rows_up_to(fleet.start, life, age * JUST_AFTER)
        else:
            after = self._rows_up_to(fleet.start, life, age / JUST_AFTER)
        return np.where(after > self.first[life], after - 1, -1)

    def operated_at(self, life: Ints, age: Floats) -> Floats:
        row = np.minimum(self.rows_ended_by(life, age), self.last[life])
        start, stop = self.fleet.start[row], self.fleet.stop[row]
        return self.operated[row] - (stop - np.clip(age, start, stop))

    def times_every(
        self, step: float, lead_time: float = 0.0, shift: Floats | float = 0.0
    ) -> tuple[Ints, Ints]:
        """Each life and multiple of `step`, in age + `shift`, whose action lands in time."""
        passed = steps_up_to(self.entry + shift, step)
        latest = self.end + shift - lead_time
        # The tolerance must follow the age, not what is left of it after the lead time.
        slack = self.end * 1e-12
        final = np.where(
            self.failed, steps_below(latest - slack, step), steps_up_to(latest + slack, step)
        )
        life, index = repeat_counting(np.maximum(final - passed, 0))
        return life, passed[life] + index + 1

    def table(self) -> pd.DataFrame:
        fleet = self.fleet
        assets = fleet.units if fleet.assets is None else fleet.assets
        return pd.DataFrame(
            {"unit": fleet.units[self.unit], "asset": assets[self.unit], "weight": self.weight}
        )


def lives_seen_every(fleet: Fleet, step: float) -> Lives:
    """Where conditions are known from a row's start, the part of it before a decision counts."""
    require_fleet(fleet)
    require_exact_failures(fleet, "Walking units forward")
    return Lives(cut_every(fleet, step) if fleet.known_at_start else fleet)
