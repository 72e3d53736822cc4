"""A table whose columns have no parts yet, and the guesses at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.notices import Notice
from survnet.options import Columns
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    column_of,
    holds_years,
    ids_of,
    is_numeric,
    is_text,
    is_whole,
    looks_like_codes,
    may_be_ages,
    taken_by,
    with_hour,
)
from survnet.reading.columns.hints import best_named, suggests
from survnet.tables.cells.columns import Table, as_category, distinct_labels
from survnet.tables.cells.dates import holds_dates, unit_in_name
from survnet.tables.cells.preparing import with_times
from survnet.tables.cells.status import in_words

# Readings whose support differs by less than this both fit, and the user is asked.
MARGIN = 1.0
_MOST_RIVALS = 4
_SAMPLE = 20_000


@dataclass(frozen=True)
class Guess:
    """Some options, with how well the names and the content support them."""

    options: dict[str, Any]
    support: float = 0.0
    is_sure: bool = True
    """If not, it is asked about even where it has no rival."""
    notices: tuple[Notice, ...] = ()

    def __add__(self, other: "Guess") -> "Guess":
        return Guess(
            self.options | other.options,
            self.support + other.support,
            self.is_sure and other.is_sure,
            self.notices + other.notices,
        )


class Sheet:
    def __init__(self, frame: pd.DataFrame, given: dict[str, Any]) -> None:
        self.frame = frame
        self.given = given
        self.free = [name for name in frame.columns if name not in taken_by(given, frame)]
        self.dates = [name for name in self.free if holds_dates(frame[name])]
        self.varying_dates = [
            name
            for name in self.dates
            if frame[name].iloc[:_SAMPLE].nunique() > 1 or len(frame) < 3
        ]
        self.codes = cache(self._codes)
        self.seconds = cache(self._seconds)
        self.is_trait = cache(self._is_trait)
        self.labels = cache(self._labels)

    def _codes(self, unit: Any) -> Ints:
        """Per row, its unit's number. With no id, all rows are of one."""
        return (
            distinct_labels(ids_of(self.frame, unit))[0] + 1
            if unit
            else np.zeros(len(self.frame), int)
        )

    def _seconds(self, name: Any) -> Floats:
        table, _ = with_times(
            Table(self.frame), [name] if "+" in str(name) else [], Columns(time=name)
        )
        return as_seconds(table[name], self.given)

    def n_ids(self, unit: Any) -> int:
        return int(np.count_nonzero(np.bincount(self.codes(unit))))

    def repeats(self, unit: Any) -> bool:
        return self.n_ids(unit) < len(self.frame)

    def _labels(self, name: Any) -> list[str]:
        """The column's values, with the commonest first."""
        return list(pd.Series(as_category(self.frame[name])).value_counts().index)

    def _is_trait(self, name: Any, unit: Any) -> bool:
        """Whether each unit has one value of it."""
        values = self.frame[name].iloc[:_SAMPLE]
        return bool(values.groupby(self.codes(unit)[:_SAMPLE]).nunique().max() <= 1)

    def others(self, guess: Guess) -> list[Any]:
        taken = taken_by(guess.options, self.frame)
        return [name for name in self.free if name not in taken]

    def named(self, hints: Sequence[str], fits: Callable[[pd.Series], Any], guess: Guess) -> Any:
        return best_named(self.others(guess), hints, lambda name: fits(self.frame[name]))

    def allows(self, layout: str) -> bool:
        return self.given.get("layout") in (None, "", layout)

    def is_told(self, layout: str) -> bool:
        return bool(self.given.get("layout") == layout)

    def ids(self) -> list[Guess]:
        """The columns that may name the asset, and none at all. Of those so named, one that repeats
        and one that does not."""
        if "unit" in self.given or len(self.frame.columns) == 1:
            return [Guess({"unit": self.given.get("unit", "")}, 3)]
        frame = self.frame
        names = [
            name
            for name in self.free
            if name not in self.dates
            and (is_text(frame[name]) or is_whole(frame[name]))
            and not suggests(name, hints.NO_UNIT_ID)
        ]
        found: dict[Any, float] = {}
        ids = [name for name in names if suggests(name, hints.UNIT)]
        named = {own: [name for name in ids if self.repeats(name) == own] for own in (True, False)}
        for repeats in (True, False):
            name = best_named(named[repeats], hints.UNIT)
            if name is not None:
                found[name] = 3 + repeats / 10
        unnamed = [
            name for name in names if not suggests(name, hints.UNIT) and frame[name].notna().all()
        ]
        for name in () if any(map(self.repeats, found)) else unnamed:
            if self.n_ids(name) > 1 and (
                is_text(frame[name])
                or suggests(name, hints.UNIT_PERHAPS)
                or not suggests(name, (*hints.TIME, *hints.MEASURE))
            ):
                is_code = (looks_like_codes(frame[name]) and self.n_ids(name) > 4) or suggests(
                    name, hints.UNIT_PERHAPS
                )
                found[name] = 1.2 if is_code else 0.4 * is_text(frame[name])
        best = sorted(found, key=lambda name: (-found[name], -self.n_ids(name)))[: 2 * _MOST_RIVALS]
        return [
            *(Guess({"unit": name}, found[name]) for name in best),
            Guess({"unit": ""}),
        ]

    def ages(self, guess: Guess) -> list[Guess]:
        """The columns that may hold ages."""
        if "time" in self.given:
            return (
                []
                if holds_dates(column_of(self.frame, self.given["time"]))
                else [Guess({"time": self.given["time"]}, 4)]
            )
        frame = self.frame
        names = [name for name in self.others(guess) if may_be_ages(frame[name])]
        if self.varying_dates:  # beside a date, these say how long a stop lasted
            names = [
                name for name in names if not suggests(name, (*hints.DOWNTIME, ".*duration.*"))
            ]
        names = [
            name
            for name in names
            if not suggests(name, hints.LAST_OK)
            and not (holds_years(frame[name]) and "year" in in_words(name))
        ]
        names = [name for name in names if name != best_named(names, hints.START)] or names
        unit = guess.options["unit"]

        def orders_rows(name: Any) -> bool:
            """A unit has few rows at one time, where a reading such as a charge time repeats."""
            pairs = pd.DataFrame({"unit": self.codes(unit), "at": frame[name].to_numpy()}).iloc[
                :20_000
            ]
            return not unit or pairs.duplicated().mean() <= 0.3

        if (
            named := best_named(names, hints.TIME, orders_rows) or best_named(names, hints.TIME)
        ) is not None:
            return [Guess({"time": self._in_a_named_unit(named, names)}, 4)]
        names = [
            name for name in names if is_numeric(frame[name]) and (frame[name] >= 0).mean() > 0.98
        ]
        names = [
            name
            for name in names
            if len(frame.columns) == 1
            or not (suggests(name, hints.MEASURE) or _counts_rows(frame[name]))
        ]
        found = {
            name: 2.5
            if suggests(name, hints.TIME_PERHAPS)
            else 1 - MARGIN * holds_years(frame[name])
            for name in names
        }
        best = sorted(found, key=lambda name: (-found[name], -frame[name].nunique()))[:_MOST_RIVALS]
        return [Guess({"time": name}, found[name]) for name in best]

    def _in_a_named_unit(self, time: Any, names: list[Any]) -> Any:
        """Of columns that give one time in several units, one that says which."""
        frame = self.frame
        for name in names if not unit_in_name(time) and is_numeric(frame[time]) else ():
            if unit_in_name(name) and is_numeric(frame[name]):
                ratios = (frame[name] / frame[time]).replace([np.inf, -np.inf], np.nan).dropna()
                if len(ratios) > 5 and np.ptp(ratios) < 1e-6 * abs(ratios.mean()):
                    return name
        return time

    def moments(self, guess: Guess) -> list[Guess]:
        """The columns that may date each row."""
        if "time" in self.given:
            return (
                [Guess({"time": self.given["time"]}, 4)]
                if holds_dates(column_of(self.frame, self.given["time"]))
                else []
            )
        unit = guess.options["unit"]
        names = [
            name
            for name in self.varying_dates
            if not suggests(name, (*hints.INSTALLED, *hints.BEGINNING))
        ]
        if self.repeats(unit):
            names = [name for name in names if not self.is_trait(name, unit)] or names
        names = [name for name in names if self.frame[name].notna().mean() > 0.9] or names
        found: list[Any] = []
        for name in names:  # a date that closely follows another is the end of the same stop
            if not any(self._go_together(name, other) for other in found):
                found.append(name)
        if len(found) > 1 and (
            named := best_named(found, (r".*\b(date\w*|time\w*|fail\w*|start\w*)\b.*",))
        ):
            found = [named]
        return [
            Guess(
                {"time": with_hour(self.frame, name)},
                4,
            )
            for name in found
        ]

    def _go_together(self, name: Any, other: Any) -> bool:
        at = self.seconds(other)
        return bool(
            pd.Series(np.abs(self.seconds(name) - at)).median()
            < 0.05 * (np.nanmax(at) - np.nanmin(at))
        )


def _counts_rows(values: pd.Series) -> bool:
    return len(values) > 5 and bool((values.diff().iloc[1:] == 1).all())
