"""One process variable over time."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, listing
from survnet.notices import read_as
from survnet.options import DateOrder
from survnet.runtime.files import PathLike
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.formats.tables import read_table

# A wait of more than this many usual steps is a gap, in which nothing was observed.
LONGEST_WAIT = 5.0


def as_values(values: Any, what: str = "values") -> Floats:
    """A series of numbers, with NaN for a blank."""
    if np.ndim(values) != 1:
        raise SurvnetError(f"Give the {what} as one list, array or Series.")
    return Table(pd.DataFrame({what: pd.Series(values).to_numpy()})).numbers(what, blanks=True)


@dataclass(frozen=True)
class Signal:
    """Readings in order of time, without blanks."""

    times: Floats
    values: Floats
    name: str = "value"

    @classmethod
    def of(cls, values: Any, times: Any = None, *, name: str = "value") -> Self:
        values = as_values(values)
        times = np.arange(1.0, len(values) + 1) if times is None else as_values(times, "times")
        if len(times) != len(values) or np.isnan(times).any():
            raise SurvnetError(f"Give one time, not blank, for each of the {len(values)} values.")
        if (blank := np.isnan(values)).any():
            read_as(
                "blank readings", f"{blank.sum()} blank reading(s) of {name!r} are left out.", name
            )
        order = np.argsort(times[~blank], kind="stable")
        times = times[~blank][order]
        values = values[~blank][order]
        if len(times) < 2:
            raise SurvnetError(
                f"{name!r} has {len(times)} reading(s), too few. Give a longer series."
            )
        if (twice := np.diff(times) == 0).any():
            raise SurvnetError(
                f"{name!r} has two readings at time {times[np.argmax(twice)]:g}, counted from the "
                "start. Keep one; if clocks were put back, give the times with their zone."
            )
        return cls(times, values, name)

    @property
    def step(self) -> float:
        return float(np.median(np.diff(self.times)))

    @property
    def after_gap(self) -> Flags:
        return np.append(False, np.diff(self.times) > LONGEST_WAIT * self.step)

    def intervals(self) -> tuple[Floats, Floats]:
        """The time that each reading stands for, counted from one step before the first."""
        stop = self.times - self.times[0] + self.step
        return np.where(self.after_gap, stop - self.step, np.append(0, stop[:-1])), stop

    def irregularities(self) -> list[str]:
        waits = np.diff(self.times)
        gaps = self.after_gap[1:]
        notes = []
        if gaps.any():
            notes.append(
                f"{gaps.sum()} gap(s), {waits[gaps].sum():g} long in all, count as unobserved."
            )
        if np.mean(np.abs(waits[~gaps] / self.step - 1) > 0.2) > 0.05:
            notes.append(
                "Sampling is uneven. Modes are found reading by reading, so periods are rough."
            )
        return notes


def read_signal(
    path: PathLike,
    time: str | None = None,
    value: str | None = None,
    *,
    time_unit: str = "days",
    dates: DateOrder | None = None,
    timezone: str | None = None,
    **reading: Any,
) -> Signal:
    """A file of times and values. With two columns, they need no names."""
    table = Table(read_table(path, wanted=[name for name in (time, value) if name], **reading))
    names = list(table.frame.columns)
    dated = [name for name in names if holds_dates(table[name])]
    time = [*dated, *names][0] if time is None else table.name(time)
    others = [name for name in names if name != time]
    if value is None and len(others) != 1:
        raise SurvnetError(f"{path} has the columns {listing(names)}. Name one as data.value.")
    value = others[0] if value is None else table.name(value)
    if holds_dates(table[time]):
        clock = Clock(time_unit, dates, timezone)
        (seconds,) = clock.seconds([(table, time)])
        table.check(time, np.isnan(seconds), "the time is blank. Fill it in.")
        times = (seconds - seconds.min()) / clock.unit
    else:
        times = table.numbers(time)
    return Signal.of(table.numbers(value, blanks=True), times, name=str(value))
