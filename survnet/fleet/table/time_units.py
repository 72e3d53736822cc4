"""The unit of a fleet's ages, for wording."""

from survnet.fleet.cells.dates import unit_in_name
from survnet.fleet.records import Records
from survnet.options import OPTIONS

# In a config: the dates or the time column say what the unit is.
NO_UNIT = "time units"


def time_unit_of(fleet: Records) -> str:
    """That of its dates, or the one given, or the one in the time column's name."""
    options = fleet.columns.logs or fleet.columns
    if fleet.born is not None or options.time_unit != OPTIONS["time_unit"].default:
        return options.time_unit
    return unit_of_column(options.time)


def unit_of_column(name: str) -> str:
    return unit_in_name(name) or f"units of {name!r}"
