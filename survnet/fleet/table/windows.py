"""When a fleet's assets were watched."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.fleet.cells.dates import Clock
from survnet.fleet.records import Records


def comes_back(counts: dict[str, float]) -> bool:
    """Whether a table's units go on after a failure. One that does is no proof of that."""
    went_on = counts["failures"] + counts["censored"] - counts["units"]
    return went_on > 0.2 * counts["failures"] + 1e-9 * counts["units"]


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
    repaired = fleet.event[fleet.last] & comes_back(fleet.counts())
    lives = pd.DataFrame(
        {"opens": born + entry, "closes": born + end, "in_service": ~fleet.retired | repaired}
    )
    watch = lives.set_axis(assets)
    if fleet.assets is not None:
        watch = watch.groupby(level=0, sort=False).agg(
            {"opens": "min", "closes": "max", "in_service": "any"}
        )
    return watch.assign(basis="from its first row to its last")


def window_table(fleet: Records) -> pd.DataFrame:
    watch = watch_of(fleet)
    if fleet.born is not None:
        unit = Clock.of(fleet.columns.logs or fleet.columns).unit
        watch = watch.assign(
            **{
                end: pd.to_datetime((watch[end] * unit).round(), unit="s")
                for end in ("opens", "closes")
            }
        )
    return (
        watch.rename(columns={"opens": "watched_from", "closes": "watched_until"})
        .rename_axis("unit")
        .reset_index()
    )
