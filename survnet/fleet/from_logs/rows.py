"""From a timeline's moments to start-stop rows, each with the reading that was in force."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats
from survnet.fleet.cells.dates import SECONDS
from survnet.fleet.from_logs.timeline import Timeline
from survnet.fleet.records import Ending, ending_codes
from survnet.notices import read_as

# The latest reading must govern the forecast, even if it was taken at the last moment observed.
_INSTANT = 1e-9
# As a share of the row before. Dates in seconds have too few digits for a shorter one.
_LAST_INSTANT = 1e-6
COUNT = " count"


def with_their_renewals(
    line: Timeline, asset: Floats, taken: Floats, window: float
) -> tuple[Floats, int]:
    """Times that may be from before a renewal are put at it; and how many those are.

    They are those on the day of one that has a date only, or whose `window` reaches back past it.
    """
    renewals = line.entries[line.entries["renews"]]
    unsure = window + SECONDS["days"] * renewals["no_hour"]
    if not (unsure > 0).any():
        return taken, 0
    times = pd.DataFrame({"asset": asset, "taken": taken}).sort_values("taken", kind="stable")
    renewals = renewals.assign(until=renewals["at"] + unsure)[["asset", "at", "until"]]
    matched = pd.merge_asof(
        times, renewals.sort_values("at"), left_on="taken", right_on="at", by="asset"
    )
    matched = matched.set_index(times.index).sort_index()
    moved = (matched["taken"] < matched["until"]).to_numpy()
    return np.where(moved, matched["at"], taken), int((moved & (matched["at"] < taken)).sum())


def _moments(line: Timeline, window: float, codes: list[str]) -> pd.DataFrame:
    """Every time at which something changes, in order of asset and time."""
    entries = line.entries
    assets = np.arange(len(line.assets))
    parts = [
        pd.DataFrame({"asset": assets, "at": times})
        for times in (line.windows.origin, line.windows.opens, line.windows.closes)
    ]
    taken, moved = with_their_renewals(line, line.reading_asset, line.reading_time, window)
    if moved and not window:
        read_as(
            "readings at renewals",
            f"The log gives days but no times, so {moved:,} reading(s) from the day of a renewal "
            "may be from before it. They are kept out of the new life.",
        )
    # Of the readings that are put at one renewal, the latest stands.
    order = np.argsort(line.reading_time, kind="stable")
    readings = {"asset": line.reading_asset[order], "at": taken[order], "reading": order}
    back = np.minimum(entries["back"], line.windows.closes[entries["asset"]])
    entries = entries.assign(downtime=entries["downtime"].fillna(back - entries["at"]))
    stops = ["asset", "at", "fails", "renews", "planned", "price", "downtime"]
    parts += [pd.DataFrame(readings), entries.loc[entries["fails"] | entries["renews"], stops]]
    outages = entries[(entries["fails"] | entries["renews"]) & (entries["back"] > entries["at"])]
    for end, change in (("at", 1), ("back", -1)):
        parts.append(pd.DataFrame({"asset": outages["asset"], "at": outages[end], "down": change}))
    alarms = entries[entries["alarm"]]
    raised = with_their_renewals(line, alarms["asset"].to_numpy(), alarms["at"].to_numpy(), 0)[0]
    counts = {code + COUNT: alarms["word"] == code for code in codes}
    parts.append(pd.DataFrame({"asset": alarms["asset"], "at": raised, **counts}))
    moments = pd.concat([part.astype(float) for part in parts], ignore_index=True).astype(
        {"asset": int}
    )
    totals = {
        "reading": "last",
        "fails": "sum",
        "renews": "max",
        "planned": "max",
        "price": "sum",
        "downtime": "max",
    }
    moments = moments.groupby(["asset", "at"]).agg(totals | dict.fromkeys(["down", *counts], "sum"))
    moments = moments.reset_index()
    asset = moments["asset"]
    at = moments["at"]
    moments["down"] = moments["down"].groupby(asset).cumsum() > 0
    moments["reading"] = moments["reading"].mask(moments["down"] & (moments["renews"] != 1))
    return moments[
        (at >= line.windows.origin[asset]) & (at <= line.windows.closes[asset])
    ].reset_index(drop=True)


def _readings_before_renewals(moments: pd.DataFrame, line: Timeline) -> pd.DataFrame:
    """A reading at a renewal belongs to the old life.

    It may be what prompted a planned job, so it gets that life's last instant. One at a failure
    governs no time, and could only give the failure away.
    """
    asset = moments["asset"]
    at_renewal = (
        (moments["renews"] > 0)
        & moments["reading"].notna()
        & (moments["at"] > line.windows.origin[asset])
    )
    prompted = at_renewal & (moments["fails"] == 0)
    before = moments["at"] - _LAST_INSTANT * moments["at"].diff()
    closing = moments.assign(
        at=before, renews=0.0, down=False, planned=0.0, price=0.0, downtime=np.nan
    )[prompted]
    moments = moments.assign(reading=moments["reading"].mask(at_renewal))
    return pd.concat([closing, moments]).sort_index(kind="stable").reset_index(drop=True)


def _modes(rows: pd.DataFrame, entries: pd.DataFrame) -> Array:
    """Per row, that of the failure which it ends in. Tied failures come in the log's order."""
    keys = ["asset", "until"]
    failures = entries[entries["fails"]].rename(columns={"at": "until"})
    failures = failures.assign(tie=failures.groupby(keys).cumcount())[[*keys, "tie", "mode"]]
    ends = rows[keys].assign(tie=rows.groupby(level=0).cumcount().to_numpy())
    modes = ends.merge(failures, how="left", on=[*keys, "tie"])["mode"].to_numpy()
    return pd.Series(modes).where(rows["fails"].to_numpy() > 0).to_numpy()


def rows_by_component(
    line: Timeline, window: float, codes: list[str], names: list[str]
) -> pd.DataFrame:
    """Each component has its own lives. An entry that names none is of them all."""
    parts = []
    lives = 0
    for name in names or [""]:
        own = line.entries[line.entries["component"].isin([name, ""])]
        rows = _rows(replace(line, entries=own), window, codes)
        parts.append(rows.assign(component=name, life=rows["life"] + lives))
        lives += rows["life"].max() if len(rows) else 0
    return pd.concat(parts, ignore_index=True)


def _rows(line: Timeline, window: float, codes: list[str]) -> pd.DataFrame:
    """From each moment to the next, with the `reading`, and the life's count of each alarm code."""
    rows = _readings_before_renewals(_moments(line, window, codes), line)
    counts = [code + COUNT for code in codes]
    renewed = rows["renews"] > 0
    removed = line.windows.left[rows["asset"]]
    opens = rows["asset"].diff() != 0
    closes = rows["asset"].diff(-1) != 0
    life = (opens | renewed).cumsum()
    born = rows["at"].mask(rows["down"]).groupby(life).transform("first")
    rows.loc[renewed, counts] = 0.0  # they belong to the old life
    news = rows["reading"].notna() | (rows[counts] > 0).any(axis=1)
    rows[counts] = rows[counts].groupby(life).cumsum()
    fresh = closes & news & ~renewed & ~removed & (rows["fails"] == 0)
    start = (rows["at"] - born) / line.unit_length
    stop = (rows["at"].shift(-1) - born) / line.unit_length
    fails = rows["fails"].shift(-1).where(~closes, 0).astype(int)
    over = (renewed.shift(-1, fill_value=False) & ~closes) | removed
    planned = (rows["planned"].shift(-1) > 0) & ~closes
    other_mode = over & ~removed & ~planned & (fails == 0)
    rows = rows.assign(
        life=life,
        number=life - life.groupby(rows["asset"]).transform("first") + 1,
        born=born / line.unit_length,
        start=start,
        stop=stop.where(~closes, start * (1 + _INSTANT)),
        reading=rows["reading"].groupby(life).ffill().fillna(-1).astype(int),
        fails=fails,
        until=rows["at"].shift(-1),
        price=rows["price"].shift(-1).where(~closes).replace(0, np.nan),
        downtime=rows["downtime"].shift(-1).where(~closes) / line.unit_length,
        ending=np.where(
            other_mode, Ending.OTHER_MODE, ending_codes(over & (fails > 0), planned, over)
        ),
    )
    rows = rows[
        (~closes | fresh)
        & ~rows["down"]
        & (rows["stop"] > start)
        & (rows["at"] >= line.windows.opens[rows["asset"]])
    ]
    rows = rows.loc[rows.index.repeat(np.maximum(rows["fails"], 1))]
    tied = rows.index.duplicated()
    return rows.assign(
        start=rows["start"].where(~tied, rows["stop"]),
        price=rows["price"].mask(tied),
        downtime=rows["downtime"].mask(tied & rows["downtime"].notna(), 0.0),
        mode=_modes(rows, line.entries),
    )
