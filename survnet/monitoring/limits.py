"""Crossings of safe limits, as failures of a repairable system."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.notices import read_as
from survnet.reading.route import fleet_of_rows
from survnet.reading.signals import Signal


def checked_limits(lower: float | None, upper: float | None) -> tuple[float, float]:
    limits = (-np.inf if lower is None else lower, np.inf if upper is None else upper)
    if not limits[0] < limits[1] or not np.isfinite(limits).any():
        raise SurvnetError("Give a lower or an upper safe limit, or both with lower below upper.")
    return limits


def outside(values: Floats, lower: float | None, upper: float | None) -> Ints:
    """-1 below the lower limit, 1 above the upper, and 0 on or between them."""
    low, high = checked_limits(lower, upper)
    return (values > high).astype(int) - (values < low)


def exceedances(
    values: Any, times: Any = None, *, lower: float | None = None, upper: float | None = None
) -> Fleet:
    """One unit that fails at the first reading of each excursion beyond a limit.

    Ages count from one step before the first reading. Gaps are not time at risk.
    """
    signal = Signal.of(values, times)
    side = outside(signal.values, lower, upper)
    (start, stop) = signal.intervals()
    if side[0]:
        read_as(
            "begins beyond a limit",
            "The series begins beyond a limit. That excursion began earlier, and is not counted.",
        )
    begins = (side != 0) & (np.diff(side, prepend=side[0]) != 0)
    frame = pd.DataFrame({"unit": "process", "start": start, "time": stop, "exceeded": begins})
    fleet = fleet_of_rows(frame, time="time", start="start", event="exceeded", unit="unit")
    return fleet.spells()[0]
