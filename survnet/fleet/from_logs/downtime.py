"""A log's column of how long each stop lasted."""

import re

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.fleet.cells.columns import Table
from survnet.fleet.cells.dates import SECONDS, holds_dates, unit_spelt
from survnet.fleet.cells.status import in_words

_DURATION = r".*\b(down ?time|down|duration|outage|m?ttr|repair|stop(page|ped)?|lost)\b.*"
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
    return sounds_like_duration(name) or (
        holds_dates(log[times]) and date_numbers in (None, "none")
    )


def durations(log: Table, name: str) -> Floats:
    """In seconds; NaN for a blank."""
    values = log[name]
    if values.dtype.kind == "O" and values.astype(str).str.contains(r"\d\s*[:a-zA-Z]").any():
        texts = (
            values.astype("string").str.strip().str.replace(r"^(\d+:\d\d)$", r"\1:00", regex=True)
        )
        values = pd.to_timedelta(texts.mask(texts.str.fullmatch(r"[\d.,]*")), errors="coerce")
        problem = "{} is no duration. Write it as 1:30 or 90min."
        log.check(name, values.isna() & log[name].notna(), problem)
    if values.dtype.kind == "m":
        seconds = values.dt.total_seconds().to_numpy(float)
    elif (unit := unit_spelt(log.unit_of_cells(name)) or unit_named(name)) in SECONDS:
        seconds = log.numbers(name, blanks=True) * SECONDS[str(unit)]
    else:
        raise SurvnetError(
            f"Column {name!r} does not say whether it is in minutes, hours or days. Put the unit "
            f"in its name, as in '{name} (hours)'."
        )
    log.check(name, seconds < 0, "the duration {} is negative. Correct it.")
    return np.asarray(seconds)
