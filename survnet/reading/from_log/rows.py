"""From a log's moments to start-stop rows, each with the reading that was in force."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats, Ints
from survnet.fleet.records import Ending, ending_codes
from survnet.notices import read_as
from survnet.reading.assumptions.windows import WatchWindows
from survnet.reading.event_log.events import Events
from survnet.reading.event_log.log import COUNT, EventLog
from survnet.tables.cells.dates import SECONDS, duration

# The latest reading must govern the forecast, even if it was taken at the last moment observed.
_INSTANT = 1e-9
# As a share of the row before. Dates in seconds have too few digits for a shorter one.
_LAST_INSTANT = 1e-6


def _with_their_renewals(
    events: Events, asset: Ints, taken: Floats, window: float
) -> tuple[Floats, int]:
    """Times that may be from before a renewal are put at it; and how many those are.

    They are those on the day of one that has a date only, or whose `window` reaches back past it.
    """
    renewals = events[events.renews]
    unsure = window + SECONDS["days"] * renewals.has_no_hour
    if not (unsure > 0).any() or not len(taken):
        return taken, 0
    times = pd.DataFrame({"asset": asset, "taken": taken}).sort_values("taken", kind="stable")
    spans = pd.DataFrame(
        {"asset": renewals.asset, "at": renewals.at, "until": renewals.at + unsure}
    )
    matched = pd.merge_asof(
        times, spans.sort_values("at"), left_on="taken", right_on="at", by="asset"
    )
    matched = matched.set_index(times.index).sort_index()
    moved = (matched["taken"] < matched["until"]).to_numpy()
    return np.where(moved, matched["at"], taken), int((moved & (matched["at"] < taken)).sum())


def _reading_moments(log: EventLog) -> pd.DataFrame:
    readings, window = log.readings, 0.0
    if log.options.window is not None:
        window = duration("window", log.options.window, log.unit_length, dated=log.is_dated)
    taken, moved = _with_their_renewals(log.events, readings.asset, readings.at, window)
    if moved and not window:
        read_as(
            "readings at renewals",
            f"The log gives days but no times, so {moved:,} reading(s) from the day of a renewal "
            "may be from before it. They are kept out of the new life.",
        )
    # Of the readings that are put at one renewal, the latest stands.
    order = np.argsort(readings.at, kind="stable")
    return pd.DataFrame({"asset": readings.asset[order], "at": taken[order], "reading": order})


def _stop_moments(log: EventLog, windows: WatchWindows) -> list[pd.DataFrame]:
    stops = log.events[log.events.is_stop]
    lasted = np.minimum(stops.back, windows.closes[stops.asset]) - stops.at
    # On a meter, stops that follow each other share one time, and their downtimes add up.
    off_clock = (
        pd.Series(stops.downtime).groupby([stops.asset, stops.at]).transform("sum", min_count=1)
    )
    own = {
        "fails": stops.fails,
        "renews": stops.renews,
        "planned": stops.is_planned,
        "price": stops.price,
    }
    downtime = np.where(off_clock.isna(), lasted, off_clock)
    outages = stops[stops.back > stops.at]
    return [
        pd.DataFrame({"asset": stops.asset, "at": stops.at, **own, "downtime": downtime}),
        pd.DataFrame({"asset": outages.asset, "at": outages.at, "down": 1}),
        pd.DataFrame({"asset": outages.asset, "at": outages.back, "down": -1}),
    ]


def _moments(log: EventLog, windows: WatchWindows) -> pd.DataFrame:
    """Every time at which something changes, in order of asset and time."""
    assets = np.arange(len(log.assets))
    parts = [
        pd.DataFrame({"asset": assets, "at": times})
        for times in (windows.origin, windows.opens, windows.closes)
    ]
    parts += [_reading_moments(log), *_stop_moments(log, windows)]
    alarms = log.events[log.events.is_alarm]
    raised = _with_their_renewals(log.events, alarms.asset, alarms.at, 0)[0]
    counts = {code + COUNT: alarms.word == code for code in log.alarm_codes}
    parts.append(pd.DataFrame({"asset": alarms.asset, "at": raised, **counts}))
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
    return moments[(at >= windows.origin[asset]) & (at <= windows.closes[asset])].reset_index(
        drop=True
    )


def _readings_before_renewals(moments: pd.DataFrame, windows: WatchWindows) -> pd.DataFrame:
    """A reading at a renewal belongs to the old life.

    It may be what prompted a planned job, so it gets that life's last instant. One at a failure
    governs no time, and could only give the failure away.
    """
    asset = moments["asset"]
    at_renewal = (
        (moments["renews"] > 0)
        & moments["reading"].notna()
        & (moments["at"] > windows.origin[asset])
    )
    prompted = at_renewal & (moments["fails"] == 0)
    before = moments["at"] - _LAST_INSTANT * moments["at"].diff()
    closing = moments.assign(
        at=before, renews=0.0, down=False, planned=0.0, price=0.0, downtime=np.nan
    )[prompted]
    moments = moments.assign(reading=moments["reading"].mask(at_renewal))
    return pd.concat([closing, moments]).sort_index(kind="stable").reset_index(drop=True)


def _modes(rows: pd.DataFrame, events: Events) -> Array:
    """Per row, that of the failure which it ends in. Tied failures come in the log's order."""
    keys = ["asset", "until"]
    failed = events[events.fails]
    failures = pd.DataFrame({"asset": failed.asset, "until": failed.at, "mode": failed.mode})
    failures["tie"] = failures.groupby(keys).cumcount()
    ends = rows[keys].assign(tie=rows.groupby(level=0).cumcount().to_numpy())
    modes = ends.merge(failures, how="left", on=[*keys, "tie"])["mode"].to_numpy()
    return pd.Series(modes).where(rows["fails"].to_numpy() > 0).to_numpy()


def rows_by_component(log: EventLog, windows: WatchWindows) -> pd.DataFrame:
    """Each component has its own lives. An entry that names none is of them all."""
    parts = []
    lives = 0
    for name in log.options.components or [""]:
        own = log.events[(log.events.component == name) | (log.events.component == "")]
        rows = _rows(replace(log, events=own), windows)
        parts.append(rows.assign(component=name, life=rows["life"] + lives))
        lives += rows["life"].max() if len(rows) else 0
    return pd.concat(parts, ignore_index=True)


def _rows(log: EventLog, windows: WatchWindows) -> pd.DataFrame:
    """From each moment to the next, with the `reading`, and the life's count of each alarm code."""
    rows = _readings_before_renewals(_moments(log, windows), windows)
    counts = [code + COUNT for code in log.alarm_codes]
    renewed = rows["renews"] > 0
    removed = windows.left[rows["asset"]]
    opens = rows["asset"].diff() != 0
    closes = rows["asset"].diff(-1) != 0
    life = (opens | renewed).cumsum()
    born = rows["at"].mask(rows["down"]).groupby(life).transform("first")
    rows.loc[renewed, counts] = 0.0  # they belong to the old life
    news = rows["reading"].notna() | (rows[counts] > 0).any(axis=1)
    rows[counts] = rows[counts].groupby(life).cumsum()
    fresh = closes & news & ~renewed & ~removed & (rows["fails"] == 0)
    start = (rows["at"] - born) / log.unit_length
    stop = (rows["at"].shift(-1) - born) / log.unit_length
    fails = rows["fails"].shift(-1).where(~closes, 0).astype(int)
    over = (renewed.shift(-1, fill_value=False) & ~closes) | removed
    planned = (rows["planned"].shift(-1) > 0) & ~closes
    other_mode = over & ~removed & ~planned & (fails == 0)
    rows = rows.assign(
        life=life,
        number=life - life.groupby(rows["asset"]).transform("first") + 1,
        born=born / log.unit_length,
        start=start,
        stop=stop.where(~closes, start * (1 + _INSTANT)),
        reading=rows["reading"].groupby(life).ffill().fillna(-1).astype(int),
        fails=fails,
        until=rows["at"].shift(-1),
        price=rows["price"].shift(-1).where(~closes).replace(0, np.nan),
        downtime=rows["downtime"].shift(-1).where(~closes) / log.unit_length,
        ending=np.where(
            other_mode, Ending.OTHER_MODE, ending_codes(over & (fails > 0), planned, over)
        ),
    )
    rows = rows[
        (~closes | fresh)
        & ~rows["down"]
        & (rows["stop"] > start)
        & (rows["at"] >= windows.opens[rows["asset"]])
    ]
    rows = rows.loc[rows.index.repeat(np.maximum(rows["fails"], 1))]
    tied = rows.index.duplicated()
    return rows.assign(
        start=rows["start"].where(~tied, rows["stop"]),
        price=rows["price"].mask(tied),
        downtime=rows["downtime"].mask(tied & rows["downtime"].notna(), 0.0),
        mode=_modes(rows, log.events),
    )
