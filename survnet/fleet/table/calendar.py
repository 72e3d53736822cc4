"""A dated fleet on the calendar. Dates are in the fleet's time units since 1970."""

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats
from survnet.fleet.table.cutting import cut_at
from survnet.fleet.table.fleet import Fleet
from survnet.tables.cells.dates import Clock


def dates_of(fleet: Fleet, ages: Floats) -> Floats:
    """Per row."""
    assert fleet.born is not None
    return fleet.born[fleet.codes] + ages


def present(fleet: Fleet) -> float | None:
    """Where the records end; not at the very latest date, which may be mistyped."""
    if fleet.born is None:
        return None
    ends = fleet.born + fleet.stop[fleet.last]
    running = ends[~fleet.retired]
    return float(np.quantile(running if running.size else ends, 0.98, method="higher"))


def seconds_per_unit(fleet: Fleet) -> float:
    """Of a dated fleet's ages."""
    return Clock.of(fleet.columns.described).unit


def day_of(date: float, fleet: Fleet) -> str:
    return str(pd.Timestamp(round(date * seconds_per_unit(fleet)), unit="s").date())


def days_of(dates: Floats, fleet: Fleet) -> Array:
    """As ISO texts; blank for a date that is missing, or centuries away."""
    seconds = dates * seconds_per_unit(fleet)
    known = np.abs(seconds) < 1e10
    stamps = np.where(known, seconds, 0).round().astype("datetime64[s]")
    return np.where(known, np.datetime_as_string(stamps, "D"), "").astype(object)


def cut_on(fleet: Fleet, date: float) -> tuple[Fleet, Flags]:
    """The fleet with a row's edge at `date`, and which of its rows come after that.

    A row whose readings were taken at its stop stays whole, and counts as of then.
    """
    if fleet.known_at_start:
        fleet = cut_at(fleet, np.array([date]), dates_of(fleet, fleet.start))[0]
    return fleet, dates_of(fleet, fleet.stop) > date + 1e-9 * abs(date)
