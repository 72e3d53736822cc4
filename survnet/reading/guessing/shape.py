"""How a table's rows follow each other within a unit, by one guess at its id, time and status."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.reading.columns import hints
from survnet.reading.columns.content import column_of, is_numeric
from survnet.reading.columns.hints import suggests
from survnet.reading.from_table.intervals import row_order
from survnet.reading.guessing.sheet import Guess, Sheet
from survnet.reading.guessing.status import status_of
from survnet.reading.guessing.words import is_routine
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import holds_dates


class Shape:
    def __init__(self, sheet: Sheet, guess: Guess, id_support: float = 0.0) -> None:
        self.id_support = id_support
        self.sheet = sheet
        self.guess = guess
        self.options = sheet.given | guess.options
        self.unit = self.options["unit"]
        self.status = status_of(sheet, guess)
        self.is_dated = holds_dates(column_of(sheet.frame, self.options["time"]))
        self.at = sheet.seconds(self.options["time"])

    @cached_property
    def _order(self) -> Ints:
        return np.arange(len(self.at))[row_order(self.sheet.codes(self.unit), self.at)]

    @cached_property
    def goes_on(self) -> Flags:
        """In order of unit and time: whether the next row is of the same unit."""
        return np.append(np.diff(self.sheet.codes(self.unit)[self._order]) == 0, False)

    @cached_property
    def failed(self) -> Flags:
        """In that order. With no status, every row."""
        return (
            np.ones(len(self.at), bool) if self.status is None else self.status.failed[self._order]
        )

    @property
    def has_survivors(self) -> bool:
        """Rows that neither fail nor are renewed."""
        return bool(
            self.status
            and not (self.status.failed | self.status.renewed).all()
            and not self.lists_work
        )

    @property
    def goes_on_after_renewal(self) -> bool:
        return self.status is not None and bool(
            (self.status.renewed[self._order] & self.goes_on).any()
        )

    @cached_property
    def steps(self) -> Floats:
        return np.diff(self.at[self._order])[self.goes_on[:-1]]

    @cached_property
    def is_regular(self) -> bool:
        """Whether most rows come one step after another, as readings do and failures do not."""
        steps = self.steps
        if len(steps) < 2 * self.sheet.n_ids(self.unit) or not np.nanmedian(steps) > 0:
            return False
        return bool(np.isclose(steps, np.nanmedian(steps), rtol=0.11).mean() > 0.7)

    @property
    def has_distinct_times(self) -> bool:
        return bool(len(self.steps) and (self.steps > 0).mean() > 0.7)

    @cached_property
    def rises(self) -> bool:
        """Whether each unit's times rise, or fall, down the file."""
        steps = pd.Series(self.at).groupby(self.sheet.codes(self.unit)).diff().dropna()
        return bool(min((steps < 0).mean(), (steps > 0).mean()) <= 0.2)

    @cached_property
    def reading(self) -> Any:
        """A column of numbers that changes within units, and is no count or sum of their times."""
        frame, units = self.sheet.frame, self.sheet.codes(self.unit)
        times = pd.Series(self.at).groupby(units)
        derived = (times.diff().fillna(pd.Series(self.at)), times.cumcount() + 1, times.cumsum())
        for name in self.sheet.others(self.guess):
            if (
                is_numeric(frame[name])
                and not suggests(name, hints.COST)
                and not self.sheet.is_trait(name, self.unit)
                and not any(np.allclose(frame[name], own) for own in derived)
            ):
                return name
        return None

    @property
    def recoveries(self) -> int:
        """How often a row that failed is followed by one of its unit that did not."""
        return int((self.failed & self.goes_on & ~np.roll(self.failed, -1)).sum())

    @property
    def failing_on(self) -> float:
        """The share of the failed rows that are followed by another of their unit."""
        return float(
            (self.failed & self.goes_on & np.roll(self.failed, -1)).sum()
            / max(self.failed.sum(), 1)
        )

    @property
    def status_is_per_unit(self) -> bool:
        return not (self.goes_on & (self.failed != np.roll(self.failed, -1))).any()

    @property
    def ids_hardly_repeat(self) -> bool:
        return bool(self.unit and self.goes_on.mean() < 0.15)

    @property
    def survivors_come_last(self) -> bool:
        """As where each system's record closes with a row for the end of its watch."""
        return (
            self.has_survivors and (~self.failed & self.goes_on).sum() <= 0.1 * (~self.failed).sum()
        )

    @property
    def survivors_end_together(self) -> bool:
        """At the latest time, as where a test or an export ends. No failures do that."""
        if self.status is None:
            return False
        latest = np.isnan(self.at) | (self.at == np.nanmax(self.at, initial=0))
        ends = self.status.failed[latest]
        return bool(
            len(ends) >= max(4, 0.3 * (~self.status.failed).sum())
            and not ends.any()
            and self.status.failed.any()
        )

    @property
    def is_flag(self) -> bool:
        """Whether the status has two values, so that the content can say which is the failure."""
        return (
            self.sheet.frame[Table(self.sheet.frame).name(self.options["event"])].nunique() == 2
            and "replacement_codes" not in self.guess.options
        )

    @property
    def has_named_unit(self) -> bool:
        return "unit" in self.sheet.given or suggests(self.unit, hints.UNIT)

    @property
    def lists_work(self) -> bool:
        """Whether its status is rather what was done, as it has words for routine work."""
        name = self.options.get("event")
        words = (
            self.sheet.labels(Table(self.sheet.frame).name(name))
            if self.status and "event" not in self.sheet.given
            else []
        )
        return any(map(is_routine, words))
