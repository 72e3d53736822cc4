"""A line for each asset, with its window and its events. A misreading shows there at a glance."""

import numpy as np
import pandas as pd

from survnet.fleet.records import Ending
from survnet.fleet.table.calendar import seconds_per_unit
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.windows import origins, watch_of
from survnet.tables.cells.columns import as_label
from survnet.tables.cells.dates import SECONDS

_MOST_ASSETS = 40
_MOST_EVENTS = 300
_WIDTH = 72


def timeline_of(fleet: Fleet) -> pd.DataFrame:
    """Per `asset`: a row for its window, from `time` `until`, and one for each event, by `kind`.

    A large fleet is sampled evenly, in the order of its windows. Times are dates or ages.
    """
    watch = watch_of(fleet).sort_values(["opens", "closes"], kind="stable")
    watch = watch.iloc[np.unique(np.linspace(0, len(watch) - 1, _MOST_ASSETS).round().astype(int))]
    assets = fleet.units if fleet.assets is None else fleet.assets
    fleet = fleet.take(pd.Index(assets).isin(watch.index)[fleet.codes])
    assets = fleet.units if fleet.assets is None else fleet.assets
    kind = np.where(fleet.event, "failure", "").astype(object)
    kind[fleet.last[fleet.endings == Ending.RENEWAL]] = "renewal"
    events = pd.DataFrame(
        {
            "asset": assets[fleet.codes],
            "time": origins(fleet)[fleet.codes] + fleet.stop,
            "kind": kind,
        }
    )[kind != ""]
    by_asset = events.groupby("asset")["time"]
    events = events[by_asset.cumcount() % (by_asset.transform("size") // _MOST_EVENTS + 1) == 0]
    windows = pd.DataFrame(
        {
            "asset": watch.index,
            "time": watch["opens"],
            "until": watch["closes"],
            "kind": np.where(watch["in_service"], "in service", "gone"),
        }
    )
    table = pd.concat([windows, events] if len(events) else [windows], ignore_index=True)
    table["asset"] = table["asset"].map(as_label)
    if fleet.born is None:
        return table
    # In years, which a file of JSON can hold as they are.
    years = seconds_per_unit(fleet) / SECONDS["years"]
    return table.assign(year=1970 + years * table.pop("time"), until=1970 + years * table["until"])


def timeline_text(table: pd.DataFrame) -> str:
    times = table["year" if "year" in table else "time"]
    low, high = times.min(), table["until"].max()
    place, until = (
        ((own - low) / ((high - low) or 1) * (_WIDTH - 1))
        .round()
        .fillna(0)
        .clip(0, _WIDTH - 1)
        .astype(int)
        for own in (times, table["until"])
    )
    lines: dict[str, list[str]] = {}
    for asset, kind, at, end in zip(table["asset"], table["kind"], place, until, strict=True):
        line = lines.setdefault(asset, [" "] * (_WIDTH + 1))
        if kind in ("failure", "renewal"):
            line[at] = "x" if kind == "failure" or line[at] == "x" else "o"
        else:
            line[at : end + 2] = "-" * (end - at + 1) + (">" if kind == "in service" else "|")
    width = min(max(map(len, lines)), 20)
    first, last = (f"{end:.1f}" if "year" in table else f"{end:,.4g}" for end in (low, high))
    rows = [f"{asset[:width]:<{width}} {''.join(line).rstrip()}" for asset, line in lines.items()]
    key = "x failure, o planned renewal, > in service, | gone"
    return "\n".join([f"{'':<{width}} {first:<{_WIDTH - len(last)}}{last}", *rows, key])
