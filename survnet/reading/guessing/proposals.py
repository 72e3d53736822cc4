"""The readings that a user's files may have, before any is tried."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survnet.notices import Notice, Weight
from survnet.options import LOG_OPTIONS
from survnet.reading.columns import hints
from survnet.reading.columns.content import column_of, holds_years, ids_of, labels_of
from survnet.reading.columns.hints import suggests
from survnet.reading.frames import Frames
from survnet.reading.guessing.dense_readings import guess_window
from survnet.reading.guessing.joined import joined, shared_id
from survnet.reading.guessing.log_parts import parts_of_logs
from survnet.reading.guessing.one_table import one_table
from survnet.reading.guessing.register import with_register
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.reading.guessing.status import status_of
from survnet.reading.sources import LOG_PARTS, Inputs
from survnet.tables.cells.columns import Table
from survnet.tables.cells.date_numbers import with_dates
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import found_in


def with_logs_in_their_parts(files: Inputs, given: dict[str, Any]) -> Inputs:
    """With each of several logs in its part: failures, planned work or alarms."""
    if len(files.log) < 2:
        return files
    logs = {name: files.tables.look(name, given) for name in files.log}
    parts = parts_of_logs(logs, given, files)
    moved = {log_part: [name for name in logs if parts[name] == log_part] for log_part in LOG_PARTS}
    return files.with_parts(
        {
            "log": moved["log"],
            "planned": [*files.planned, *moved["planned"]],
            "alarms": [*files.alarms, *moved["alarms"]],
        }
    )


def _in_years(sheet: Sheet) -> list[Guess]:
    """Two columns of calendar years are dates."""
    frame, given = sheet.frame, sheet.given
    years = [name for name in frame.columns if holds_years(frame[name])]
    if (
        len(years) < 2 - (given.get("date_numbers") == "years")
        or given.get("date_numbers", "years") != "years"
    ):
        return []
    dated = with_dates(Table(frame), years, "years")[0].frame
    options = {"date_numbers": "years", "time_unit": "years"}
    guesses = one_table(Sheet(dated, given | {"date_numbers": "years"}))
    return [
        Guess(options, MARGIN) + own
        for own in guesses
        if own.options["time"] in years and own.options.get("layout") == "lives"
    ]


def _with_life_table(readings: Sheet, table: pd.DataFrame, *, is_sure: bool) -> list[Guess]:
    """Readings, and a row for each unit with a status. Unless it `is_sure`, that may be a log."""
    own = {
        key: value
        for key, value in readings.given.items()
        if key not in ("unit", "time", "layout", "start")
    }
    own |= {
        key: readings.given[f"log_{key}"]
        for key in ("unit", "time")
        if f"log_{key}" in readings.given
    }
    if readings.given.get("event") and not Table(table).has(readings.given["event"]):
        return []
    told = {
        key: value
        for key, value in readings.given.items()
        if key in ("unit", "time", "start", "installed", "dates")
    }
    series = one_table(Sheet(readings.frame, told | {"layout": "readings", "all_failed": True}))[:1]
    if not series or not (unit := series[0].options["unit"]):
        return []
    keys = {
        key: value for key, value in series[0].options.items() if key in ("unit", "time", "start")
    }
    ids = labels_of(ids_of(readings.frame, unit))
    name = found_in(Table(table), own.get("unit"), unit) or shared_id(table, ids)
    if name is None and ids - set(map(str, range(1, len(table) + 1))):
        return []
    if name is not None and ids_of(table, name).duplicated().any():
        return []
    found = []
    for guess in one_table(Sheet(table, own | {"unit": name or "", "layout": "lives"})):
        options = {
            key: value
            for key, value in guess.options.items()
            if key not in ("unit", "time", "weight", "start", "last_seen")
        }
        is_dated = holds_dates(column_of(table, guess.options["time"]))
        status = status_of(Sheet(table, own), guess)
        if (
            status is None
            or is_dated != holds_dates(column_of(readings.frame, keys["time"]))
            or (not is_sure and (is_dated or (status.failed | status.renewed).all()))
        ):
            continue
        others = {
            "log_unit": name if name != unit else None,
            "log_time": guess.options["time"] if guess.options["time"] != keys["time"] else None,
        }
        options |= (
            keys
            | {"layout": "readings"}
            | {key: value for key, value in others.items() if value is not None}
        )
        found.append(replace(guess, options=options))
    return found


def _with_second_table(sheet: Sheet, register: pd.DataFrame) -> list[Guess]:
    """A register of a log's assets, a table of the readings' lives, or the units' traits."""
    guesses = one_table(sheet)
    layouts = {own.options.get("layout") for own in guesses}
    event = guesses[0].options.get("event") if guesses else None
    has_status = bool(event) and all(own.is_sure and own.options.get("event") for own in guesses)
    if "states" in layouts and has_status:
        return [own for guess in guesses for own in with_register(sheet, guess, register)]
    if (
        sheet.varying_dates
        and sheet.allows("log")
        and ("log" in layouts or (not has_status and layouts <= {"lives"}))
    ):
        frames = Frames(None, {"log": [sheet.frame], "planned": [], "alarms": []}, register)
        return joined(frames, sheet.given | {"layout": "log"})
    is_named = has_status and ("event" in sheet.given or suggests(event, hints.STATUS))
    found = [] if is_named else _with_life_table(sheet, register, is_sure=True)
    return found or [replace(own, notices=()) for own in guesses]


def proposals(
    files: Inputs, given: dict[str, Any], terms: dict[str, Any] | None
) -> list[tuple[Inputs, Guess]]:
    """With the `terms` that are known of a coming decision, very dense readings are averaged."""
    is_for_a_log = bool(set(given) & {*LOG_OPTIONS, "after_failure"})
    files = with_logs_in_their_parts(files, given)
    frames = Frames.at_a_glance(files, given)
    readings = frames.readings
    if not files.joined:
        layout = "log" if is_for_a_log else "readings" if "limit" in given else None
        told = {"layout": layout} if layout and not given.get("layout") else {}
        guesses = _of_one_table(Sheet(readings, given | told), frames.assets)
        return [
            (files.as_log() if own.options.get("layout") == "log" else files, own)
            for own in guesses
        ]
    may_be_lives = len(files.all) == 2 and files.log and frames.entries and not is_for_a_log
    if (
        readings is not None
        and may_be_lives
        and not (Sheet(readings, {}).varying_dates and "event" not in given)
    ):
        guesses = _with_life_table(
            Sheet(readings, given), frames.entries[0], is_sure="event" in given
        )
        if guesses:
            return [
                (files.with_parts({"log": None, "assets": files.log[0]}), own) for own in guesses
            ]
    return [(files, _averaged(frames, guess, terms)) for guess in joined(frames, given)]


def _of_one_table(sheet: Sheet, register: pd.DataFrame | None) -> list[Guess]:
    if register is None:
        guesses = _in_years(sheet) + one_table(sheet)
    elif sheet.given.get("event") and not Table(sheet.frame).has(sheet.given["event"]):
        guesses = _with_life_table(sheet, register, is_sure=True)
    else:
        guesses = _with_second_table(sheet, register)
    return guesses


def _averaged(frames: Frames, guess: Guess, terms: dict[str, Any] | None) -> Guess:
    if (
        terms is None
        or not guess.options["unit"]
        or not (window := guess_window(frames, guess.options, terms.get("interval")))
    ):
        return guess
    text = (
        f"The readings are far denser than decisions need, so means over {window} are taken. To "
        "take every reading, add --window ''."
    )
    return guess + Guess(
        {"window": window}, notices=(Notice(Weight.READING, "readings averaged", text),)
    )
