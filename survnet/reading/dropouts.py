"""A meter that drops and comes back, as when its link fails for one reading."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.notices import doubt
from survnet.tables.cells.columns import Table, name_key

# No meter gains this many times what it does in 19 steps of 20.
_LEAP = 3.0


def _dropouts(asset: Ints, at: Floats, values: Floats) -> Flags:
    """The readings that leave the meter's course by a leap, after which it goes on as it had.

    A meter that was replaced or reset climbs again at its usual pace, and has none.
    """
    found = np.zeros(len(values), bool)
    rows = np.flatnonzero(~np.isnan(values))
    rows = rows[np.lexsort((at[rows], asset[rows]))]
    meter, owner = values[rows], asset[rows]
    steps = np.where(np.diff(owner) == 0, np.diff(meter), np.nan)
    if not (steps < 0).any() or not (steps > 0).any():
        return found
    paces = steps / np.maximum(np.diff(at[rows]), 1e-300)
    leaps = np.flatnonzero(paces > _LEAP * np.quantile(paces[steps > 0], 0.95))
    falls = np.flatnonzero(steps < 0)
    for fall, following in zip(falls, [*falls[1:], len(steps)], strict=True):
        back = leaps[(leaps > fall) & (leaps < following)][:1]
        if len(back) and owner[back[0]] == owner[fall] and meter[back[0] + 1] >= meter[fall]:
            found[rows[fall + 1 : back[0] + 1]] = True
        elif fall - 1 in leaps and meter[fall + 1] >= meter[fall - 1]:
            found[rows[fall]] = True
    return found


def _without_dropouts(table: Table, column: str, asset: Ints, at: Floats, values: Floats) -> Floats:
    """`values` are the meter's, in the order of the `table`."""
    odd = _dropouts(asset, at, values)
    if odd.any():
        first = int(np.argmax(odd))
        doubt(
            "meter drops out",
            f"The meter {column!r} leaves its course and comes back in {odd.sum():,} reading(s), "
            f"which are taken as blanks. The first is {values[first]:g}, in {table.place(first)}.",
            column,
        )
    return np.where(odd, np.nan, values)


def with_steady_meter(
    table: Table, usage: str | None, asset: Ints, at: Floats, covariates: dict[str, Any]
) -> dict[str, Any]:
    """With the dropouts of the meter by which units age, `usage`, as blanks."""
    return {
        name: _without_dropouts(table, name, asset, at, values)
        if name_key(name) == name_key(usage) and not isinstance(values, pd.Categorical)
        else values
        for name, values in covariates.items()
    }
