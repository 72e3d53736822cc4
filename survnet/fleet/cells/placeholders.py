"""Dates that stand for "unknown" or "not yet"."""

import time

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.fleet.cells.dates import SECONDS, Dated
from survnet.notices import doubt, read_as

_YEAR = SECONDS["years"]
# Up to the first days of 1900, and from the last of 2098 on.
_EARLIEST = -69.99 * _YEAR
_LATEST = 128.99 * _YEAR


def not_yet(seconds: Floats) -> Flags:
    """In the far future; or in any future, where most dates are past."""
    future = seconds > time.time() + _YEAR
    if not future.any():
        return future
    return (seconds > _LATEST) | (future & (future.sum() < (seconds <= time.time()).sum()))


def _lone_epoch(seconds: Floats) -> Flags:
    """1 January 1970 is what a blank becomes, unless other dates lie near it."""
    at_epoch = np.abs(seconds) < SECONDS["days"]
    if at_epoch.any() and (at_epoch.all() or (np.abs(seconds[~at_epoch]) < 10 * _YEAR).any()):
        return np.zeros_like(at_epoch)
    return at_epoch


def check_records(dated: Dated, seconds: Floats) -> None:
    table, name = dated
    table.check(
        name,
        (seconds < _EARLIEST) | _lone_epoch(seconds) | not_yet(seconds),
        "{} looks like a placeholder, and no real date. Correct it.",
    )


def check_installations(dated: Dated, seconds: Floats) -> None:
    table, name = dated
    table.check(
        name,
        (seconds < _EARLIEST) | (seconds > _LATEST),
        "{} looks like a placeholder, and no real date. Correct it.",
    )
    if (lone := _lone_epoch(seconds)).any():
        doubt(
            "placeholder date",
            f"Column {name!r}, {table.place(int(np.argmax(lone)))}: 1970-01-01 is taken as a real "
            f"date in {lone.sum():,} row(s). If it stands for an unknown one, correct it.",
            name,
        )


def without_open_ends(dated: Dated, seconds: Floats, last_record: float) -> Floats:
    """A removal in the future, or long after the last record, has not happened."""
    table, name = dated
    open_ended = (seconds > max(time.time(), last_record)) | (seconds > last_record + 2 * _YEAR)
    open_ended |= (seconds < _EARLIEST) | _lone_epoch(seconds)
    if open_ended.any():
        first = int(np.argmax(open_ended))
        read_as(
            "open-ended dates",
            f"Column {name!r} has {open_ended.sum():,} date(s) far from the records, such as "
            f"{table[name].iloc[first]} ({table.place(first)}). They mean still in service.",
            name,
        )
    return np.where(open_ended, np.nan, seconds)
