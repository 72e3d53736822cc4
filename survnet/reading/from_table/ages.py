"""Turning a table's dates into ages."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import Ambiguous, SurvnetError
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import (
    SECONDS,
    Clock,
    as_timestamps,
    column_or_date,
    holds_dates,
    literal,
    local_day,
    names_zone,
)
from survnet.tables.cells.placeholders import check_installations, check_records, not_yet


def _step_before_first_row(table: Table, time: Any, clock: Clock) -> Any:
    """A reading stands for the time since the one before, and so does a unit's first."""
    seconds = pd.Series(clock.seconds([(table, time)])[0])
    unit = table.units(table.unit)[0]
    steps = seconds.sort_values().groupby(unit[seconds.argsort().to_numpy()]).diff()
    step = steps[steps > 0].median() if (steps > 0).any() else clock.unit
    began = seconds.groupby(unit).transform("min") - step
    zoned = bool(clock.timezone) or names_zone(table[time])
    return as_timestamps(began, utc=zoned).set_axis(table.frame.index)


def _no_end(table: Table, time: Any, running: Flags, known: Floats, clock: Clock) -> Ambiguous:
    latest = local_day(
        np.ceil(np.nanmax(known) / SECONDS["days"]) * SECONDS["days"], clock.timezone
    )
    return Ambiguous(
        f"Column {time!r}, {table.place(int(np.argmax(running)))}: the date is blank, or yet to "
        f"come, in {running.sum():,} row(s). If those units still run, give the day up to which "
        "that is known, with observed_until (--observed-until).",
        [("They ran up to the latest date in the table", {"observed_until": latest})],
    )


def with_ages(
    table: Table,
    names: list[Any],
    installed: object,
    observed_until: object,
    clock: Clock,
    *,
    from_first_row: bool = False,
) -> tuple[Table, Flags, Floats]:
    """The table with the columns `names`, the time first, as ages.

    Also which rows had no time, being of units that still ran when observation ended; and the dates
    of installation, in the clock's unit.
    """
    time = names[0]
    if installed is None and from_first_row and table.unit is not None:
        installed = "(first row)"
        table = table.with_columns({installed: _step_before_first_row(table, time, clock)})
    if installed is None:
        raise SurvnetError(
            f"Column {time!r} holds dates, and ages need a beginning. Give installed "
            "(--installed): a column of installation dates, or one date for all."
        )
    dated = [column_or_date(table, "installed", installed), *((table, name) for name in names)]
    if observed_until is not None:
        dated.append(literal("observed_until", observed_until))
    began, *moments = clock.seconds(dated)
    if len(began) > 1 and table.unit is not None:  # often written on a unit's first row only
        began = pd.Series(began).groupby(table.units(table.unit)[0]).transform("first").to_numpy()
    dated[0][0].check(dated[0][1], np.isnan(began), "the date is blank. Fill it in.")
    check_installations(dated[0], began)
    running = np.isnan(moments[0]) | not_yet(moments[0])
    check_records((table, time), np.where(running, np.nan, moments[0]))
    if observed_until is None:
        if running.any():
            raise _no_end(table, time, running, np.append(moments[0][~running], began), clock)
    else:
        end = moments.pop()[0]
        table.check(
            time, ~running & (moments[0] > end), "{} is after observed_until. Correct one of them."
        )
        moments[0] = np.where(running, end, moments[0])
    table.check(time, moments[0] < began, "{} is before the installation. Correct one of them.")
    ages = {
        name: (moment - began) / clock.unit for name, moment in zip(names, moments, strict=True)
    }
    return table.with_columns(ages), running, began / clock.unit


def is_dated(table: Table, time: Any, installed: object) -> bool:
    dated = holds_dates(table[time]) or (installed is not None and table[time].isna().all())
    if installed is not None and not dated:
        raise SurvnetError(
            f"installed goes with dates, but {time!r} holds none. Leave it out, or if "
            "those numbers are dates, say how with date_numbers (--date-numbers)."
        )
    return bool(dated)
