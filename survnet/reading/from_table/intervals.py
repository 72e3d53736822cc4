"""Checking that a table's rows form ordered (start, stop] intervals within each unit."""

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Flags, Floats, Ints
from survnet.options import Columns
from survnet.tables.cells.columns import Table


def row_order(codes: Ints, stop: Floats) -> Ints | slice:
    """What sorts rows by unit and time; a slice when they already are."""
    if _in_order(codes, stop):
        return slice(None)
    # A stable sort by unit, as one quick sort of plain integers. Times are then often in order.
    order = np.sort(codes.astype(np.int64) * len(codes) + np.arange(len(codes))) % len(codes)
    return order if _in_order(codes[order], stop[order]) else np.lexsort((stop, codes))


def _in_order(codes: Ints, stop: Floats) -> bool:
    step = np.diff(codes)
    return bool(((step > 0) | ((step == 0) & (stop[1:] >= stop[:-1]))).all())


def checked_starts(
    table: Table, columns: Columns, order: Ints | slice, codes: Ints, stop: Floats, event: Flags
) -> Floats:
    """The start of each sorted row. A failure tied with the row before gets start == stop."""

    def check(column: str, bad: Flags, problem: str) -> None:
        if bad.any():
            unsorted = np.empty_like(bad)
            unsorted[order] = bad
            table.check(column, unsorted, problem)

    check(columns.time, stop <= 0, "the time {} is not above 0. Count age from installation.")
    follows = np.append(False, codes[1:] == codes[:-1])
    previous = np.where(follows, np.roll(stop, 1), 0.0)
    if columns.start is None:
        # Two failures of one system at one time are data; two readings at one time are a mistake.
        tied = event & np.roll(event, 1)
        check(
            columns.time,
            (stop == previous) & ~tied,
            "the unit has two rows at time {}. Remove one, or give them separate times.",
        )
        return previous
    start = table.numbers(columns.start)[order]
    check(columns.start, start < 0, "the start {} is negative. Count age from installation.")
    start = np.where(np.abs(start - previous) <= TIME_TOLERANCE * previous, previous, start)
    tied = event & np.roll(event, 1) & follows & (stop == previous) & (start == stop)
    check(
        columns.time,
        (stop <= start) & ~tied,
        f"the stop {{}} is not after its start in {columns.start!r}. Give the row a length.",
    )
    check(
        columns.start,
        start < previous,
        "the start {} overlaps the unit's previous row. Trim one of the two rows.",
    )
    return start
