"""From logs, readings and a register to an `EventLog`."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError, suggestion
from survnet.options import LogOptions, declared
from survnet.reading.dropouts import with_steady_meter
from survnet.reading.event_log.assets import asset_numbers
from survnet.reading.event_log.covariates import read_covariates
from survnet.reading.event_log.entries import check_events, read_events
from survnet.reading.event_log.events import Events
from survnet.reading.event_log.historian import Chunks, condensed
from survnet.reading.event_log.log import EventLog, Readings, Register
from survnet.reading.event_log.states import states_as_logs
from survnet.reading.event_log.stops import (
    merged_within,
    outages_merged,
    same_jobs_merged,
    with_ends_paired,
)
from survnet.reading.event_log.tables import (
    OF_AN_ASSET,
    ONE_MACHINE,
    logs_among,
    prepared_tables,
    without_repeats,
)
from survnet.reading.event_log.times import read_times, stop_times
from survnet.tables.cells.columns import SOURCE, Table, pick
from survnet.tables.cells.dates import Clock, duration
from survnet.tables.cells.faults import Outcome, checked
from survnet.tables.cells.frame_types import as_plain_frame
from survnet.tables.cells.ledger import Ledger
from survnet.tables.cells.preparing import found_in, normalised, parts_of

_SIZES_IN_WORDS = ("all", "register", "unknown")


def _fleet_size(size: Any, *, has_register: bool) -> int | str | None:
    text = str(size).strip().casefold().removesuffix(".0")
    if size is None or (text in _SIZES_IN_WORDS and (has_register or text != "register")):
        return size and text
    digits = text.replace(",", "").replace("_", "")
    if not digits.isdecimal():
        raise SurvnetError(
            f"fleet_size cannot be {size!r}. Give a whole number; or all, if the log names every "
            "asset; or unknown; or, beside a register (--assets), register."
        )
    return int(digits)


def _log_options(given: dict[str, Any], *, has_register: bool) -> LogOptions:
    known = list(declared(LogOptions))
    for key in set(given) - set(LogOptions.__dataclass_fields__):
        raise SurvnetError(f"With a log there is no option {key!r}. {suggestion(key, known)}")
    given = {"time": given.get("log_time"), "unit": given.get("log_unit")} | given
    options = normalised(LogOptions(**given))
    if options.unit is None and (options.layout or given["unit"] == ""):
        options = replace(options, unit=ONE_MACHINE)
    if options.time is None or options.unit is None:
        raise SurvnetError(
            "Name the assets' id with unit (--unit) and the times with time (--time)."
        )
    return replace(options, fleet_size=_fleet_size(options.fleet_size, has_register=has_register))


def _by_role(logs: dict[str, list[pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Such as "log", "log 2" and "planned". A log may be empty."""
    frames = {}
    for part, several in logs.items():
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


@dataclass(frozen=True)
class LogTables:
    """The frames of a join by role, with any dense readings summarised already."""

    frames: dict[str, pd.DataFrame]
    options: LogOptions
    summary: Outcome[Any] | None

    @classmethod
    def of(
        cls,
        readings: pd.DataFrame | Chunks | None,
        logs: dict[str, list[pd.DataFrame]],
        assets: pd.DataFrame | None,
        given: dict[str, Any],
    ) -> Self:
        """`logs` has the tables of each part: "log", "planned" and "alarms"."""
        options = _log_options(given, has_register=assets is not None)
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
        return cls(frames | ({} if assets is None else {"assets": assets}), options, summary)

    def parsed(self, **further: Any) -> Outcome[EventLog]:
        """With any `further` options."""
        options = replace(self.options, **further)
        outcome = checked(lambda tables: _event_log(tables, options), self.frames, options)
        ledger, rejected = Ledger(), []
        for stage in filter(None, (self.summary, outcome)):
            ledger.add(stage.ledger)
            rejected += stage.rejected
        joined = tuple(role for role in ("readings", "planned", "alarms") if role in self.frames)
        options = replace(
            outcome.result.options,
            time_unit=options.time_unit or ledger.unit_of_cells,
            conventions=ledger.conventions,
            joined=joined,
        )
        return Outcome(replace(outcome.result, options=options, ledger=ledger), ledger, rejected)


def _remembered(options: LogOptions, tables: dict[str, Table], events: Events) -> LogOptions:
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
        components=tuple(sorted({*events.component, *options.components} - {""})),
        **plain,
    )


def _one_per_stop(
    logs: list[Table], events: Events, options: LogOptions, *, dated: bool
) -> tuple[Events, bool]:
    """And whether some failure came during the stop for another."""
    problem = "it was back in service before {}, when it stopped. Correct one of them."
    check_events(logs, events, events.back < events.at, options, problem)
    events = same_jobs_merged(with_ends_paired(events))
    overlap = False
    if not np.isnan(events.back[events.is_stop]).all():
        events, overlap = outages_merged(events)
    if options.merge_within is not None:
        unit = Clock.of(options).unit if dated else 1.0
        window = duration("merge_within", options.merge_within, unit, dated=dated)
        events = merged_within(events, window, options.merge_within)
    return events, overlap


def _register_rows(tables: dict[str, Table], numbers: dict[str, Ints], size: int) -> Ints:
    """Each asset's row in the register, or -1."""
    rows = np.full(size, -1)
    if "assets" in tables:
        register = tables["assets"]
        twice = pd.Series(numbers["assets"]).duplicated()
        problem = (
            "the asset {} is listed twice. Keep one row; or if other columns make the id in the "
            "register, name them with log_unit (--log-unit)."
        )
        register.check(register.unit, twice, problem)
        rows[numbers["assets"]] = np.arange(len(twice))
        register.enter(len(register), "assets")
    return rows


def _register(
    table: Table | None,
    rows: Ints,
    times: dict[str, Floats],
    traits: dict[str, Any],
    options: LogOptions,
) -> Register:
    def is_column(key: str) -> bool:
        option = getattr(options, key)
        return table is not None and isinstance(option, str) and table.has(option)

    def per_asset(key: str) -> Floats:
        values = times.get(key, np.array([np.nan]))
        return np.append(values, np.nan)[rows] if is_column(key) else np.full(len(rows), values[0])

    installed, removed, since, until = map(per_asset, OF_AN_ASSET)
    return Register(
        installed,
        removed,
        since,
        until,
        is_listed=None if table is None else rows >= 0,
        own_from=is_column("observed_from") & ~np.isnan(since),
        traits={name: pick(values, rows) for name, values in traits.items()},
    )


def _check_service(logs: list[Table], log: EventLog, options: LogOptions) -> None:
    log = log.after(options.after_failure or "replace")
    events = log.events
    installed = log.register.installed[events.asset]
    installed = installed if log.is_dated else np.nan_to_num(installed)
    early = (events.at < installed) & events.is_stop | (events.at == installed) & events.fails
    problem = "{} is not after the installation. Give an earlier installed (--installed)."
    check_events(logs, events, early, options, problem)
    late = (events.at > log.register.removed[events.asset]) & events.fails
    problem = "the failure at {} is after the removal. Correct one."
    check_events(logs, events, late, options, problem)


def _event_log(tables: dict[str, Table], given: LogOptions) -> EventLog:
    """`tables` has any of "readings" and "assets", and any logs."""
    ledger = next(iter(tables.values())).ledger
    tables, given = prepared_tables(tables, given)
    if set(tables) <= {"assets"}:
        raise SurvnetError("No entry of the log is left. Check the ids and the orders' status.")
    tables, options = states_as_logs(tables, given) if given.layout == "states" else (tables, given)
    logs = logs_among(tables)
    assets, numbers = asset_numbers(tables, options)
    times, dated = read_times(tables, options)
    rows = _register_rows(tables, numbers, len(assets))
    of_stops = {log.role: stop_times(log.role, times, options, dated=dated) for log in logs}
    events = read_events(logs, numbers, of_stops, options)
    events, overlap = _one_per_stop(logs, events, options, dated=dated)
    values, alarm_codes = read_covariates(tables, events, given)
    readings = Readings(np.zeros(0, int), np.zeros(0), {})
    if "readings" in tables:
        table, asset, at = tables["readings"], numbers["readings"], times["readings"]
        read = with_steady_meter(table, given.usage, asset, at, values["readings"])
        readings = without_repeats(table, Readings(asset, at, read), given)
    log = EventLog(
        assets=assets,
        is_dated=dated,
        events=events,
        readings=readings,
        register=_register(tables.get("assets"), rows, times, values["assets"], options),
        alarm_codes=alarm_codes,
        has_overlapping_failures=overlap,
        options=_remembered(given, tables, events),
        files={role: table.file for role, table in tables.items()},
        ledger=ledger,
    )
    _check_service(logs, log, options)
    return log
