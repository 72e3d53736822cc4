"""Meters that wrap round or are replaced, so that the time falls while the unit grows older."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import Ambiguous, SurvnetError, as_flags
from survnet.notices import doubt
from survnet.options import Columns
from survnet.tables.cells.columns import Table, as_label
from survnet.tables.cells.dates import Clock, holds_dates

# A fall of a smaller share is a misreading, not a new count.
_FALL = 0.4


def _reading_dates(table: Table, columns: Columns, codes: Ints) -> tuple[Any, Floats] | None:
    """A column that has another date for each of a unit's rows."""
    names = [columns.last_seen] if columns.last_seen else table.frame.columns
    for name in names:
        if holds_dates(table[name]):
            try:
                seconds = Clock.of(columns).seconds([(table, name)])[0]
            except SurvnetError:  # these dates are not needed, so they need not be clear
                continue
            pairs = pd.DataFrame({"unit": codes, "date": seconds})
            if pairs["date"].notna().all() and pairs.duplicated().mean() < 0.1:
                return name, seconds
    return None


def _wrap_point(times: Floats) -> int:
    ten = 10 ** int(np.ceil(np.log10(times.max() + 1)))
    return 65_536 if 50_000 < times.max() < 65_536 else ten


def _report(table: Table, columns: Columns, order: Ints, falls: Any, dates: Any) -> None:
    times = table[columns.time].to_numpy()[order]
    at = int(np.argmax(falls))
    where = (
        f"Column {columns.time!r}, {table.place(order[at])}: the time falls from "
        f"{as_label(times[at - 1])} to {as_label(times[at])}"
    )
    wraps = {"meter": _wrap_point(times)}
    if dates is None:
        doubt(
            "meter falls",
            f"{where}, and the rows are sorted by it. If the meter wraps, add {as_flags(wraps)}.",
        )
        return
    raise Ambiguous(
        f"{where} while {dates[0]!r} rises; there are {falls.sum():,} such falls. If the age "
        "restarts with each life, give each life its own id, or read the events as a log.",
        [
            (f"The meter wraps at {wraps['meter']:,}", wraps),
            ("It was replaced by one that began at 0", {"meter": "replaced"}),
            ("The times are right as they stand", {"meter": "trusted"}),
        ],
    )


def unwrapped(table: Table, columns: Columns, codes: Ints, times: Floats) -> Floats:
    """In the order of a column of dates, or else of the rows."""
    if columns.meter == "trusted" or codes.max() + 1 == len(codes):
        return times
    dates = _reading_dates(table, columns, codes)
    if (
        dates is None
        and not ((codes[1:] == codes[:-1]) & (times[1:] < times[:-1])).any()
        and columns.meter is None
    ):
        return times
    order = (
        np.argsort(codes, kind="stable") if dates is None else np.lexsort((times, dates[1], codes))
    )
    unit = codes[order]
    read = times[order]
    follows = np.append(False, np.diff(unit) == 0)
    before = np.roll(read, 1)
    falls = follows & (read < before * (1 - _FALL))
    if columns.meter is None:
        # Rows in no order fall half of the time.
        in_order = (
            dates is not None
            or (follows & (read < before)).sum() == falls.sum() < follows.sum() / 4
        )
        if falls.any() and in_order and columns.start is None:
            _report(table, columns, order, falls, dates)
        return times
    lost = before if columns.meter == "replaced" else pd.to_numeric(columns.meter, errors="coerce")
    if columns.start is not None or not np.all(
        lost >= (0 if columns.meter == "replaced" else read.max())
    ):
        raise SurvnetError(
            "meter must be replaced, trusted, or the value at which it wraps, above every time. It "
            "goes with no start column."
        )
    whole = np.empty_like(times)
    whole[order] = read + pd.Series(falls * lost).groupby(unit).cumsum().to_numpy()
    return whole
