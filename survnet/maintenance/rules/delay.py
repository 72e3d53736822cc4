"""Readings that are used only some time after they were taken.

Where orders are dated after the stop, a fresh reading may show a machine at rest. Hiding only those
before a failure would itself give the failure away, so every reading waits.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import paired_key
from survnet.fleet.table.cutting import cut_within
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import JUST_AFTER, Lives
from survnet.settings import positive
from survnet.storage import stored
from survnet.tables.cells.columns import as_category, name_key, pick


@stored("delay")
@dataclass(frozen=True)
class Delay:
    time: float
    readings: tuple[str, ...]

    def __post_init__(self) -> None:
        positive("delay", self.time)

    def taken(self, lives: Lives, earlier: pd.DataFrame | None = None) -> pd.DataFrame:
        """The readings in order, by their life and the age at which each was taken."""
        fleet = lives.fleet
        wanted = set(map(name_key, self.readings))
        values = {name: own for name, own in fleet.covariates.items() if name_key(name) in wanted}
        ages = fleet.stop if fleet.columns.start is None else fleet.start
        own = pd.DataFrame(values, pd.MultiIndex.from_arrays([lives.of_row, ages]))
        if earlier is None or earlier.empty:
            return own
        return pd.concat([earlier.astype(object), own.astype(object)]).sort_index(kind="stable")

    def applied(self, fleet: Fleet, earlier: pd.DataFrame | None = None) -> Fleet:
        """`earlier` has readings from before these rows, as `taken` gives them."""
        lives = Lives(fleet)
        taken = self.taken(lives, earlier)
        life, taken_at = (taken.index.get_level_values(level).to_numpy() for level in (0, 1))
        known_at = taken_at + self.time
        if fleet.columns.start is None:
            now = fleet.stop / JUST_AFTER
        elif fleet.rows_open_with_readings:  # those set the decisions too
            now = fleet.start * JUST_AFTER
        else:
            changes = taken.ne(taken.shift()).any(axis=1).to_numpy() | (
                np.diff(life, prepend=-1) > 0
            )
            row = np.minimum(lives.rows_ended_by(life, known_at), lives.last[life])
            fleet = cut_within(fleet, row[changes], known_at[changes])
            lives = Lives(fleet)
            now = (fleet.start + fleet.stop) / 2
        source = (
            np.searchsorted(paired_key(life, known_at), paired_key(lives.of_row, now), "right") - 1
        )
        source[life[source] != lives.of_row] = -1
        delayed = {
            name: pick(
                as_category(values)
                if isinstance(fleet.covariates[name], pd.Categorical)
                else values.to_numpy(float),
                source,
            )
            for name, values in taken.items()
        }
        return replace(fleet, covariates=fleet.covariates | delayed)


class WaitingReadings:
    """A monitor's readings that a delay still holds back, by unit and the age when taken."""

    def __init__(self, delay: Delay) -> None:
        self._delay = delay
        self._held: dict[str, list[list[Any]]] = {}

    def restore(self, rows: Sequence[Sequence[Any]]) -> None:
        for label, *row in rows:
            self._held.setdefault(label, []).append(row)

    @property
    def rows(self) -> list[list[Any]]:
        """For a file: each reading's unit, age and values."""
        return [[label, *row] for label, rows in self._held.items() for row in rows]

    def forget(self, label: str) -> None:
        self._held.pop(label, None)

    def passed(self, fleet: Fleet, labels: list[str]) -> Fleet:
        """The units' next rows, with the readings that have waited long enough."""
        lives = Lives(fleet)
        firsts, lasts = lives.of_row[fleet.first], lives.of_row[fleet.last]
        rows = [
            [life, *row]
            for life, label in zip(firsts, labels, strict=True)
            for row in self._held.get(label, ())
        ]
        earlier = None
        if rows:
            earlier = (
                pd.DataFrame(rows)
                .set_index([0, 1])
                .set_axis(self._delay.taken(lives).columns, axis=1)
            )
        by_life = self._delay.taken(lives, earlier).groupby(level=0)
        for life, label in zip(lasts, labels, strict=True):
            own = [[age, *values] for (_, age), *values in by_life.get_group(life).itertuples()]
            known = sum(age + self._delay.time < lives.end[life] / JUST_AFTER**2 for age, *_ in own)
            self._held[label] = [] if lives.failed[life] else own[max(known - 1, 0) :]
        return self._delay.applied(fleet, earlier)
