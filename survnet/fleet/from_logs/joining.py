"""Joining readings, logs of failures and work, and an asset table into a fleet."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, suggestion
from survnet.fleet.cells.columns import SOURCE, Table, as_list, match_name, name_key, pick
from survnet.fleet.cells.dates import duration, holds_dates
from survnet.fleet.cells.faults import checked, write_rejected
from survnet.fleet.cells.frame_types import as_plain_frame
from survnet.fleet.cells.ledger import LEFT_OUT
from survnet.fleet.cells.preparing import found_in, normalised, parts_of
from survnet.fleet.from_logs.entries import enter_entries
from survnet.fleet.from_logs.historian import Chunks, condensed
from survnet.fleet.from_logs.rows import COUNT, rows_by_component
from survnet.fleet.from_logs.states import states_as_logs
from survnet.fleet.from_logs.tables import ONE_MACHINE, prepared_tables, without_repeats
from survnet.fleet.from_logs.timeline import Timeline, logs_among, timeline
from survnet.fleet.from_logs.windows import STATED
from survnet.fleet.from_table.frames import records_of_table
from survnet.fleet.records import Records
from survnet.fleet.wear import with_ages_judged
from survnet.notices import doubt, read_as
from survnet.options import Columns, LogOptions, declared

_PARTS = {"unit": "(life)", "start": "(start)", "time": "(age)", "event": "(failed)"}
_DOWNTIME = "(downtime)"
_MOST_ALARM_CODES = 30


def _alarm_codes(entries: pd.DataFrame, owned: list[Any], options: LogOptions) -> list[str]:
    """The commonest, or those asked for. A code that this export lacks has a count of 0."""
    if options.covariates is not None:
        wanted = [str(name) for name in as_list(options.covariates)]
        counts = [name for name in wanted if name.endswith(COUNT) and name not in owned]
        return [name.removesuffix(COUNT) for name in counts]
    common = entries.loc[entries["alarm"], "word"].value_counts().index
    if len(common) > _MOST_ALARM_CODES:
        read_as(
            "alarm codes",
            f"Of {len(common):,} alarm codes, the {_MOST_ALARM_CODES} commonest are counted.",
        )
    return sorted(common[:_MOST_ALARM_CODES])


def _covariates(
    tables: dict[str, Table], line: Timeline, options: LogOptions
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """By table and name; and the alarm codes that are counted."""
    named: tuple[Any, ...] = (
        options.unit,
        options.time,
        options.installed,
        options.removed,
        *options.quality,
    )
    named += (options.observed_from, options.observed_until, options.log_unit)
    named += (options.action,) if options.layout == "states" else ()
    parts = {name_key(part) for name in named for part in [name, *str(name).split("+")]}
    owners: dict[Any, str] = {}
    for key in ("assets", "readings"):
        for name in tables[key].frame.columns if key in tables else ():
            if name_key(name) not in parts and not holds_dates(tables[key][name]):
                owners[name] = key
    names = list(owners)
    codes = _alarm_codes(line.entries, names, options)
    if options.covariates is not None:
        wanted = [
            name
            for name in as_list(options.covariates)
            if name not in [code + COUNT for code in codes]
        ]
        names = [match_name(name, names, "covariate") for name in wanted]
    texts = set(map(name_key, options.categorical))
    found: dict[str, dict[str, Any]] = {"readings": {}, "assets": {}}
    for name in names:
        found[owners[name]][str(name)] = tables[owners[name]].covariate(
            name, categorical=name_key(name) in texts, blank_codes=options.blank_codes
        )
    return found, codes


def _options(given: dict[str, Any]) -> LogOptions:
    known = list(declared(LogOptions))
    for key in set(given) - {*known, "habits"}:
        raise SurvnetError(f"With a log there is no option {key!r}. {suggestion(key, known)}")
    given = {"time": given.get("log_time"), "unit": given.get("log_unit")} | given
    options = normalised(LogOptions(**given))
    if options.unit is None and (options.layout or given["unit"] == ""):
        options = replace(options, unit=ONE_MACHINE)
    if options.time is None or options.unit is None:
        raise SurvnetError(
            "Name the assets' id with unit (--unit) and the times with time (--time)."
        )
    return options


def _remembered(options: LogOptions, tables: dict[str, Table]) -> LogOptions:
    """In plain types. A date for the end of observation is not kept: it is another next time."""
    own_ends = "assets" in tables and tables["assets"].has(options.observed_until)
    plain: dict[str, Any] = {}
    for name in ("installed", "observed_from", "merge_within", "window"):
        if not isinstance(value := getattr(options, name), str | int | float | None):
            plain[name] = str(value)
    return replace(
        options,
        observed_until=options.observed_until if own_ends else None,
        covariates=None,
        bad_rows=None,
        **plain,
    )


def _account(tables: dict[str, Table], line: Timeline, unused_readings: int) -> None:
    entries = line.entries.copy()
    why = "outside the asset's service, or the time observed"
    asset = entries["asset"]
    at = entries["at"]
    outside = (at < line.windows.origin[asset]) | (at > line.windows.closes[asset])
    unseen = entries["fails"] & (outside | (at <= line.windows.opens[asset]))
    entries.loc[unseen | outside, ["became", "why"]] = LEFT_OUT, why
    earlier = ~outside & entries["renews"] & (at <= line.windows.opens[asset])
    entries.loc[earlier, ["became", "why"]] = "starts of lives", "before the time observed"
    enter_entries(logs_among(tables), entries)
    asset = line.reading_asset
    taken = line.reading_time
    stray = int(((taken < line.windows.origin[asset]) | (taken > line.windows.closes[asset])).sum())
    if "readings" in tables:
        readings = tables["readings"]
        readings.enter(len(readings) - unused_readings, "readings")
        readings.enter(min(stray, unused_readings), LEFT_OUT, why)
        readings.enter(max(unused_readings - stray, 0), LEFT_OUT, "at a stop, or before the log")
    if "assets" in tables:
        tables["assets"].enter(len(tables["assets"]), "assets")
    if unseen.any() or stray:
        read_as(
            "outside service",
            f"{unseen.sum()} failure(s) and {stray} reading(s) lie outside their asset's service "
            "or the time observed, and are left out.",
        )


def _component_names(tables: dict[str, Table], line: Timeline) -> list[str]:
    """With those of the training records, which a short export may not name."""
    habits = next(iter(tables.values())).ledger.habits
    known = habits["components"].split("\n") if "components" in habits else []
    names = sorted({*line.entries["component"], *known} - {""})
    if names:
        habits["components"] = "\n".join(names)
    return names


def _named_lives(rows: pd.DataFrame, line: Timeline) -> pd.DataFrame:
    lives = rows.groupby("life")[["asset", "component", "number", "born", "ending"]].last()
    lives["asset"] = line.assets[lives["asset"]]
    places = lives["asset"].map(str) + lives["component"].map(lambda name: name and f" {name}")
    lives["name"] = [
        place if number == 1 else f"{place} #{number}"
        for place, number in zip(places, lives["number"], strict=True)
    ]
    if lives["name"].duplicated().any():
        raise SurvnetError("An id ends like ' #2', which names an asset's second life. Rename it.")
    return lives


def _joined(tables: dict[str, Table], options: LogOptions) -> Records:
    tables, options = prepared_tables(tables, options)
    tables, of_entries = (
        states_as_logs(tables, options) if options.layout == "states" else (tables, options)
    )
    line = timeline(tables, of_entries)
    values, codes = _covariates(tables, line, options)
    if "readings" in tables:
        tables["readings"], line, values["readings"] = without_repeats(
            tables["readings"], line, values["readings"], options
        )
    window = 0.0
    if options.window is not None:
        window = duration("window", options.window, line.unit_length, dated=line.dated)
    components = _component_names(tables, line)
    rows = rows_by_component(line, window, codes, components)
    if rows.empty:
        raise SurvnetError(
            "No asset has any time in service. Check the dates, or give observed_until."
        )
    if idle := len(line.assets) - rows["asset"].nunique():
        doubt(
            "no time in service",
            f"{idle} asset(s) have no time in service. Check their dates, or give observed_until.",
        )
    used = rows.loc[rows["reading"] >= 0, "reading"].nunique()
    _account(tables, line, len(line.reading_time) - used)
    lives = _named_lives(rows, line)
    own = (lives["name"][rows["life"]], rows["start"], rows["stop"], rows["fails"] > 0)
    asset_rows = line.asset_rows[rows["asset"]]
    columns = {name: column.to_numpy() for name, column in zip(_PARTS.values(), own, strict=True)}
    columns |= {k: pick(one, rows["reading"].to_numpy()) for k, one in values["readings"].items()}
    columns |= {name: pick(one, asset_rows) for name, one in values["assets"].items()}
    columns |= {code + COUNT: rows[code + COUNT].to_numpy() for code in codes}
    parts: dict[str, Any] = _PARTS | {"meter": "trusted", "date_numbers": "none"}
    further = {"cost": "price", "mode": "mode", "strata": "component"}
    for part, wanted in (("cost", options.cost), ("mode", options.mode), ("strata", components)):
        if wanted:
            parts[part] = f"({further[part]})"
            columns[parts[part]] = rows[further[part]].to_numpy()
    if rows["downtime"].notna().any():  # as a covariate, it is sorted along with the rows
        columns[_DOWNTIME] = rows["downtime"].to_numpy()
    fleet = records_of_table(Table(pd.DataFrame(columns)), Columns(**parts))
    lives = lives.set_index("name").loc[fleet.units]
    fleet = replace(
        fleet,
        columns=replace(fleet.columns, logs=_remembered(options, tables)),
        assets=lives["asset"].to_numpy(),
        ended=lives["ending"].to_numpy(),
        downtime=fleet.covariates.pop(_DOWNTIME, None),
    )
    if line.dated:
        fleet = replace(fleet, born=lives["born"].to_numpy())
    return _with_windows(fleet, lives, line)


def _with_windows(fleet: Records, lives: pd.DataFrame, line: Timeline) -> Records:
    windows = line.windows
    asset = pd.Index(line.assets).get_indexer(lives["asset"])
    latest = lives["number"] == lives.groupby(["asset", "component"])["number"].transform("max")
    succeeded = latest.to_numpy() & fleet.retired & ~windows.left[asset]
    entry = fleet.start[fleet.first]
    # A logged renewal dates its life, unless it is a stray from before the log was kept.
    is_dated = (lives["number"] > 1) & (lives["born"] >= windows.kept_from / line.unit_length)
    margins = np.where(lives["number"] == 1, windows.age_margin[asset], STATED)
    margins[is_dated] = np.nan
    for margin in np.unique(margins[~np.isnan(margins)]):
        bound = (
            np.where(entry > 0, entry, np.nan) if margin == STATED else np.full(len(entry), np.inf)
        )
        fleet = with_ages_judged(fleet, np.where(margins == margin, bound, np.nan), margin)
    unknown = np.zeros(len(line.assets), bool)
    if fleet.oldest_entry is not None:
        unknown[asset[~np.isnan(fleet.oldest_entry)]] = True
        read_as(
            "ages unknown",
            f"The age of {unknown.sum():,} asset(s) is not known when their records open, so their "
            "first lives count for the rate of failures, but not as evidence of wear."
            + " If they were new then, give installed (--installed)."
            * bool(np.isinf(fleet.oldest_entry).any()),
        )
    basis = (
        "from "
        + windows.why_opens
        + np.where(unknown, ", at an unknown age, to ", " to ")
        + windows.why_closes
    )
    watch = {
        "opens": windows.opens / line.unit_length,
        "closes": windows.closes / line.unit_length,
        "in_service": ~windows.left,
        "basis": basis,
    }
    return replace(fleet, succeeded=succeeded, watch=pd.DataFrame(watch, line.assets))


def _by_role(logs: dict[str, Any]) -> dict[str, pd.DataFrame]:
    """Such as "log", "log 2" and "planned". A log may be empty."""
    frames = {}
    for part, given in logs.items():
        several = given if isinstance(given, list | tuple) else [] if given is None else [given]
        for number, frame in enumerate(map(as_plain_frame, several), 1):
            if len(frame):
                frames[part if number == 1 else f"{part} {number}"] = frame
    return frames


def _register_in(log: Table, options: LogOptions) -> pd.DataFrame:
    """Of a log that has each asset's date of installation on its entries."""
    ids = [
        log.name(part)
        for part in parts_of(found_in(log, options.log_unit, options.unit), log.frame) or ()
    ]
    register = log.frame[[*ids, log.name(options.installed)]].dropna().drop_duplicates()
    register.attrs = {SOURCE: f"{log.file or 'the log'}, its assets"}
    return register


def join_logs(
    readings: pd.DataFrame | Chunks | None,
    logs: dict[str, Any],
    assets: pd.DataFrame | None,
    given: dict[str, Any],
) -> Records:
    """`logs` has the tables of each part: "log", "planned" and "alarms"."""
    options = _options(given)
    frames = _by_role(logs)
    if readings is None and not frames:
        raise SurvnetError("There are neither readings nor log entries. Give at least one.")
    summary = None
    if readings is not None:
        if options.tag or options.value or options.window is not None:
            summary = condensed(readings, options)
            readings, options = summary.result
        frames = {"readings": readings} | frames
    if assets is None and "log" in frames and Table(frames["log"]).has(options.installed):
        assets = _register_in(Table(frames["log"]), options)
    if assets is not None:
        frames["assets"] = assets
    outcome = checked(lambda tables: _joined(tables, options), frames, skip=options.skip_bad_rows)
    ledger = outcome.ledger
    rejected = outcome.rejected
    if summary:
        summary.ledger.add(ledger)
        ledger = summary.ledger
        rejected = summary.rejected + rejected
    write_rejected(options.bad_rows, rejected)
    fleet = outcome.result
    parts = {"parts": " ".join(part for part in ("planned", "alarms") if part in frames)}
    parts["readings"] = "yes" if "readings" in frames else "no"
    habits = (options.habits or {}) | ledger.habits | parts
    columns = replace(fleet.columns, logs=replace(fleet.columns.logs, habits=habits))
    return replace(fleet, ledger=ledger, columns=columns)
