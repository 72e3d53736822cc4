"""Turning a table's dates into ages."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, warn
from survnet.fleet.columns import Table
from survnet.fleet.dates import Clock, Dated, holds_dates, literal, looks_like_date


def column_or_date(table: Table | None, name: str, value: object) -> Dated:
    """An option that names a column, or gives one date for all."""
    if table is None or not isinstance(value, str) or looks_like_date(value):
        return literal(name, value)
    return table, table.name(value)


def with_ages(
    table: Table,
    names: list[Any],
    installed: object,
    observed_until: object,
    clock: Clock,
) -> tuple[pd.DataFrame, Flags, Floats]:
    """The frame with the columns `names`, the time first, as ages.

    Also which rows had no time, being of units that still ran when observation ended; and the dates
    of installation, in the clock's unit.
    """
    time = names[0]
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
    running = np.isnan(moments[0])
    if observed_until is None:
        table.check(
            time,
            running,
            "the date is blank. If the unit still runs, give observed_until (--observed-until).",
        )
    else:
        end = moments.pop()[0]
        table.check(time, moments[0] > end, "{} is after observed_until. Correct one of them.")
        moments[0] = np.where(running, end, moments[0])
    table.check(time, moments[0] < began, "{} is before the installation. Correct one of them.")
    frame = table.frame.copy(deep=False)
    for name, seconds in zip(names, moments, strict=True):
        frame[name] = (seconds - began) / clock.unit
    return frame, running, began / clock.unit


def is_dated(table: Table, time: Any, installed: object) -> bool:
    dated = holds_dates(table[time]) or (installed is not None and table[time].isna().all())
    if installed is not None and not dated:
        raise SurvnetError(
            f"installed goes with dates, but {time!r} holds none. Leave it out, or if "
            "those are a spreadsheet's day numbers, format them as dates."
        )
    return bool(dated)


def without_newborns(frame: pd.DataFrame, time: Any, failed: Any) -> Any:
    """Which rows to keep: one from the moment of installation covers no time."""
    empty = (frame[time].to_numpy() == 0) & ~failed
    if empty.any():
        warn(f"{empty.sum()} row(s) at the moment of installation cover no time; left out.")
    return ~empty
