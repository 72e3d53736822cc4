"""A log's column of how long each stop lasted."""

import re

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.notices import doubt
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import SECONDS, holds_dates, unit_spelt
from survnet.tables.cells.status import in_words

_DURATION = r".*\b(down ?time|down|duration|outage|m?ttr|repair|stop(page|ped)?|lost)\b.*"
_END = r"\b((end|finish|restart)(ed)?|until|restored|back|resumed|completed|closed)\b|\b(to|off)$"
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d))?(?: ?([AaPp])[Mm])?"
_UNITS = {
    "seconds": "s|secs?|seconds",
    "minutes": "mins?|minutes",
    "hours": "h|hrs?|hours",
    "days": "d|days",
}


def unit_named(name: object) -> str | None:
    words = in_words(name)
    return next((unit for unit, word in _UNITS.items() if re.search(rf"\b({word})\b", words)), None)


def sounds_like_duration(name: object) -> bool:
    return bool(re.fullmatch(_DURATION, in_words(name)))


def holds_durations(log: Table, name: str, times: str, date_numbers: str | None) -> bool:
    """And not the moments at which the stops ended. `times` is the column of their beginnings."""
    if not log.has(name) or holds_dates(log[name]):
        return False
    is_dated = not log.has(times) or holds_dates(log[times])  # one in several columns is a date
    return sounds_like_duration(name) or (is_dated and date_numbers in (None, "none"))


def _seconds_of_day(values: pd.Series) -> pd.Series:
    parts = values.astype(str).str.extract(_CLOCK)
    hour, minute, second = (pd.to_numeric(parts[place]) for place in range(3))
    half = parts[3].astype(str).str.casefold().map({"a": 0, "p": 12})
    return 3600 * hour.where(half.isna(), hour % 12 + half) + 60 * minute + second.fillna(0)


def _holds_clock_times(log: Table, name: str) -> bool:
    """17:00 may be a length too, so the column's name must say that it is an end."""
    cells = log[name].dropna().astype(str).str.strip()
    if not cells.str.fullmatch(_CLOCK).mean() > 0.5:
        return False
    if re.search(_END, in_words(name)) or cells.str.contains("[ap]m", case=False).any():
        return True
    if not sounds_like_duration(name):
        text = (
            f"Column {name!r} is taken as the length of each stop, so {cells.iloc[0]} is hours and "
            "minutes. If it is the time of day at which the stop ended, put 'end' in its name."
        )
        doubt("clock or length", text, name)
    return False


def _until_time_of_day(log: Table, name: str, times: str) -> Floats:
    """A stop that ends earlier in the day than it began has lasted over midnight."""
    began = _seconds_of_day(log[times])
    if not (began > 0).any():
        raise SurvnetError(
            f"Column {name!r} has the time of day at which each stop ended, but {times!r} has none "
            "for its start. Name that too, as in --time date+hour, or leave out restored."
        )
    ended = _seconds_of_day(log[name])
    log.blanked(name, ended.isna() & log[name].notna(), "cell(s) that are no time of day")
    return ((ended - began) % SECONDS["days"]).to_numpy(float)


def durations(log: Table, name: str, times: str) -> Floats:
    """In seconds; NaN for a blank. `times` is the column of the stops' beginnings."""
    values = log[name]
    if values.dtype.kind == "O" and _holds_clock_times(log, name):
        return _until_time_of_day(log, name, times)
    if (
        values.dtype.kind == "O"
        and values.dropna().astype(str).str.match(r"\s*\d.*?[:a-zA-Z]").mean() > 0.5
    ):
        texts = (
            values.astype("string").str.strip().str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        )
        values = pd.to_timedelta(texts.mask(texts.str.fullmatch(r"[\d.,]*")), errors="coerce")
        log.blanked(name, values.isna() & log[name].notna(), "cell(s) that are no duration")
    if values.dtype.kind == "m":
        seconds = values.dt.total_seconds().to_numpy(float)
    elif (unit := unit_spelt(log.unit_of_cells(name)) or unit_named(name)) in SECONDS:
        seconds = log.amounts(name) * SECONDS[str(unit)]
    else:
        raise SurvnetError(
            f"Column {name!r} does not say whether it is in minutes, hours or days. Put the unit "
            f"in its name, as in '{name} (hours)'."
        )
    log.check(name, seconds < 0, "the duration {} is negative. Correct it.")
    return np.asarray(seconds)
