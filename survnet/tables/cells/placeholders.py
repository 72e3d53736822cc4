"""Dates that stand for "unknown" or "not yet"."""

import re
import time
from itertools import pairwise

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.notices import read_as
from survnet.tables.cells.dates import SECONDS, Dated

_YEAR = SECONDS["years"]
# Up to the first days of 1900, and from the last of 2098 on.
_EARLIEST = -69.99 * _YEAR
# Before 1750, a year is mistyped.
_TOO_EARLY = -220 * _YEAR
_LATEST = 128.99 * _YEAR
_APART = 10 * _YEAR
_FIRST_DAY = re.compile(r"(1[6-8]\d\d|190\d|1950|1969|1970|1980)-(01-0[12]|12-3[01])")


def not_yet(seconds: Floats) -> Flags:
    """In the far future; or in any future, where most dates are past."""
    future = seconds > time.time() + _YEAR
    if not future.any():
        return future
    return (seconds > _LATEST) | (future & (future.sum() < (seconds <= time.time()).sum()))


def _defaults(seconds: Floats) -> Flags:
    """A system writes a blank as its first day: a turn of the year, far before every real date."""
    days = np.floor(seconds / SECONDS["days"] + 0.5)
    distinct = np.unique(days[~np.isnan(days)])
    found = np.zeros(len(seconds), bool)
    for day, following in pairwise(distinct[:3]):
        apart = (following - day) * SECONDS["days"] > _APART
        if not (apart and _FIRST_DAY.fullmatch(str(np.datetime64(int(day), "D")))):
            break
        found |= days == day
    # Up to 1900 such a day needs no gap after it. A date that was given as a year is none.
    early = distinct[distinct * SECONDS["days"] < _EARLIEST]
    firsts = [day for day in early if _FIRST_DAY.fullmatch(str(np.datetime64(int(day), "D")))]
    is_odd = np.isin(days, firsts) | (seconds < _TOO_EARLY)
    return found | (is_odd & (seconds % (_YEAR / 2) != 0))


def check_records(dated: Dated, seconds: Floats) -> None:
    table, name = dated
    table.check(
        name,
        _defaults(seconds) | not_yet(seconds),
        "{} looks like a placeholder, and no real date. Correct it.",
    )


def check_installations(dated: Dated, seconds: Floats) -> None:
    table, name = dated
    table.check(
        name,
        _defaults(seconds) | (seconds > _LATEST),
        "{} looks like a placeholder, and no real date. Correct it.",
    )


def without_unknown_installations(dated: Dated, seconds: Floats) -> Floats:
    """A register may leave an installation blank, so a placeholder there costs no asset."""
    table, name = dated
    unknown = _defaults(seconds) | (seconds > _LATEST)
    table.blanked(name, unknown, "placeholder(s) for an unknown date")
    return np.where(unknown, np.nan, seconds)


def without_open_ends(dated: Dated, seconds: Floats, last_record: float) -> Floats:
    """A removal in the future, or long after the last record, has not happened."""
    table, name = dated
    open_ended = (seconds > max(time.time(), last_record)) | (seconds > last_record + 2 * _YEAR)
    open_ended |= _defaults(seconds)
    if open_ended.any():
        first = int(np.argmax(open_ended))
        read_as(
            "open-ended dates",
            f"Column {name!r} has {open_ended.sum():,} date(s) far from the records, such as "
            f"{table[name].iloc[first]} ({table.place(first)}). They mean still in service.",
            name,
        )
    return np.where(open_ended, np.nan, seconds)
