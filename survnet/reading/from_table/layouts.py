"""What follows from knowing that a table holds lives, or readings."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats, Ints
from survnet.errors import listing
from survnet.notices import doubt
from survnet.options import Columns
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.status import Status

SURVIVOR = "(survivor)"


def numbered_lives(assets: pd.Categorical) -> Array:
    """Such as P7, then P7 #2."""
    names = pd.Series(np.asarray(assets, object))
    number = names.groupby(assets.codes).cumcount() + 1
    return names.where(number == 1, names + " #" + number.astype(str)).to_numpy()


def _without_repeats(table: Table, status: Status, columns: Columns) -> tuple[Table, Status]:
    """A unit that was installed once has one life, which its first failure ends."""
    born = table[columns.installed] if table.has(columns.installed) else 0
    keys = pd.DataFrame({"unit": np.asarray(table.labels(columns.unit)), "born": np.asarray(born)})
    if not keys.duplicated().any():
        return table, status
    ends = Clock.of(columns).seconds([(table, columns.time)])[0]
    order = np.lexsort((ends, ~status.failed))
    again = keys.iloc[order].duplicated().sort_index().to_numpy()
    doubt(
        "repeated lives",
        f"Failed units do not come back here, but {listing(keys['unit'][again].unique(), 4)} "
        "has more than one row. Only its first failure counts. Check the ids.",
    )
    return table.without(again, "a further row of one life"), status[~again]


def as_laid_out(table: Table, status: Status, columns: Columns) -> tuple[Table, Status]:
    """With the survivors that were given apart, and those of inspections that have no upper end."""
    if table.has(SURVIVOR):
        status = replace(status, failed=status.failed & ~table[SURVIVOR].to_numpy(bool))
    if columns.last_ok is not None and table[columns.time].dtype.kind in "iuf":
        open_ended = ~np.isfinite(table[columns.time].to_numpy(float))
        ends = table[columns.time].mask(open_ended, table[columns.last_ok])
        table = table.with_columns({columns.time: ends})
        status = replace(status, failed=status.failed & ~open_ended)
    if columns.layout == "lives" and columns.unit is not None and holds_dates(table[columns.time]):
        return _without_repeats(table, status, columns)
    return table, status


def at_last_rows(
    table: Table, status: Status, columns: Columns, codes: Ints, stop: Floats
) -> Status:
    """A unit's readings are of one life, so its status belongs to the last of them."""
    end = np.full(codes.max() + 1, -np.inf)
    np.maximum.at(end, codes, stop)
    last = stop == end[codes]
    fails = np.bincount(codes, status.failed & last) > 0
    table.check(
        columns.event or columns.time,
        status.failed & ~fails[codes],
        "the unit fails here and then runs on, so these are not the readings of one life. Give "
        "layout states (--layout states), or none.",
        skippable=False,
    )
    words = status.words if last[status.failed].all() else None
    return Status(status.failed & last, status.renewed & last, status.removed & last, words)


def until_next_reading(table: Table, columns: Columns, codes: Ints, stop: Floats) -> Floats | None:
    """Where each of a unit's rows repeats the end of its life, a row lasts until the next starts.

    Returns:
        Each row's own end, or NaN for one that starts too late. None for any other table.
    """
    if columns.start is None or codes.max() + 1 == len(codes):
        return None
    end = np.zeros(codes.max() + 1)
    end[codes] = stop
    if (stop != end[codes]).any():
        return None
    start = table.numbers(columns.start)
    if np.bincount(codes, start < stop).max() < 2:  # such rows are failures at one time
        return None
    order = np.lexsort((start, codes))
    following = pd.Series(start[order], order).groupby(codes[order]).shift(-1).sort_index()
    return np.where(start < stop, np.fmin(following, stop), np.nan)
