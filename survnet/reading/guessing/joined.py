"""A log with whatever comes beside it: readings, further logs and a register."""

import re
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, SurvnetError, listing
from survnet.notices import doubt, held_notices
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    column_of,
    holds_numbers,
    is_text,
    labels_of,
    long_format,
    mode_column,
    taken_by,
    with_hour,
)
from survnet.reading.columns.hints import best_named, suggests
from survnet.reading.event_log.entries import USUAL_CODES
from survnet.reading.frames import Frames
from survnet.reading.guessing.historian import quality_columns, unnamed_long_format
from survnet.reading.guessing.log import actions, wear_shows
from survnet.reading.guessing.register import register_dates
from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.tables.cells.columns import Table, holds_any, name_key
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import cancelled_values, found_in
from survnet.tables.cells.status import in_words


def _either(names: list[Any]) -> str | None:
    """One option for several files, as in "id|machine"."""
    return "|".join(dict.fromkeys(str(name) for name in names if name is not None)) or None


def _component(frames: Frames, parts: dict[str, Any]) -> str | None:
    """Where the failures and the planned work name the same parts."""
    if "mode" in parts or not (frames.logs["log"] and frames.logs["planned"]):
        return None
    failures, jobs = (
        {
            name: labels_of(log[name])
            for name in log
            if name not in taken_by(parts, log) and is_text(log[name])
        }
        for log in (frames.logs["log"][0], frames.logs["planned"][0])
    )
    for (one, failed), (other, served) in product(failures.items(), jobs.items()):
        of_parts = re.search(r"comp|part|assembly|subsystem", in_words(f"{one} {other}"))
        if of_parts and 1 < len(failed) <= 30 and len(failed & served) > len(failed) / 2:
            return _either([one, other])
    return None


def _component_in_one_log(log: pd.DataFrame, parts: dict[str, Any]) -> Any:
    """Sure only where planned work names parts too. A part that fails may take the whole along."""
    for name, values in log.items():
        says_so = re.fullmatch(r"(component|part|assembly|subsystem)( name)?", in_words(name))
        if not says_so or name in taken_by(parts, log) or not is_text(values):
            continue
        if not 1 < values.nunique() <= min(30, len(log) / 3):
            continue
        if action := found_in(Table(log), parts.get("action") or None):
            codes = [*USUAL_CODES["replacement_codes"], *parts.get("replacement_codes", ())]
            if values[holds_any(column_of(log, action), codes)].count() >= 3:
                return name
        if parts.get("after_failure") == "repair":
            continue
        doubt(
            "whole asset renewed",
            f"Every entry is taken to renew the whole asset. If each part in {name!r} has an age "
            "of its own, add --component.",
            name,
        )
    return None


def _with_site(unit: Any, main: pd.DataFrame, frames: Frames) -> Any:
    """Ids that repeat from site to site need that column too."""
    tables = [one for one in (frames.readings, *frames.entries, frames.assets) if one is not None]
    if not all(Table(table).has(unit) for table in tables):
        return unit
    for name, values in main.items():
        place = re.fullmatch(
            r"(site|plant|location|station|line|area|farm)( id| name)?", in_words(name)
        )
        if place and name != unit and all(Table(table).has(name) for table in tables):
            if values.groupby(main[unit]).nunique().max() == 1:
                continue
            raise Ambiguous(
                f"One id in {unit!r} stands under several values of {name!r}.",
                [
                    ("Those are different assets", {"unit": f"{name}+{unit}"}),
                    ("Assets move", {"unit": unit}),
                ],
            )
    return unit


def shared_id(frame: pd.DataFrame, ids: set[str], usual: Any = None) -> Any:
    """The column that holds mostly these ids. Numbers overlap by chance, so they need a name."""
    for name, values in frame.items():
        may_be = (
            is_text(values)
            or name_key(name) == name_key(usual)
            or suggests(name, (*hints.UNIT, *hints.UNIT_PERHAPS))
        )
        if may_be and not holds_dates(values):
            own = labels_of(values)
            if len(own & ids) > min(len(own), len(ids)) / 2:
                return name
    return None


def _units(sheet: Sheet, others: list[pd.DataFrame]) -> list[Guess]:
    """An id that the other tables have too outranks any name."""
    found = []
    for guess in sheet.ids():
        name = guess.options["unit"]
        if "unit" in sheet.given or not name:
            found.append(guess)
            continue
        ids = labels_of(sheet.frame[name])
        is_shared = bool(others) and all(
            shared_id(other, ids, name) is not None for other in others
        )
        if is_shared or sheet.repeats(name) or guess.support > 2:
            # Of two that are shared, the finer: a site is in both tables too.
            found.append(
                guess
                + Guess(
                    {},
                    is_shared * (4 + 2 * MARGIN * np.log(len(ids))) - 2 * (not sheet.repeats(name)),
                )
            )
    return found


def _log_columns(frames: Frames, main: pd.DataFrame, parts: dict[str, Any]) -> None:
    """The id and the time in the other tables, where they have other names."""
    dated = holds_dates(column_of(main, parts["time"]))
    units, times = [], []
    for log in [*frames.entries, *([] if frames.assets is None else [frames.assets])]:
        table = Table(log)
        if (
            parts["unit"]
            and found_in(table, parts.get("log_unit"), parts["unit"]) is None
            and "log_unit" not in parts
        ):
            ids = labels_of(column_of(main, parts["unit"]))
            units.append(
                _required(
                    shared_id(log, ids) or best_named(log.columns, hints.UNIT), "log_unit", log
                )
            )
        if log is not frames.assets and log is not main and "log_time" not in parts:
            own = found_in(table, parts["time"])
            if own is None:
                sheet = Sheet(log, {})
                guess = Guess(
                    {
                        "unit": found_in(
                            table, *units, parts.get("log_unit"), parts["unit"] or None
                        )
                        or ""
                    }
                )
                ways = sheet.moments(guess) if dated else sheet.ages(guess)
                own = _required(
                    ways[0].options["time"] if len(ways) == 1 else None, "log_time", log
                )
            elif dated and table.has(own):
                own = with_hour(log, table.name(own))
            times.append(None if name_key(own) == name_key(parts["time"]) else own)
    parts.setdefault("log_unit", _either(units))
    parts.setdefault("log_time", _either(times))


def _required(found: Any, part: str, frame: pd.DataFrame) -> Any:
    if found is None:
        raise SurvnetError(
            f"Cannot tell which of {listing(frame.columns, 20)} is the {part}. Name it with "
            f"--{part.replace('_', '-')}."
        )
    return found


def _further_columns(frames: Frames, parts: dict[str, Any]) -> None:
    logs = [log for log in frames.logs["log"] if len(log)]

    def free(log: pd.DataFrame) -> list[Any]:
        return [
            name for name in log if name not in taken_by(parts, log) and not holds_dates(log[name])
        ]

    if "component" not in parts:
        parts["component"] = _component(frames, parts) or _either(
            [_component_in_one_log(log, parts) for log in logs]
        )
    parts.setdefault("mode", _either([mode_column(log, taken_by(parts, log)) for log in logs]))
    prices = [
        best_named([name for name in free(log) if holds_numbers(log[name])], hints.COST)
        for log in frames.entries
    ]
    parts.setdefault("cost", _either(prices))
    parts.setdefault(
        "alarm", _either([name for log in frames.logs["alarms"] for name in free(log)[:1]])
    )
    cancelled = (item for log in frames.entries for item in cancelled_values(Table(log)).items())
    if not {"keep", "order_status"} & set(parts):
        drops = [f"{name}={','.join(words)}" for name, words in cancelled]
        parts.setdefault("drop", list(dict.fromkeys(drops)) or None)


def _actions(frames: Frames, parts: dict[str, Any], given: dict[str, Any]) -> list[Guess]:
    """Those of the first log that leaves a doubt. The others' columns are offered beside it."""
    each = []
    for log in (log for log in frames.logs["log"] if len(log)):
        unit = found_in(Table(log), parts.get("log_unit"), parts["unit"] or None) or ""
        each.append(actions(Sheet(log, parts), Guess({"unit": unit})))
    if len(each) < 2 or "action" in given:
        return next(
            (ways for ways in each if len(ways) > 1 or not ways[0].is_sure),
            each[0] if each else [Guess({})],
        )
    open_ways = next((ways for ways in each if len(ways) > 1), each[0])
    settled = [
        ways[0].options["action"] or None
        for ways in each
        if ways is not open_ways and len(ways) == 1
    ]
    return [
        way + Guess({"action": _either([way.options["action"] or None, *settled]) or ""})
        for way in open_ways
    ]


def with_entries(frames: Frames, sheet: Sheet, guess: Guess) -> list[Guess]:
    """Every other option, once the id and the time of the main table are guessed."""
    parts = sheet.given | guess.options
    if parts["unit"] and "unit" not in sheet.given:
        parts["unit"] = _with_site(parts["unit"], sheet.frame, frames)
    if frames.readings is not None:
        parts.setdefault(
            "quality", quality_columns(frames.readings, taken_by(parts, sheet.frame)) or None
        )
        if "tag" not in parts and parts["unit"]:
            unnamed_long_format(frames.readings, parts)
    _log_columns(frames, sheet.frame, parts)
    dates = [Guess({})] if frames.assets is None else register_dates(frames.assets, sheet, parts)
    found = []
    for action, dated in product(_actions(frames, parts, sheet.given), dates):
        options = parts | action.options | dated.options
        with held_notices() as notices:
            _further_columns(frames, options)
        options = {key: own for key, own in options.items() if own is not None}
        found.append(guess + action + dated + Guess(options, notices=tuple(notices)))
    return found


def joined(frames: Frames, given: dict[str, Any]) -> list[Guess]:
    """Where the files' parts are known."""
    main = frames.entries[0] if frames.readings is None else frames.readings
    if frames.readings is None:
        given = {
            key: given[f"log_{key}"] for key in ("unit", "time") if f"log_{key}" in given
        } | given
    elif "tag" not in given:
        given = long_format(main, taken_by(given, main)) | given
    sheet = Sheet(main, given)
    others = [
        own for own in (*frames.entries, frames.assets) if own is not None and own is not main
    ]
    keys = [
        unit + time
        for unit in _units(sheet, others)
        for time in sheet.moments(unit) or sheet.ages(unit)
    ]
    _required(keys or None, "time", main)
    if frames.readings is None:
        keys = [key + Guess({}, 2 * MARGIN * wear_shows(Shape(sheet, key))) for key in keys]
    best = max(key.support for key in keys)
    keys = [
        key + Guess({} if key.options["unit"] else {"layout": "log"})
        for key in keys
        if key.support > best - MARGIN
    ]
    return [guess for key in keys for guess in with_entries(frames, sheet, key)]
