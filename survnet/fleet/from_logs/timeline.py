"""Readings, a log and an asset table on one clock and one list of assets."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.fleet.cells.columns import Table, natural_order
from survnet.fleet.cells.dates import SECONDS, Clock, Dated, duration, holds_dates
from survnet.fleet.cells.placeholders import check_installations, check_records, without_open_ends
from survnet.fleet.cells.preparing import found_in
from survnet.fleet.from_logs.entries import check_entries, read_entries
from survnet.fleet.from_logs.stops import merged_within, report_close_entries, same_jobs_merged
from survnet.fleet.from_table.ages import column_or_date
from survnet.notices import doubt, read_as
from survnet.options import LogOptions

_FAILURES_FOR_A_RATE = 10
_UNBELIEVABLE_SILENCE = 50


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
    installed: Floats
    observed_from: Floats
    end: Floats
    removed: Flags
    assumed: dict[str, str]
    """The options that were worked out from the records."""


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


def _times(tables: dict[str, Table], options: LogOptions) -> tuple[dict[str, Floats], bool]:
    """By table or option; and whether they are dates."""
    records: dict[str, Dated] = {}
    for role, table in tables.items():
        wanted = (options.time,) if role == "readings" else (options.log_time, options.time)
        if role != "assets":
            records[role] = table, table.name(found_in(table, *wanted) or wanted[0] or options.time)
    dates = any(holds_dates(table[name]) for table, name in records.values())
    dated = dict(records)
    for key in ("installed", "removed", "observed_from", "observed_until"):
        if (value := getattr(options, key)) is not None:
            register = tables.get("assets") if key in ("installed", "removed") else None
            dated[key] = column_or_date(register, key, value)
    if dates:
        values = Clock.of(options).seconds(list(dated.values()))
    else:
        values = [table.numbers(name, blanks=True) for table, name in dated.values()]
    times = dict(zip(dated, values, strict=True))
    for key, (table, name) in dated.items():
        if key != "removed":
            table.check(name, np.isnan(times[key]), "the time is blank. Fill it in.")
    if dates:
        _screen_placeholders(records, dated, times, tables.get("assets"))
    return times, dates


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
        last = max(times[key].max() for key in (*records, "observed_until") if key in times)
        times["removed"] = without_open_ends(dated["removed"], times["removed"], last)


def _extreme(operation: np.ufunc, codes: Ints, times: Floats, size: int) -> Floats:
    extreme = np.full(size, np.nan)
    operation.at(extreme, codes, times)
    return extreme


def _or_else(values: Floats, otherwise: Any) -> Floats:
    return np.where(np.isnan(values), otherwise, values)


def _local(seconds: Any, timezone: str | None) -> pd.DatetimeIndex:
    return pd.to_datetime(np.atleast_1d(seconds), unit="s", utc=True).tz_convert(timezone or "UTC")


def _midnights(seconds: Any, timezone: str | None) -> Floats:
    local = _local(seconds, timezone)
    return np.asarray(seconds - (3600 * local.hour + 60 * local.minute + local.second)) // 1


def opening(seconds: Floats, timezone: str | None = None) -> tuple[float, str]:
    """When a log with these entries opened: on the day that lies one early gap before its first."""
    early = np.unique(seconds)[:6]
    gap = np.ptp(early) / max(len(early) - 1, 1) or SECONDS["days"]
    opened = float(_midnights(np.array([seconds.min() - gap]), timezone)[0])
    return opened, f"{_local(opened, timezone)[0]:%Y-%m-%d}"


def _late_opening(entries: pd.DataFrame, installed: Floats) -> bool:
    """Whether every asset would have failed, and many twice, before the first logged failure."""
    failures = np.sort(entries.loc[entries["fails"], "at"])
    early = failures[: max(len(failures) // 5, _FAILURES_FOR_A_RATE)]
    if len(early) < _FAILURES_FOR_A_RATE or np.ptp(early) == 0:
        return False
    silences = early[0] - installed[installed < early[0]]
    in_service = max((installed < early[-1]).sum(), 1)
    expected = silences.sum() * len(early) / np.ptp(early) / in_service
    return bool(expected > max(_UNBELIEVABLE_SILENCE, 1.5 * in_service))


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
    entries["day"] = _midnights(at, options.timezone) if dates else at
    entries["no_hour"] = (entries["day"] == at) & dates
    entries = same_jobs_merged(entries)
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


def timeline(tables: dict[str, Table], options: LogOptions) -> Timeline:
    """`tables` has any of "readings" and "assets", and any logs."""
    assets, codes = _asset_codes(tables)
    times, dates = _times(tables, options)
    size = len(assets)
    assumed = {}
    rows = _asset_rows(tables, codes, size)
    entries = _placed(tables, codes, times, options, dates)

    def per_asset(key: str) -> Floats:
        values = times.get(key, np.array([np.nan]))
        option = getattr(options, key)
        of_table = "assets" in tables and isinstance(option, str) and tables["assets"].has(option)
        return np.append(values, np.nan)[rows] if of_table else np.full(size, values[0])

    reading_asset = codes.get("readings", np.zeros(0, int))
    reading_time = times.get("readings", np.zeros(0))
    owner = np.append(reading_asset, entries["asset"])
    moment = np.append(reading_time, entries["at"])
    first, last = (_extreme(end, owner, moment, size) for end in (np.fmin, np.fmax))
    first_read = _extreme(np.fmin, reading_asset, reading_time, size)
    installed, removed, since = map(per_asset, ("installed", "removed", "observed_from"))
    gone = entries[entries["removes"]]
    np.fmin.at(removed, gone["asset"], gone["at"])
    if dates and (unknown := np.isnan(installed)).any():
        began = moment.min()
        when = "at their first record"
        if (entries["fails"] & (entries["at"] == began)).any():
            began, day = opening(entries["at"].to_numpy(), options.timezone)
            if unknown.all() and "readings" not in tables:
                assumed["installed"] = day
                when = f"on {day}, when the log opens"
        doubt(
            "ages assumed",
            f"{unknown.sum()} asset(s) have no installation date, and count as new {when}. If they "
            "are older, give installed (--installed).",
        )
        installed = _or_else(installed, np.where(first_read == first, first, began))
    installed = _or_else(installed, 0)
    if dates and options.observed_from is None and _late_opening(entries, installed):
        failures = entries.loc[entries["fails"], "at"].to_numpy()
        since[:], assumed["observed_from"] = opening(failures, options.timezone)
        read_as(
            "log opens late",
            f"No failure is logged before {assumed['observed_from']}, and many soon after, so the "
            "log is taken to open then. If it opened earlier, give observed_from "
            "(--observed-from).",
        )
    # Without readings, silence in the log is the sign that an asset ran on.
    last = np.where(np.isnan(first_read) & dates, moment.max(), _or_else(last, installed))
    end = _or_else(np.fmin(removed, per_asset("observed_until")), last)
    _check_service(tables, entries, installed, removed, options)
    report_close_entries(entries, pd.Index(assets), dated=dates)
    return Timeline(
        assets=assets,
        dated=dates,
        unit_length=Clock.of(options).unit if dates else 1.0,
        reading_asset=reading_asset,
        reading_time=reading_time,
        entries=entries,
        asset_rows=rows,
        installed=installed,
        observed_from=np.fmax(since, installed),
        end=end,
        removed=removed <= end,
        assumed=assumed,
    )
