"""Readings, a log and an asset table on one clock and one list of assets."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.fleet.cells.columns import Table, natural_order
from survnet.fleet.cells.dates import SECONDS, Clock, Dated, duration, holds_dates, unit_in_name
from survnet.fleet.cells.placeholders import check_installations, check_records, without_open_ends
from survnet.fleet.cells.preparing import found_in
from survnet.fleet.from_logs.entries import check_entries, read_entries
from survnet.fleet.from_logs.opening import midnights
from survnet.fleet.from_logs.stops import (
    merged_within,
    outages_merged,
    report_close_entries,
    same_jobs_merged,
)
from survnet.fleet.from_logs.windows import Stated, WatchWindows, dated_windows, metered_windows
from survnet.fleet.from_table.ages import column_or_date
from survnet.notices import read_as
from survnet.options import OPTIONS, LogOptions

_OF_AN_ASSET = ("installed", "removed", "observed_from", "observed_until")


@dataclass(frozen=True)
class Timeline:
    """Times are in seconds for dates, and otherwise as they were given."""

    assets: Array
    dated: bool
    unit_length: float
    reading_asset: Ints
    reading_time: Floats
    entries: pd.DataFrame
    """As `read_entries` gives them, with each one's `asset`, its time `at`, and whether it has
    `no_hour`."""
    asset_rows: Ints
    """Each asset's row in the asset table, or -1."""
    windows: WatchWindows


def logs_among(tables: dict[str, Table]) -> list[Table]:
    return [table for role, table in tables.items() if role not in ("readings", "assets")]


def _asset_codes(tables: dict[str, Table]) -> tuple[Array, dict[str, Ints]]:
    labels = {key: table.labels(table.unit) for key, table in tables.items()}
    assets = np.unique(
        np.concatenate([np.array(label.categories, object) for label in labels.values()])
    )
    assets = assets[natural_order(assets)]
    logs = [table.role for table in logs_among(tables)]
    for key, label in labels.items():
        others = {
            name for other, label in labels.items() if other != key for name in label.categories
        }
        loose = {re.sub(r"(?<!\d)0+(?=\d)|\W|_", "", name.casefold()): name for name in others}
        strangers = [name for name in label.categories if name not in others]
        for name in strangers:
            twin = loose.get(re.sub(r"(?<!\d)0+(?=\d)|\W|_", "", name.casefold()))
            if twin is not None and twin not in label.categories:
                raise SurvnetError(
                    f"The asset {name!r} is in {tables[key].file}, and {twin!r} in another table. "
                    "If they are one asset, spell it alike; if not, rename one."
                )
        if strangers and others and key in logs and len(logs) < len(tables):
            read_as(
                "only in the log",
                f"Only the log knows the asset {listing(strangers)}; its covariates are blank.",
                key,
            )
    index = pd.Index(assets)
    return assets, {
        key: index.get_indexer(label.categories)[label.codes] for key, label in labels.items()
    }


def _columns_of_returns(logs: list[Table], options: LogOptions) -> list[Dated]:
    backs = [(log, found_in(log, options.restored)) for log in logs]
    if options.restored and backs and not options.habits and not any(name for _, name in backs):
        logs[0].name(options.restored)  # refuses it, with the nearest name
    return [(log, log.name(name)) for log, name in backs if name]


def _times(tables: dict[str, Table], options: LogOptions) -> tuple[dict[str, Floats], bool]:
    """By table or option; and whether they are dates."""
    records: dict[str, Dated] = {}
    for role, table in tables.items():
        wanted = (options.time,) if role == "readings" else (options.log_time, options.time)
        if role != "assets":
            records[role] = table, table.name(found_in(table, *wanted) or wanted[0] or options.time)
    dates = any(holds_dates(table[name]) for table, name in records.values())
    dated = dict(records)
    for key in _OF_AN_ASSET:
        if (value := getattr(options, key)) is not None:
            dated[key] = column_or_date(tables.get("assets"), key, value)
    backs = _columns_of_returns(logs_among(tables), options)
    lasting = {
        log.role: log[name].dt.total_seconds().to_numpy()
        for log, name in backs
        if log[name].dtype.kind == "m"
    }
    dated |= {f"{log.role} restored": (log, name) for log, name in backs if log.role not in lasting}
    if dates:
        values = Clock.of(options).seconds(list(dated.values()))
    else:
        values = [table.numbers(name, blanks=True) for table, name in dated.values()]
    times = dict(zip(dated, values, strict=True))
    for key, (table, name) in dated.items():
        if key in records or table.role == "":  # an asset's own date may be unknown
            table.check(name, np.isnan(times[key]), "the time is blank. Fill it in.")
    if dates:
        _screen_placeholders(records, dated, times, tables.get("assets"))
        times |= {f"{role} restored": times[role] + seconds for role, seconds in lasting.items()}
    else:  # a meter stands still while its machine is down
        for role, seconds in lasting.items():
            times[f"{role} downtime"] = seconds / _seconds_per_step(records[role][1], options)
    return times, dates


def _seconds_per_step(meter: str, options: LogOptions) -> float:
    is_given = options.time_unit != OPTIONS["time_unit"].default
    if (unit := options.time_unit if is_given else unit_in_name(meter)) not in SECONDS:
        raise SurvnetError(
            f"A downtime cannot be set against {meter!r}, which is in no known unit of time. Give "
            "time_unit (--time-unit), or leave out restored."
        )
    return SECONDS[str(unit)]


def _screen_placeholders(
    records: dict[str, Dated],
    dated: dict[str, Dated],
    times: dict[str, Floats],
    register: Table | None,
) -> None:
    for role, column in records.items():
        check_records(column, times[role])
    if "installed" in dated and dated["installed"][0] is register:
        check_installations(dated["installed"], times["installed"])
    if "removed" in dated:
        last = max(
            np.nanmax(times[key], initial=0) for key in (*records, "observed_until") if key in times
        )
        times["removed"] = without_open_ends(dated["removed"], times["removed"], last)


def _placed(
    tables: dict[str, Table],
    codes: dict[str, Ints],
    times: dict[str, Floats],
    options: LogOptions,
    dates: bool,
) -> pd.DataFrame:
    """The entries with their assets and times, and those of one stop merged."""
    logs = logs_among(tables)
    entries = read_entries(logs, options)
    entries["asset"] = np.concatenate([np.zeros(0, int), *(codes[log.role] for log in logs)])
    entries["at"] = at = np.concatenate([np.zeros(0), *(times[log.role] for log in logs)])
    entries["row"] = [row for log in logs for row in log.frame.index]
    for column, key in (("back", "restored"), ("downtime", "downtime")):
        given = (times.get(f"{log.role} {key}", np.full(len(log), np.nan)) for log in logs)
        entries[column] = np.concatenate([np.zeros(0), *given])
    problem = "it was back in service before {}, when it stopped. Correct one of them."
    check_entries(logs, entries, entries["back"] < at, options, problem)
    entries["day"] = midnights(at, options.timezone) if dates else at
    entries["no_hour"] = (entries["day"] == at) & dates
    entries = same_jobs_merged(entries)
    if entries["back"].notna().any():
        entries = outages_merged(entries)
    if options.merge_within is None:
        return entries
    unit = Clock.of(options).unit if dates else 1.0
    window = duration("merge_within", options.merge_within, unit, dated=dates)
    return merged_within(entries, window, options.merge_within)


def _check_service(
    tables: dict[str, Table],
    entries: pd.DataFrame,
    installed: Floats,
    removed: Floats,
    options: LogOptions,
) -> None:
    logs = logs_among(tables)
    asset = entries["asset"]
    at = entries["at"]
    fails = entries["fails"]
    early = (at < installed[asset]) & (fails | entries["renews"]) | (at == installed[asset]) & fails
    problem = "{} is not after the installation. Give an earlier installed (--installed)."
    check_entries(logs, entries, early, options, problem)
    problem = "the failure at {} is after the removal. Correct one."
    check_entries(logs, entries, (at > removed[asset]) & fails, options, problem)


def _asset_rows(tables: dict[str, Table], codes: dict[str, Ints], size: int) -> Ints:
    rows = np.full(size, -1)
    if "assets" in tables:
        register = tables["assets"]
        twice = pd.Series(codes["assets"]).duplicated()
        register.check(register.unit, twice, "the asset {} is listed twice. Keep one row.")
        rows[codes["assets"]] = np.arange(len(twice))
    return rows


def _stated(
    tables: dict[str, Table],
    times: dict[str, Floats],
    rows: Ints,
    entries: pd.DataFrame,
    options: LogOptions,
) -> Stated:
    def is_column(key: str) -> bool:
        option = getattr(options, key)
        return "assets" in tables and isinstance(option, str) and tables["assets"].has(option)

    def per_asset(key: str) -> Floats:
        values = times.get(key, np.array([np.nan]))
        return np.append(values, np.nan)[rows] if is_column(key) else np.full(len(rows), values[0])

    installed, removed, since, until = map(per_asset, _OF_AN_ASSET)
    gone = entries[entries["removes"]]
    np.fmin.at(removed, gone["asset"], gone["at"])
    return Stated(
        installed,
        removed,
        since,
        until,
        registered=rows >= 0 if "assets" in tables else None,
        own_from=is_column("observed_from") & ~np.isnan(since),
    )


def timeline(tables: dict[str, Table], options: LogOptions) -> Timeline:
    """`tables` has any of "readings" and "assets", and any logs."""
    assets, codes = _asset_codes(tables)
    times, dates = _times(tables, options)
    rows = _asset_rows(tables, codes, len(assets))
    entries = _placed(tables, codes, times, options, dates)
    stated = _stated(tables, times, rows, entries, options)
    readings = codes.get("readings", np.zeros(0, int)), times.get("readings", np.zeros(0))
    installed = stated.installed if dates else np.nan_to_num(stated.installed)
    _check_service(tables, entries, installed, stated.removed, options)
    if dates:
        windows = dated_windows(entries, *readings, stated, assets, options.timezone)
    else:
        windows = metered_windows(entries, *readings, stated)
    report_close_entries(entries, pd.Index(assets), dated=dates)
    unit_length = Clock.of(options).unit if dates else 1.0
    return Timeline(assets, dates, unit_length, *readings, entries, rows, windows)
