"""Readings, a log and an asset table on one clock and one list of assets."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import SurvnetError, listing, warn
from survnet.fleet.ages import column_or_date
from survnet.fleet.columns import Table, natural_order
from survnet.fleet.dates import Clock, Dated, holds_dates, literal
from survnet.fleet.log_entries import Effects, entry_effects
from survnet.options import LogOptions


@dataclass(frozen=True)
class Timeline:
    """Times are in seconds for dates, and otherwise as they were given."""

    assets: Array
    dated: bool
    unit_length: float
    reading_asset: Ints
    reading_time: Floats
    entry_asset: Ints
    entry_time: Floats
    entry_has_no_hour: Flags
    effects: Effects
    asset_rows: Ints
    """Each asset's row in the asset table, or -1."""
    installed: Floats
    observed_from: Floats
    end: Floats
    removed: Flags


def _asset_codes(tables: dict[str, Table]) -> tuple[Array, dict[str, Ints]]:
    labels = {key: table.labels(table.unit) for key, table in tables.items()}
    assets = np.unique(
        np.concatenate([np.array(one.categories, object) for one in labels.values()])
    )
    assets = assets[natural_order(assets)]
    for key, own in labels.items():
        others = {name for other, one in labels.items() if other != key for name in one.categories}
        loose = {re.sub(r"(?<!\d)0+(?=\d)|\W|_", "", name.casefold()): name for name in others}
        strangers = [name for name in own.categories if name not in others]
        for name in strangers:
            twin = loose.get(re.sub(r"(?<!\d)0+(?=\d)|\W|_", "", name.casefold()))
            if twin is not None and twin not in own.categories:
                raise SurvnetError(
                    f"The {key} name an asset {name!r}, and another table {twin!r}. If they are "
                    "one asset, spell it alike; if not, rename one."
                )
        if strangers and others and key == "log entries":
            warn(f"Only the log knows the asset {listing(strangers)}; its covariates are blank.")
    index = pd.Index(assets)
    return assets, {
        key: index.get_indexer(one.categories)[one.codes] for key, one in labels.items()
    }


def _times(tables: dict[str, Table], options: LogOptions) -> tuple[dict[str, Floats], bool]:
    names = {"readings": options.time, "log entries": options.log_time or options.time}
    dated: dict[str, Dated] = {
        k: (tables[k], tables[k].name(names[k])) for k in names if k in tables
    }
    dates = any(holds_dates(table[name]) for table, name in dated.values())
    for key in ("installed", "removed"):
        if (value := getattr(options, key)) is not None:
            dated[key] = column_or_date(tables.get("assets"), key, value)
    for key in ("observed_from", "observed_until"):
        if (value := getattr(options, key)) is not None:
            dated[key] = literal(key, value)
    if dates:
        values = Clock(options.time_unit, options.dates, options.timezone).seconds(
            list(dated.values())
        )
    else:
        values = [table.numbers(name, blanks=True) for table, name in dated.values()]
    for (key, (table, name)), own in zip(dated.items(), values, strict=True):
        if key != "removed":
            table.check(name, np.isnan(own), "the time is blank. Fill it in.")
    return dict(zip(dated, values, strict=True)), dates


def _extreme(operation: np.ufunc, codes: Ints, times: Floats, size: int) -> Floats:
    extreme = np.full(size, np.nan)
    operation.at(extreme, codes, times)
    return extreme


def _or_else(values: Floats, otherwise: Any) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _at_midnight(seconds: Floats, timezone: str | None) -> Flags:
    moments = pd.to_datetime(seconds, unit="s", utc=True).tz_convert(timezone or "UTC")
    return (moments.hour == 0) & (moments.minute == 0) & (moments.second == 0)


def timeline(tables: dict[str, Table], options: LogOptions) -> Timeline:
    """`tables` has any of "readings", "log entries" and "assets"."""
    (assets, codes), (times, dates) = _asset_codes(tables), _times(tables, options)
    size, rows, log = len(assets), np.full(len(assets), -1), tables.get("log entries")
    if "assets" in tables:
        twice = pd.Series(codes["assets"]).duplicated()
        tables["assets"].check(options.unit, twice, "the asset {} is listed twice. Keep one row.")
        rows[codes["assets"]] = np.arange(len(twice))

    def per_asset(key: str) -> Floats:
        values = times.get(key, np.array([np.nan]))
        of_table = (
            "assets" in tables
            and isinstance(getattr(options, key), str)
            and tables["assets"].has(getattr(options, key))
        )
        return np.append(values, np.nan)[rows] if of_table else np.full(size, values[0])

    read, logged = (
        (codes.get(key, np.zeros(0, int)), times.get(key, np.zeros(0)))
        for key in ("readings", "log entries")
    )
    every = [np.concatenate(pair) for pair in zip(read, logged, strict=True)]
    first, first_read = _extreme(np.fmin, every[0], every[1], size), _extreme(np.fmin, *read, size)
    installed, removed = per_asset("installed"), per_asset("removed")
    effects = entry_effects(log, options)
    np.fmin.at(removed, logged[0][effects.removes], logged[1][effects.removes])
    if dates and np.isnan(installed).any():
        warn(
            f"{np.isnan(installed).sum()} asset(s) have no installation date, and count as new at "
            "their first record. If they are older, give installed (--installed)."
        )
    installed = _or_else(
        installed, np.where(first_read == first, first, every[1].min()) if dates else 0
    )
    last = _extreme(np.fmax, every[0], every[1], size)
    # Without readings, silence in the log is the sign that an asset ran on.
    last = np.where(np.isnan(first_read) & dates, every[1].max(), _or_else(last, installed))
    end = _or_else(np.fmin(removed, per_asset("observed_until")), last)
    fails, renews = effects.fails, effects.renews
    if log:
        name, at = options.log_time or options.time, logged[1]
        early = (at < installed[logged[0]]) & (fails | renews) | (
            at == installed[logged[0]]
        ) & fails
        log.check(
            name,
            early,
            "{} is not after the installation. Give an earlier installed (--installed).",
        )
        log.check(
            name,
            (at > removed[logged[0]]) & fails,
            "the failure at {} is after the removal. Correct one.",
        )
    unit = Clock(options.time_unit).unit if dates else 1.0
    no_hour = np.zeros(len(logged[1]), bool)
    if dates:
        no_hour = _at_midnight(logged[1], options.timezone)
    since = np.fmax(per_asset("observed_from"), installed)
    return Timeline(
        assets,
        dates,
        unit,
        *read,
        *logged,
        no_hour,
        effects,
        rows,
        installed,
        since,
        end,
        removed <= end,
    )
