"""How each failure came about."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags
from survnet.errors import SurvnetError, suggestion
from survnet.notices import read_as
from survnet.tables.cells.columns import Table, as_category, holds_any, name_key
from survnet.tables.cells.preparing import parts_of
from survnet.tables.cells.status import NO, YES

UNKNOWN = "unknown"


def _from_flags(table: Table, columns: Sequence[str]) -> Array:
    modes = np.full(len(table), "", object)
    for column in columns:
        known = holds_any(table[column], [*YES, *NO, ""])
        table.check(
            column, ~known, "{} is no yes or no, as the flag of a mode must be. Correct it."
        )
        modes[holds_any(table[column], list(YES))] += f"+{table.name(column)}"
    return np.array([mode[1:] or None for mode in modes], object)


def read_modes(table: Table, column: str, failed: Flags) -> pd.Categorical:
    """Missing where a row did not fail. A failure with no mode is of the mode "unknown"."""
    columns = parts_of(column, table.frame.columns) or [table.name(column)]
    if len(columns) > 1:
        modes = _from_flags(table, columns)
    else:
        modes = np.array(as_category(table[column]), object)
    if (blank := failed & pd.isna(modes)).any():
        read_as(
            "unknown mode",
            f"{blank.sum():,} failure(s) have no mode in {column!r}, and count as {UNKNOWN!r}.",
            column,
        )
        modes[blank] = UNKNOWN
    modes[~failed] = None
    return as_category(modes)


def wanted_modes(known: Sequence[str], wanted: Sequence[str]) -> list[str]:
    """As the records spell them."""
    spelt = {name_key(mode): mode for mode in known}
    for mode in wanted:
        if name_key(mode) not in spelt:
            raise SurvnetError(f"The records have no mode {mode!r}. {suggestion(mode, known)}")
    return [spelt[name_key(mode)] for mode in wanted]
