"""Cutting an `EventLog` into lives, under what is stated or inferred of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import TIME_TOLERANCE, Floats
from survnet.errors import SurvnetError
from survnet.fleet.assumptions import Assumption, Assumptions
from survnet.fleet.records import Records
from survnet.notices import doubt, give, held_notices, read_as
from survnet.options import Columns
from survnet.reading.assumptions.after_failure import at_first_sight, on_reflection
from survnet.reading.assumptions.ages import with_ages_judged
from survnet.reading.assumptions.windows import STATED, WatchWindows, watch_windows
from survnet.reading.event_log.log import COUNT, EventLog
from survnet.reading.event_log.stops import report_close_entries
from survnet.reading.from_log.rows import rows_by_component
from survnet.tables.cells.columns import as_category, natural_order, pick
from survnet.tables.cells.ledger import LEFT_OUT


@dataclass(frozen=True)
class _Cut:
    """The lives under one answer to what follows a failure."""

    log: EventLog
    windows: WatchWindows
    records: Records
    readings_used: int


def _named_lives(rows: pd.DataFrame, log: EventLog) -> pd.DataFrame:
    """In the natural order of their names."""
    lives = rows.groupby("life")[["asset", "component", "number", "born", "ending"]].last()
    places = log.assets[lives["asset"]] + lives["component"].map(lambda name: name and f" {name}")
    lives["name"] = [
        place if number == 1 else f"{place} #{number}"
        for place, number in zip(places, lives["number"], strict=True)
    ]
    if lives["name"].duplicated().any():
        raise SurvnetError("An id ends like ' #2', which names an asset's second life. Rename it.")
    return lives.iloc[natural_order(lives["name"].to_numpy())]


def _columns(log: EventLog) -> Columns:
    """The rows have no table of their own, so these names only say which parts they have."""
    options = log.options
    return Columns(
        unit="(life)",
        start="(start)",
        time="(age)",
        event="(failed)",
        cost="(price)" if options.cost else None,
        mode="(mode)" if options.mode else None,
        strata="(component)" if options.components else None,
        meter="trusted",
        date_numbers="none",
        after_failure=options.after_failure,
        logs=options,
    )


def _covariates(rows: pd.DataFrame, log: EventLog) -> dict[str, Any]:
    found = {}
    for values, place in ((log.readings.values, "reading"), (log.register.traits, "asset")):
        for name, column in values.items():
            picked = pick(column, rows[place].to_numpy())
            is_text = isinstance(picked, pd.Categorical)
            found[name] = picked.remove_unused_categories() if is_text else picked
    return found | {code + COUNT: rows[code + COUNT].to_numpy(float) for code in log.alarm_codes}


def _records(rows: pd.DataFrame, lives: pd.DataFrame, log: EventLog) -> Records:
    codes = lives.index.get_indexer(rows["life"])
    order = np.argsort(codes, kind="stable")
    rows, codes = rows.iloc[order], codes[order]
    start, stop = rows["start"].to_numpy(), rows["stop"].to_numpy()
    previous = np.where(np.diff(codes, prepend=-1) == 0, np.roll(stop, 1), 0.0)
    columns = _columns(log)
    return Records(
        columns=columns,
        units=lives["name"].to_numpy(),
        codes=codes,
        start=np.where(np.abs(start - previous) <= TIME_TOLERANCE * previous, previous, start),
        stop=stop,
        event=rows["fails"].to_numpy() > 0,
        weight=np.broadcast_to(1.0, len(rows)),
        covariates=_covariates(rows, log),
        strata=as_category(rows["component"]) if columns.strata else None,
        assets=log.assets[lives["asset"]],
        ended=lives["ending"].to_numpy(),
        born=lives["born"].to_numpy() if log.is_dated else None,
        price=rows["price"].to_numpy() if columns.cost else None,
        downtime=rows["downtime"].to_numpy() if rows["downtime"].notna().any() else None,
        mode=as_category(rows["mode"]) if columns.mode else None,
        ledger=log.ledger,
    )


def _with_unknown_ages(
    fleet: Records, lives: pd.DataFrame, log: EventLog, windows: WatchWindows
) -> Records:
    entry = fleet.start[fleet.first]
    # A logged renewal dates its life, unless it is a stray from before the log was kept.
    is_dated = (lives["number"] > 1) & (lives["born"] >= windows.kept_from / log.unit_length)
    margins = np.where(lives["number"] == 1, windows.age_margin[lives["asset"]], STATED)
    margins[is_dated] = np.nan
    for margin in np.unique(margins[~np.isnan(margins)]):
        bound = (
            np.where(entry > 0, entry, np.nan) if margin == STATED else np.full(len(entry), np.inf)
        )
        fleet = with_ages_judged(fleet, np.where(margins == margin, bound, np.nan), margin)
    return fleet


def _down_at_opening(log: EventLog, windows: WatchWindows) -> Floats:
    """Per asset, what is left of a stop that began before its window."""
    stops = log.events[log.events.is_stop]
    opens, closes = windows.opens[stops.asset], windows.closes[stops.asset]
    left = np.zeros(len(log.assets))
    np.fmax.at(left, stops.asset, (np.minimum(stops.back, closes) - opens) * (stops.at <= opens))
    return left


def _with_watch(
    fleet: Records, lives: pd.DataFrame, log: EventLog, windows: WatchWindows
) -> Records:
    asset = lives["asset"].to_numpy()
    latest = lives["number"] == lives.groupby(["asset", "component"])["number"].transform("max")
    unknown = np.zeros(len(log.assets), bool)
    if fleet.oldest_entry is not None:
        unknown[asset[~np.isnan(fleet.oldest_entry)]] = True
        read_as(
            "ages unknown",
            f"The age of {unknown.sum():,} asset(s) is not known when their records open, so their "
            "first lives count for the rate of failures, but not as evidence of wear."
            + " If they were new then, give installed (--installed)."
            * bool(np.isinf(fleet.oldest_entry).any()),
        )
    link = np.where(unknown, ", at an unknown age, to ", " to ")
    watch = {
        "opens": windows.opens / log.unit_length,
        "closes": windows.closes / log.unit_length,
        "in_service": ~windows.left,
        "basis": "from " + windows.why_opens + link + windows.why_closes,
        "down": _down_at_opening(log, windows) / log.unit_length,
    }
    succeeded = latest.to_numpy() & fleet.retired & ~windows.left[asset]
    return replace(fleet, succeeded=succeeded, watch=pd.DataFrame(watch, log.assets))


def _cut(log: EventLog, after_failure: Assumption) -> _Cut:
    log = log.after(after_failure.value)
    windows = watch_windows(log)
    report_close_entries(log.events, log.assets, dated=log.is_dated)
    rows = rows_by_component(log, windows)
    if rows.empty:
        raise SurvnetError(
            "No asset has any time in service. Check the dates, or give observed_until."
        )
    if idle := len(log.assets) - rows["asset"].nunique():
        doubt(
            "no time in service",
            f"{idle} asset(s) have no time in service. Check their dates, or give observed_until.",
        )
    lives = _named_lives(rows, log)
    records = _with_unknown_ages(_records(rows, lives, log), lives, log, windows)
    records = _with_watch(records, lives, log, windows)
    assumed = Assumptions({"after_failure": after_failure}).with_more(windows.assumptions(log))
    used = rows.loc[rows["reading"] >= 0, "reading"].nunique()
    return _Cut(log, windows, replace(records, assumed=assumed), used)


def _enter_in_account(cut: _Cut) -> None:
    log, windows = cut.log, cut.windows
    events, readings = log.events, log.readings
    why = "outside the asset's service, or the time observed"
    outside = (events.at < windows.origin[events.asset]) | (
        events.at > windows.closes[events.asset]
    )
    before = events.at <= windows.opens[events.asset]
    unseen = events.fails & (outside | before)
    events = events.changed(unseen | outside, became=LEFT_OUT, why=why)
    earlier = ~outside & events.renews & before
    events = events.changed(earlier, became="starts of lives", why="before the time observed")
    counts = pd.Series(events.at).groupby([events.log, events.became, events.why]).size()
    for (role, became, reason), count in counts.items():
        log.ledger.enter(log.files[role], count, became, reason)
    at, asset = readings.at, readings.asset
    stray = int(((at < windows.origin[asset]) | (at > windows.closes[asset])).sum())
    if (file := log.files.get("readings")) is not None:
        unused = len(at) - cut.readings_used
        log.ledger.enter(file, cut.readings_used, "readings")
        log.ledger.enter(file, min(stray, unused), LEFT_OUT, why)
        log.ledger.enter(file, max(unused - stray, 0), LEFT_OUT, "at a stop, or before the log")
    if unseen.any() or stray:
        read_as(
            "outside service",
            f"{unseen.sum()} failure(s) and {stray} reading(s) lie outside their asset's service "
            "or the time observed, and are left out.",
        )


def records_of_log(log: EventLog) -> Records:
    """Where nothing says what follows a failure, lives cut as renewals show whether that fits."""
    with held_notices() as notices:
        cut = _cut(log, at_first_sight(log))
    if other := on_reflection(log, cut.records):
        cut = _cut(log, other)
    else:
        give(*notices)
    _enter_in_account(cut)
    return cut.records
