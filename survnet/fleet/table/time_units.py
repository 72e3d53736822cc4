"""The unit of a fleet's ages, for wording."""

from dataclasses import replace
from typing import TypeVar

from survnet.fleet.cells.columns import UNIT_OF_AGES
from survnet.fleet.cells.dates import SECONDS, unit_in_name
from survnet.fleet.records import Records
from survnet.options import OPTIONS

# In a config: the dates or the time column say what the unit is.
NO_UNIT = "time units"
_Fleet = TypeVar("_Fleet", bound=Records)


def time_unit_of(fleet: Records) -> str:
    """That of its dates, or the one given, or the one in the time column's name."""
    options = fleet.columns.logs or fleet.columns
    if fleet.born is not None or options.time_unit != OPTIONS["time_unit"].default:
        return options.time_unit
    return (options.habits or {}).get(UNIT_OF_AGES) or unit_of_column(options.time)


def unit_of_column(name: str) -> str:
    return unit_in_name(name) or f"units of {name!r}"


def with_time_unit(fleet: _Fleet, unit: str) -> _Fleet:
    """For ages whose unit nothing has said so far."""
    if time_unit_of(fleet) in SECONDS or fleet.columns.logs:
        return fleet
    habits = (fleet.columns.habits or {}) | {UNIT_OF_AGES: unit}
    return replace(fleet, columns=replace(fleet.columns, habits=habits))
