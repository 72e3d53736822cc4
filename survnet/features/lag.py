"""Readings from a fixed number of rows before."""

import numpy as np

from survnet.features.encoding import NamedColumns, State
from survnet.fleet.table.fleet import Fleet


def lagged(
    columns: NamedColumns, fleet: Fleet, before: State, lag: int
) -> tuple[NamedColumns, NamedColumns, State]:
    """What governs each row, what governs the next, and each unit's last `lag` readings.

    Until a unit has that many, its first reading stands in.
    """
    at_start = {}
    at_stop = {}
    after = {}
    # Each unit's rows, with room for its remembered readings in front of them.
    place = np.arange(len(fleet)) + lag * (fleet.codes + 1)
    room = np.arange(-lag, 0)
    for name, values in columns.items():
        key = f"last rows of {name}"
        opening = values[fleet.first, None]
        remembered = before.get(key, opening)
        padded = np.empty(len(fleet) + lag * fleet.n_units)
        padded[place] = values
        padded[place[fleet.first, None] + room] = np.where(
            np.isnan(remembered), opening, remembered
        )
        at_start[name] = padded[place - lag]
        at_stop[name] = padded[place - lag + 1]
        after[key] = padded[place[fleet.last, None] + room + 1]
    return at_start, at_stop, after
