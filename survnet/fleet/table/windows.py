"""When a fleet's assets were watched."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.fleet.records import Records
from survnet.fleet.table.repairs import comes_back
from survnet.tables.cells.dates import Clock


def origins(fleet: Records) -> Floats:
    """Per unit, where its age 0 lies. Without dates, an asset's lives are laid end to end."""
    if fleet.born is not None:
        return fleet.born
    if fleet.assets is None:
        return np.zeros(fleet.n_units)
    lengths = pd.Series(fleet.stop[fleet.last])
    part = np.zeros(fleet.n_units) if fleet.strata is None else fleet.strata.codes[fleet.last]
    return (lengths.groupby([fleet.assets, part]).cumsum() - lengths).to_numpy()


def watch_of(fleet: Records) -> pd.DataFrame:
    """By asset: when its window `opens` and `closes`, `in_service`, and the `basis`."""
    assets = fleet.units if fleet.assets is None else fleet.assets
    if fleet.watch is not None:
        return fleet.watch[fleet.watch.index.isin(assets)]
    entry, end = fleet.start[fleet.first], fleet.stop[fleet.last]
    born = origins(fleet)
    repaired = fleet.event[fleet.last] & comes_back(fleet)
    lives = pd.DataFrame(
        {"opens": born + entry, "closes": born + end, "in_service": ~fleet.retired | repaired}
    )
    watch = lives.set_axis(assets)
    if fleet.assets is not None:
        watch = watch.groupby(level=0, sort=False).agg(
            {"opens": "min", "closes": "max", "in_service": "any"}
        )
    return watch.assign(basis="from its first row to its last")


def as_dates(times: Floats, fleet: Records) -> pd.DatetimeIndex:
    """Of times in a dated fleet's unit since 1970."""
    return pd.to_datetime(np.round(times * Clock.of(fleet.columns.described).unit), unit="s")


def window_table(fleet: Records) -> pd.DataFrame:
    watch = watch_of(fleet)[["opens", "closes", "in_service", "basis"]]
    if fleet.born is not None:
        ends = {end: as_dates(watch[end].to_numpy(), fleet) for end in ("opens", "closes")}
        watch = watch.assign(**ends)
    names = {"opens": "watched_from", "closes": "watched_until"}
    return watch.rename(columns=names).rename_axis("unit").reset_index()
