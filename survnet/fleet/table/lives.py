"""A fleet's lives: the runs from entry or repair up to a failure or the end of observation."""

from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints, paired_key
from survnet.fleet.records import Ending
from survnet.fleet.table.cutting import cut_every, repeat_counting, steps_below, steps_up_to
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.repairs import NEXT_TO_NONE, comes_back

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


def renewing_share(failed: Flags, repaired: Flags, weight: Floats) -> float:
    """Of the failures, those after which the unit is new."""
    if not repaired.any():
        return 1.0
    return max(float(weight @ (failed & ~repaired) / (weight @ failed)), NEXT_TO_NONE)


def _repaired(fleet: Fleet) -> Flags:
    """Per row, whether it ends in a failure after which the unit is as old as it was.

    Where a failure is the last that is known of an asset, it is taken to be like the others.
    """
    repaired = fleet.event.copy()
    repaired[fleet.last] &= ~fleet.retired
    if not repaired.any():
        return repaired
    is_followed = np.append(np.diff(fleet.groups) == 0, False)
    if fleet.succeeded is not None:
        is_followed |= fleet.succeeded
    failed = fleet.event[fleet.last]
    if comes_back(fleet) and repaired.sum() > (failed & is_followed).sum():
        repaired[fleet.last] |= failed & ~is_followed
    return repaired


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
        self.repaired = _repaired(fleet)[self.last]
        self.follows_repair = np.append(False, np.diff(self.unit) == 0)
        self.last_failure = np.where(self.follows_repair, np.roll(self.end, 1), 0.0)
        self.operated = running_sum(fleet.stop - fleet.start, self.of_row)
        self.time_operated = self.operated[self.last]

    @property
    def renewing(self) -> float:
        return renewing_share(self.failed, self.repaired, self.weight)

    @property
    def opening(self) -> Ints:
        """Per life, the first of its unit."""
        return np.flatnonzero(~self.follows_repair)[self.unit]

    def earlier_in_unit(self, marked: Flags) -> Flags:
        """Per life, whether one of its unit's earlier lives is marked."""
        before = np.cumsum(marked) - marked
        return before > before[self.opening]

    def without_jobs(self, censored: Flags) -> Self:
        """The planned jobs of these lives only end their records."""
        lives = copy(self)
        lives.renewed = self.renewed & ~censored
        return lives

    def weighted(self, by_unit: Floats) -> Self:
        """A life of no weight has no decisions."""
        lives = copy(self)
        lives.weight = self.weight * by_unit[self.unit]
        return lives

    def renewed_at(self, ages: Floats) -> Self:
        """Had each life been given a planned job at its age, if it got that far."""
        reached = np.where(self.failed, ages * JUST_AFTER < self.end, ages <= self.end * JUST_AFTER)
        lives = copy(self)
        lives.end = np.where(reached, np.clip(ages, self.entry, self.end), self.end)
        lives.failed = self.failed & ~reached
        lives.repaired = self.repaired & ~reached
        is_watched = np.where(self.follows_repair, ages >= self.entry, ages > self.entry)
        lives.renewed = np.where(reached, is_watched, self.renewed)
        lives.time_operated = self.operated_at(np.arange(len(ages)), lives.end)
        return lives

    def _rows_up_to(self, times: Floats, life: Ints, age: Floats) -> Ints:
        keys = paired_key(self.fleet.codes, times)
        after = np.searchsorted(keys, paired_key(self.unit[life], age), "right")
        return np.minimum(after, self.last[life] + 1)

    def rows_ended_by(self, life: Ints, age: Floats) -> Ints:
        """The position after each life's last row that had ended at `age`."""
        return self._rows_up_to(self.fleet.stop, life, age * JUST_AFTER)

    def latest_reading(self, life: Ints, age: Floats) -> Ints:
        """The row whose covariates are the latest that an export at `age` would hold, or -1."""
        fleet = self.fleet
        if not fleet.known_at_start:
            after = self.rows_ended_by(life, age)
        elif fleet.rows_open_with_readings:
            after = self._rows_up_to(fleet.start, life, age * JUST_AFTER)
        else:
            after = self._rows_up_to(fleet.start, life, age / JUST_AFTER)
        return np.where(after > fleet.first[self.unit[life]], after - 1, -1)

    def operated_at(self, life: Ints, age: Floats) -> Floats:
        row = np.clip(self.rows_ended_by(life, age), self.first[life], self.last[life])
        start, stop = self.fleet.start[row], self.fleet.stop[row]
        return self.operated[row] - (stop - np.clip(age, start, stop))

    def times_every(
        self, step: float, lead_time: float = 0.0, shift: Floats | float = 0.0
    ) -> tuple[Ints, Ints]:
        """Each life and multiple of `step`, in age + `shift`, whose action lands in time."""
        latest = self.end + shift - lead_time
        # The tolerance must follow the age, not what is left of it after the lead time.
        slack = self.end * 1e-12
        final = np.where(
            self.failed, steps_below(latest - slack, step), steps_up_to(latest + slack, step)
        )
        # A job that was ordered before a repair is still done after it.
        passed = steps_up_to(self.entry + shift, step)
        passed = np.where(
            self.follows_repair, np.maximum(np.roll(final, 1), passed[self.opening]), passed
        )
        life, index = repeat_counting(np.maximum(final - passed, 0) * (self.weight > 0))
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
