"""The fleet as it stands: with the lives that began as its records ended."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet
from survnet.tables.cells.columns import pick


def with_new_lives(fleet: Fleet) -> Fleet:
    """Each has one row of no length, with its asset's fixed traits and no reading yet."""
    if fleet.succeeded is None or not fleet.succeeded.any():
        return fleet
    old = np.flatnonzero(fleet.succeeded)
    unit = np.sort(np.append(np.arange(fleet.n_units), old), kind="stable")
    is_new = np.append(False, np.diff(unit) == 0)
    doubled = fleet.of_units(unit)
    fleet = doubled.take(~is_new[doubled.codes] | (np.diff(doubled.codes, append=len(unit)) > 0))
    new = is_new[fleet.codes]
    numbers = [re.fullmatch(r"(.*?)(?: #(\d+))?", name) for name in fleet.units[is_new]]
    units = fleet.units.copy()
    units[is_new] = [f"{found[1]} #{int(found[2] or 1) + 1}" for found in numbers if found]
    asset = fleet.groups[fleet.codes]
    others = np.where(new, -1, np.arange(len(fleet)))
    covariates = {
        name: values
        if (pd.Series(values).groupby(asset, observed=True).nunique() <= 1).all()
        else pick(values, others)
        for name, values in fleet.covariates.items()
    }
    return replace(
        fleet,
        units=units,
        start=fleet.start * ~new,
        stop=fleet.stop * ~new,
        event=fleet.event & ~new,
        mode=None if fleet.mode is None else pick(fleet.mode, others),
        covariates=covariates,
        ended=np.where(is_new, Ending.RUNNING, fleet.endings),
        born=None if fleet.born is None else fleet.born + is_new * fleet.stop[fleet.last],
        oldest_entry=None
        if fleet.oldest_entry is None
        else np.where(is_new, np.nan, fleet.oldest_entry),
        succeeded=None,
    )
