"""The unit of a fleet's ages, for wording."""

import re

from survnet.fleet.cells.columns import name_key
from survnet.fleet.table.fleet import Fleet
from survnet.options import OPTIONS

# In a config: the dates or the time column say what the unit is.
NO_UNIT = "time units"
_TIME_UNITS = {
    "hour|hrs|_h$": "hours",
    "day": "days",
    "week": "weeks",
    "month": "months",
    "year": "years",
    "cycle": "cycles",
    "mile": "miles",
    "km": "km",
    "second": "seconds",
    "minute": "minutes",
}


def time_unit_of(fleet: Fleet) -> str:
    """That of its dates, or the one given, or the one in the time column's name."""
    options = fleet.columns.logs or fleet.columns
    if fleet.born is not None or options.time_unit != OPTIONS["time_unit"].default:
        return options.time_unit
    return unit_of_column(options.time)


def unit_of_column(name: str) -> str:
    return unit_in_name(name) or f"units of {name!r}"


def unit_in_name(name: object) -> str | None:
    key = name_key(name)
    return next((unit for pattern, unit in _TIME_UNITS.items() if re.search(pattern, key)), None)
