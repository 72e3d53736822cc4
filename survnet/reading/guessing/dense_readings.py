"""Whether readings are far denser than any decision needs, and over what time to average them."""

from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.notices import held_notices
from survnet.options import LogOptions
from survnet.reading.columns.content import column_of, ids_of, is_numeric, taken_by
from survnet.reading.frames import Frames
from survnet.reading.sources import HEAD_ROWS
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.preparing import found_in

_WINDOWS = {"24h": 86_400, "4h": 14_400, "1h": 3600}
_WINDOWS_PER_LIFE = 120
_WINDOWS_PER_DECISION = 5
_READINGS_PER_WINDOW = 4


def _seconds(frame: pd.DataFrame, name: Any, options: dict[str, Any]) -> pd.Series:
    keys = ("unit", "time", "dates", "timezone")
    given: dict[str, Any] = {key: options.get(key) for key in keys}
    clock = Clock.of(LogOptions(**given))
    table = Table(frame)
    return pd.Series(clock.seconds([(table, table.name(name))])[0], frame.index)


def _step_and_life(
    frames: Frames, readings: pd.DataFrame, options: dict[str, Any]
) -> tuple[float, float]:
    """In seconds. The life is the log's time per entry, which errs on the short side."""
    times = _seconds(readings, options["time"], options).sort_values()
    steps = times.groupby(ids_of(readings, options["unit"])).diff()
    log = frames.entries[0]
    dates = _seconds(log, found_in(Table(log), options.get("log_time"), options["time"]), options)
    assets = ids_of(log, found_in(Table(log), options.get("log_unit"), options["unit"])).nunique()
    entries = sum(map(len, frames.entries))
    return steps[steps > 0].median(), (dates.max() - dates.min()) * assets / entries


def guess_window(frames: Frames, options: dict[str, Any], interval: float | None) -> str | None:
    """Only for a long table of dated numbers, of which a mean loses no column."""
    readings = frames.readings
    if readings is None or len(readings) < 0.9 * HEAD_ROWS or not frames.entries:
        return None
    if {"window", "tag", "categorical"} & set(options):
        return None
    sensors = readings.drop(columns=taken_by(options, readings), errors="ignore")
    if sensors.empty or not all(is_numeric(values) for _, values in sensors.items()):
        return None
    try:
        with held_notices():
            if not holds_dates(column_of(readings, options["time"])):
                return None
            step, life = _step_and_life(frames, readings, options)
    except SurvnetError:  # it comes again when the files are read, with all else that is wrong
        return None
    longest = life / _WINDOWS_PER_LIFE
    if interval is not None:
        unit = Clock(options.get("time_unit") or "days").unit
        longest = min(longest, interval * unit / _WINDOWS_PER_DECISION)
    fitting = (
        name for name, size in _WINDOWS.items() if _READINGS_PER_WINDOW * step <= size <= longest
    )
    return next(fitting, None)
