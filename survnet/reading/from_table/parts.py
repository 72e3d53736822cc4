"""The columns of one table, by the part that each plays."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing, suggestion
from survnet.notices import read_as
from survnet.options import COLUMN, LOGS, Columns, declared
from survnet.reading.from_table.layouts import (
    SURVIVOR,
)
from survnet.tables.cells.columns import Table, as_list, name_key
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import (
    parts_of,
)

_PARTS = [
    name
    for name, option in declared(Columns).items()
    if option.takes is COLUMN and option.group != LOGS
]


def remembered(table: Table, given: Columns) -> Columns:
    """With the table's own spelling of each name, and without what only held for this table."""
    if given.failure_mode and given.mode is None:
        raise SurvnetError("failure_mode needs the column of modes. Name it with mode (--mode).")
    wanted = {part: getattr(given, part) for part in _PARTS}
    if given.mode is not None and parts_of(given.mode, table.frame.columns):
        del wanted["mode"]  # it may be several columns, or the status itself
    missing = [name for name in wanted.values() if name is not None and not table.has(name)]
    if missing:
        known = table.frame.columns
        faults = (f"There is no column {name!r}. {suggestion(name, known)}" for name in missing)
        raise SurvnetError(" ".join(faults))
    parts = {part: table.name(name) for part, name in wanted.items() if name is not None}
    named = list(parts.values())
    if twice := {name for name in named if named.count(name) > 1}:
        raise SurvnetError(f"Column {listing(twice)} is given two parts. Name one for each.")
    if given.all_failed and "event" in parts:
        raise SurvnetError("Give either event or all_failed, not both.")
    if given.gaps and ("unit" not in parts or "start" in parts):
        raise SurvnetError("gaps needs a unit column, and no start column.")
    return replace(
        given,
        **parts,
        installed=None if given.installed is None else str(given.installed),
        covariates=None,
        categorical=(),
        all_failed=False,
        survivors=(),
        observed_until=None,
        bad_rows=None,
    )


def covariate_names(table: Table, wanted: Sequence[str] | None, columns: Columns) -> list[Any]:
    if wanted is None:
        named = [getattr(columns, part) for part in _PARTS]
        joined = [
            part
            for name in named
            if isinstance(name, str) and "+" in name
            for part in name.split("+")
        ]
        parts = set(map(name_key, [*(name for name in named if name is not None), *joined]))
        others = [
            name for name in table.frame.columns if name_key(name) not in parts and name != SURVIVOR
        ]
        return [name for name in others if not holds_dates(table[name])]
    names = list(dict.fromkeys(table.name(name) for name in as_list(wanted)))
    if leaks := [name for name in names if name in (columns.time, columns.event)]:
        raise SurvnetError(f"{listing(leaks)} is the outcome. Remove it from covariates.")
    return names


def covariates_of(table: Table, given: Columns, columns: Columns) -> dict[str, Any]:
    texts = {table.name(name) for name in given.categorical}
    return {
        str(name): table.covariate(name, categorical=name in texts, blank_codes=given.blank_codes)
        for name in covariate_names(table, given.covariates, columns)
    }


def weights_of(table: Table, column: str | None) -> Floats:
    if column is None:
        return np.broadcast_to(1.0, len(table.frame))
    weight = table.numbers(column)
    table.check(column, weight < 0, "the weight {} is negative. Correct it.")
    if not weight.all():
        read_as(
            "count zero",
            f"{(weight == 0).sum()} row(s) with 0 in {column!r} stand for no unit; left out.",
        )
    return weight


def last_ok_of(
    table: Table, column: str | None, stop: Floats, failed: Flags, order: Ints | slice
) -> Floats | None:
    if column is None:
        return None
    seen = table.numbers(column, blanks=True)
    table.check(
        column,
        failed & ((seen < 0) | (seen > stop)),
        "the last time seen working, {}, must lie between 0 and the row's time. Correct it.",
    )
    seen = np.where(failed & ~np.isnan(seen), seen, stop)
    return None if (seen == stop).all() else seen[order]
