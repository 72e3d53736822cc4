"""The whole list of what a fleet rests on, as its reader is shown it."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.fleet.assumptions import Assumption, Assumptions
from survnet.fleet.records import Records
from survnet.fleet.table.time_units import time_unit_of
from survnet.options import OPTIONS

_GUESSED = "From the names and the content of the columns."


def _time_unit(fleet: Records) -> Assumption:
    if fleet.born is not None:
        evidence = "Dates become ages in days, unless another unit is stated."
    elif fleet.columns.described.time_unit:
        evidence = "The cells name it."
    else:
        evidence = "Only the name of the time's column tells."
    return Assumption.inferred(time_unit_of(fleet), evidence)


def _unknown_ages(fleet: Records) -> Assumption:
    count = 0 if fleet.oldest_entry is None else int((~np.isnan(fleet.oldest_entry)).sum())
    if not count:
        return Assumption.inferred(0, "Nothing speaks against the ages that the records give.")
    evidence = "So many lives were under way when their records open, and may have begun unseen."
    return Assumption.inferred(count, evidence)


def _fleet_size(fleet: Records) -> Assumption:
    size = fleet.weight[fleet.last].sum() if fleet.assets is None else len(pd.unique(fleet.assets))
    return Assumption.inferred(round(size), "The records name no other asset.")


def listed(fleet: Records, stated: dict[str, Any], guessed: dict[str, Any]) -> Assumptions:
    """What is `stated` outranks what was `guessed`, and that what the rows show."""
    shown = {
        "time_unit": _time_unit(fleet),
        "unknown_ages": _unknown_ages(fleet),
        "fleet_size": _fleet_size(fleet),
    }
    told = {name: Assumption.inferred(value, _GUESSED) for name, value in guessed.items()}
    told |= {name: Assumption.stated(value) for name, value in stated.items()}
    told = {name: own for name, own in told.items() if name in OPTIONS and not _is_off(own.value)}
    return fleet.assumed.with_more(shown | told)


def _is_off(value: Any) -> bool:
    return isinstance(value, str) and not value
