"""The one route from tables and their description to a fleet.

    tables + description -> EventLog -> Assumptions -> Fleet

A single table of lives or readings has its rows already, and needs no `EventLog`.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, suggestion
from survnet.fleet.records import Records
from survnet.fleet.table.fleet import Fleet
from survnet.notices import doubt, give, held_notices, read_as
from survnet.options import CODES, LOG_OPTIONS, OPTIONS, READ_OPTIONS, Columns, LogOptions, Option
from survnet.reading.assumptions.listing import listed
from survnet.reading.checks import nonsense_in_fleet, nonsense_in_tables
from survnet.reading.checks.nonsense import Described, Nonsense, Senseless
from survnet.reading.event_log.historian import Chunks
from survnet.reading.event_log.log import EventLog
from survnet.reading.event_log.parsing import LogTables
from survnet.reading.frames import Frames
from survnet.reading.from_log.lives import records_of_log
from survnet.reading.from_table.frames import records_of_frame
from survnet.reading.leaks import leaks, report_counts
from survnet.reading.plausibility import (
    report_downtime_column,
    report_long_format,
    report_odd_ids,
    report_rare_states,
    report_short_lives,
    report_wild_cells,
)
from survnet.reading.sources import LOG_PARTS, Inputs, Tables
from survnet.runtime.files import refuse_overwriting
from survnet.tables.cells.faults import Outcome, write_rejected
from survnet.tables.formats.tables import with_rows

_AS_IN_A_LOG = {"event": "action", "censored_codes": "ignored_codes"}


@dataclass(frozen=True)
class Description:
    """What the records are."""

    files: Inputs
    stated: dict[str, Any]
    guessed: dict[str, Any] = field(default_factory=dict)
    is_open: bool = False
    """Whether a failed check may end in a question. If not, it is a doubt."""
    downtime: str | None = None
    """A guess for `restored`, which is taken unless it would merge failures."""

    @property
    def options(self) -> dict[str, Any]:
        """An empty name turns a guess off, and is no option of the reading."""
        options = self.guessed | self.stated
        return {key: own for key, own in options.items() if not isinstance(own, str) or own}


def as_stated(files: Inputs, options: dict[str, Any]) -> dict[str, Any]:
    """The options that are given, with the layout that they imply and in its words."""
    stated = {key: own for key, own in options.items() if own is not None}
    for key in set(stated) - {*OPTIONS, *LogOptions.__dataclass_fields__}:
        raise SurvnetError(f"There is no option {key!r}. {suggestion(key, OPTIONS)}")
    for key in set(stated) & set(OPTIONS):
        stated[key] = _plain(stated[key], OPTIONS[key])
        if _is_unset(stated[key], OPTIONS[key].default):
            del stated[key]
    if not stated.get("layout") and not files.joined:
        if stated.get("count") or stated.get("exposure"):
            stated["layout"] = "counts"
        elif any(stated.get(key) for key in LOG_OPTIONS if key != "fleet_size"):
            stated["layout"] = "log"
    if stated.get("layout") == "log":
        return {_AS_IN_A_LOG.get(key, key): own for key, own in stated.items()}
    return stated


def _plain(value: Any, option: Option) -> Any:
    """Several values as a list, whether they came as an array, an index or a set."""
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping | tuple):
        return list(value)
    if option.takes is CODES and not isinstance(value, tuple):
        return [value]  # a blank, 0 and False are codes too
    return value


def _is_unset(value: Any, default: Any) -> bool:
    """A switch that is off and a list that is empty say nothing."""
    is_empty = isinstance(value, list | tuple) and not value
    return (value is False and default is False) or (is_empty and default == ())


def _in_their_parts(files: Inputs, options: dict[str, Any]) -> Inputs:
    layout = options.get("layout")
    if layout == "log" and not files.joined:
        return files.as_log()
    is_of_lives = layout in ("lives", "readings") and options.get("event")
    if is_of_lives and len(files.log) == 1 and not files.assets:
        return files.with_parts({"log": None, "assets": files.log[0]})
    return files


def _frames(files: Inputs, options: dict[str, Any]) -> tuple[Frames, Chunks | None]:
    """And the readings, if they come in chunks."""
    tables = files.tables
    main: Any = None
    if files.path and files.joined and (options.get("tag") or options.get("window")):
        main = tables.in_chunks(files.path, options)
    elif files.path:
        main = with_rows(tables.whole(files.path, options), files.path)
    logs = {
        part: [tables.whole(name, options) for name in getattr(files, part)] for part in LOG_PARTS
    }
    assets = with_rows(tables.whole(files.assets, options), files.assets) if files.assets else None
    if isinstance(main, Chunks):
        return Frames(main.first, logs, assets), main
    return Frames(main, logs, assets), None


def _event_log(tables: LogTables, downtime: str | None) -> Outcome[EventLog]:
    """Only the user can approve that failures are merged."""
    if downtime:
        with suppress(SurvnetError):
            with held_notices() as notices:
                timed = tables.parsed(restored=downtime)
            if timed.result.is_dated and not timed.result.has_overlapping_failures:
                give(*notices)
                text = (
                    f"{downtime!r} is taken to tell how long each asset was down, and not at risk."
                )
                read_as("downtime", text)
                return timed
    return tables.parsed()


def _of_log(
    frames: Frames, chunks: Chunks | None, options: dict[str, Any], downtime: str | None
) -> Records:
    if options.get("layout") in ("log", "states"):
        options = {_AS_IN_A_LOG.get(key, key): own for key, own in options.items()}
    tables = LogTables.of(chunks or frames.readings, frames.logs, frames.assets, options)
    outcome = _event_log(tables, downtime)
    records = records_of_log(outcome.result)
    write_rejected(tables.options.bad_rows, outcome.rejected)
    return records


def _of_table(frames: Frames, options: dict[str, Any]) -> Records:
    for key in set(options) - set(Columns.__dataclass_fields__):
        raise SurvnetError(
            f"{key!r} is no option for a single table. If that is a log, give layout log (--layout "
            "log)." + " Count units that have not failed with --survivors." * (key == "fleet_size")
        )
    if frames.readings is None:
        raise SurvnetError("Name a table; or a log, with any readings and assets.")
    if not options.get("time") and options.get("layout") != "counts":
        raise SurvnetError("Name the column of ages or dates with time (--time).")
    return records_of_frame(frames.readings, Columns(**options), frames.assets)


def _weigh(found: list[Nonsense], description: Description) -> None:
    stated = description.stated
    settled = set(stated)
    if stated.get("time") and (stated.get("event") or stated.get("all_failed")):
        settled.add("layout")  # whoever names both has said what a row is
    for nonsense in found:
        if description.is_open and not set(nonsense.points) <= settled:
            raise Senseless(nonsense)
        doubt("makes little sense", nonsense.text, nonsense.text)


def _report_oddities(fleet: Fleet, frames: Frames, description: Description) -> None:
    options = description.guessed | description.stated
    report_wild_cells(fleet, frames.readings)
    report_counts(fleet)
    if (of_log := fleet.columns.logs) is None:
        report_short_lives(fleet)
        return
    report_odd_ids(fleet, of_log, frames.all)
    if description.guessed.get("layout") == "states":
        report_rare_states(fleet, options)
    if frames.readings is not None and of_log.layout != "states" and "tag" not in options:
        report_long_format(frames.readings, options)
    has_downtime = of_log.restored or of_log.restored_codes or "restored" in options
    if frames.logs["log"] and fleet.born is not None and not has_downtime:
        report_downtime_column(frames.logs["log"][0], options)


def read(description: Description) -> Fleet:
    """With every covariate still in.

    Raises:
        Senseless: If the description is open, and a check fails on a point that is not stated.
    """
    options = description.options
    files = _in_their_parts(description.files, options)
    if options.get("bad_rows"):
        refuse_overwriting(options["bad_rows"], *files.on_disk)
    frames, chunks = _frames(files, options)
    described = Described(files, frames, options)
    _weigh(nonsense_in_tables(described), description)
    options = {key: own for key, own in options.items() if key not in READ_OPTIONS}
    if files.joined or options.get("layout") == "states":
        if description.stated.get("unit") == "" and "log_unit" not in options:
            options["unit"] = ""  # the log of one machine
        records = _of_log(frames, chunks, options, description.downtime)
    else:
        records = _of_table(frames, options)
    _weigh(nonsense_in_fleet(described, records), description)
    guessed = description.guessed
    if records.columns.logs and description.downtime and records.columns.logs.restored:
        guessed = guessed | {"restored": description.downtime}
    fleet = replace(Fleet.of(records), assumed=listed(records, description.stated, guessed))
    _report_oddities(fleet, frames, description)
    return fleet


def read_as_stated(files: Inputs, options: dict[str, Any]) -> Fleet:
    """No column is guessed. Every covariate stays, with a doubt if it may give the outcome away."""
    fleet = read(Description(files, as_stated(files, options)))
    give(*leaks(fleet).values())
    return fleet


def fleet_of_frames(frames: dict[str, Any], options: dict[str, Any]) -> Fleet:
    """For `Fleet.from_frame` and `Fleet.from_logs`, whose frames have their types already."""
    return read_as_stated(Inputs.of(frames, Tables(are_final=True)), options)


def fleet_of_rows(frame: pd.DataFrame, **options: Any) -> Fleet:
    """For rows that survnet has made itself, which need no checks of sense."""
    return Fleet.of(records_of_frame(frame, Columns(**options)))
