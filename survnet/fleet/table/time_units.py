"""The unit of a fleet's ages, for wording."""

from dataclasses import replace
from typing import TypeVar

from survnet.fleet.records import Records
from survnet.tables.cells.dates import SECONDS, unit_in_name

# In a config: the dates or the time column say what the unit is.
NO_UNIT = "time units"
_Fleet = TypeVar("_Fleet", bound=Records)


def time_unit_of(fleet: Records) -> str:
    """The one that was stated or written in the cells; or days, for dates; or else the one in the
    time column's name."""
    described = fleet.columns.described
    if described.time_unit or fleet.born is not None:
        return described.time_unit or "days"
    return unit_of_column(described.time)


def unit_of_column(name: str) -> str:
    return unit_in_name(name) or f"units of {name!r}"


def with_time_unit(fleet: _Fleet, unit: str) -> _Fleet:
    """For ages whose unit nothing has said so far."""
    if time_unit_of(fleet) in SECONDS or fleet.columns.time_unit or fleet.columns.logs:
        return fleet
    return replace(fleet, columns=replace(fleet.columns, time_unit=unit))
