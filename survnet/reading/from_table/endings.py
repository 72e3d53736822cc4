"""Which units a table marks as removed."""

import time
from dataclasses import replace

import numpy as np

from survnet.arrays import Flags
from survnet.errors import SurvnetError, listing
from survnet.tables.cells.columns import Table, as_category, name_key
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.placeholders import without_open_ends
from survnet.tables.cells.status import NO, YES


def marked_removed(table: Table, column: str, clock: Clock) -> Flags:
    """Per row, from a yes or no, or from a time that is blank while in service."""
    if holds_dates(table[column]):
        seconds = replace(clock, usual_order="day-first").seconds([(table, column)])[0]
        return ~np.isnan(without_open_ends((table, column), seconds, time.time()))
    if table[column].dtype.kind in "iuf":
        return np.nan_to_num(table.numbers(column, blanks=True)) > 0
    values = as_category(table[column])
    words = [name_key(label) for label in values.categories]
    if unknown := [word for word in words if word not in YES | NO | {"f"}]:
        raise SurvnetError(
            f"Column {column!r} says which units were removed, but holds {listing(unknown)}. "
            "Use yes and no, or a date that is blank while in service."
        )
    return np.array([*(word in YES for word in words), False])[values.codes]
