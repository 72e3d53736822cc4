"""A unit's age by a meter, such as running hours, that goes on through its renewals."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.features.memory import Memory
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wear_readings import stated_limit


def _read_at(fleet: Fleet) -> Floats:
    return fleet.start if fleet.known_at_start else fleet.stop


def used(name: str, meter: Floats, memory: Memory) -> Floats:
    """Per row, since new. Before its first reading, a unit ran at its later pace."""
    fleet = memory.fleet
    is_read = ~np.isnan(meter)
    age = _read_at(fleet)
    latest = np.array([np.nan_to_num(meter), age, np.ones(len(fleet))])
    before, after = memory.sums(f"meter {name}", 1.0 * ~is_read, latest * is_read)
    # A meter that falls was replaced, and that step tells nothing.
    steps = (latest - before)[:2] * (is_read & (before[2] > 0) & (latest[0] >= before[0]))
    amount, time = memory.sums(f"used {name}", np.ones(len(fleet)), steps)[1]
    return np.divide(amount * after[1], time, out=np.full(len(fleet), np.nan), where=time > 0)


def paces(name: str, fleet: Fleet) -> Floats:
    """Per unit, its usage in a unit of time. One that is too new to show it has its asset's."""
    meter = fleet.covariates[name]
    usage = used(name, meter, Memory(fleet, {}, empties_at_once=False))
    ages = np.where(np.isnan(meter), np.nan, _read_at(fleet))
    pace = pd.Series(usage / np.where(ages > 0, ages, np.nan)).groupby(fleet.codes).last()
    pace = pace.fillna(pace.groupby(fleet.groups).transform("mean")).fillna(pace.mean())
    return np.maximum(pace.to_numpy(), 1e-3 * pace.mean())


def meters(fleet: Fleet) -> list[str]:
    """The readings that rise at most steps, and hardly ever fall, but for one of wear."""
    wear = (stated_limit(fleet) or [None])[0]
    within = np.diff(fleet.codes) == 0
    found = []
    for name, values in fleet.covariates.items():
        if not isinstance(values, pd.Categorical) and name != wear:
            steps = np.diff(values)[within]
            steps = steps[~np.isnan(steps)]
            if (
                len(steps) > fleet.n_units
                and (steps > 0).mean() > 0.4
                and (steps < 0).mean() < 0.01
            ):
                found.append(name)
    return found
