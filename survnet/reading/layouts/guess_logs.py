"""The options for readings, logs and an asset table."""

import re
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import Ambiguous, listing
from survnet.fleet.cells.columns import Table, as_category, holds_any, name_key
from survnet.fleet.cells.dates import holds_dates
from survnet.fleet.cells.preparing import cancelled_values, found_in
from survnet.fleet.cells.status import in_words
from survnet.fleet.from_logs.entries import USUAL_CODES
from survnet.fleet.from_logs.tables import GOOD_WORDS
from survnet.notices import doubt
from survnet.reading.layouts.guessing import (
    column_of,
    date_columns,
    ids_of,
    is_id,
    is_numeric,
    is_text,
    is_time,
    mode_column,
    named,
    require,
    taken_by,
    with_hour,
)

_KNOWN_ACTIONS = {code for codes in USUAL_CODES.values() for code in codes if "cancel" not in code}
_ACTION_NAME = re.compile(
    r"((work ?order|work|order|job|event|wo|maint\w*|action) ?)?(type|kind|category)"
    r"|action|event|work|activity"
)
_SOUNDS_LIKE_WORK = re.compile(
    r"prevent|planned|schedul|inspect|routine|servic|lubric|overhaul|wartung|corrective"
)
_NAMES_A_MODE = re.compile(r"fail|mode|cause|comp|part|fault|remark|note|comment|descr|stat")
_FILE_PARTS = {
    "alarms": r"alarm|error|alert|warning",
    "planned": r"(?<!un)plan|prevent|overhaul|(?<![a-z])pms?(?![a-z])|(?<!un)schedul",
    "log": r"fail|break|corrective|unplanned|unschedul",
}


@dataclass(frozen=True)
class Frames:
    """The start of the readings, and the other files whole."""

    readings: pd.DataFrame | None
    logs: dict[str, list[pd.DataFrame]]
    """By part."""
    assets: pd.DataFrame | None

    @property
    def entries(self) -> list[pd.DataFrame]:
        return [frame for log in self.logs.values() for frame in log if len(frame)]


def _labels(values: pd.Series) -> set[str]:
    return set(as_category(values).categories)


def _shares_ids(frame: pd.DataFrame, ids: set[str], taken: list[Any]) -> Any:
    """The column that holds mostly these ids. Numbers overlap by chance, so they need a name."""
    for name, values in frame.items():
        if (
            name not in taken
            and is_id(values)
            and len((own := _labels(values)) & ids) > len(own) / 2
        ):
            return name
    return None


def _unit(frames: Frames, main: pd.DataFrame, taken: list[Any]) -> Any:
    """The column that the tables share; or else by its name. One that lists work orders is none."""
    others = [
        one for one in (*frames.entries, frames.assets) if one is not None and one is not main
    ]
    for name, values in main.items():
        shared = name not in taken and is_text(values) and is_id(values) and others
        if shared and all(_shares_ids(other, _labels(values), []) for other in others):
            by_name = named(main, "unit", taken, is_id)
            if by_name is None or not any(
                _shares_ids(o, _labels(main[by_name]), []) for o in others
            ):
                return name
    repeated = named(main, "unit", taken, lambda own: is_id(own) and not own.is_unique)
    first = main.columns[0]
    if (
        repeated is None
        and is_text(main[first])
        and is_id(main[first])
        and not main[first].is_unique
    ):
        repeated = named(main, "unit", taken, is_id) or first
    return repeated or named(main, "unit", taken, is_id)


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


def _time(frame: pd.DataFrame, taken: list[Any], *, dates: bool | None = None) -> Any:
    found = [
        name
        for name in date_columns(frame, taken)
        if not re.search("install|commission", in_words(name))
    ]
    if found and dates is not False:
        return with_hour(frame, found[0])
    return (
        None
        if dates
        else named(frame, "time", taken, lambda own: is_time(own) and not holds_dates(own))
    )


def long_format(readings: pd.DataFrame, taken: list[Any]) -> dict[str, Any]:
    """`tag` and `value`, if each row holds one sensor's reading."""
    tag = named(
        readings, "tag", taken, lambda own: not holds_dates(own) and own.nunique() < len(own)
    )
    value = named(readings, "value", [*taken, tag])
    return {} if tag is None or value is None else {"tag": tag, "value": value}


def _unnamed_long_format(readings: pd.DataFrame, parts: dict[str, Any]) -> None:
    free = [name for name in readings.columns if name not in taken_by(parts, readings)]
    texts = [name for name in free if is_text(readings[name])]
    if len(free) == 2 and len(texts) == 1:
        keys = pd.DataFrame(
            {"unit": ids_of(readings, parts["unit"]), "time": column_of(readings, parts["time"])}
        )
        if keys.duplicated().mean() > 0.3 and "+" not in str(parts["time"]):
            parts |= {"tag": texts[0], "value": next(name for name in free if name != texts[0])}


def _quality(readings: pd.DataFrame, taken: list[Any]) -> list[Any]:
    found = []
    for name, values in readings.items():
        words = in_words(name)
        if name not in taken and re.search(r"\b(quality|qual|q|status|flag)\b", words):
            labels = set(map(name_key, _labels(values)))
            sure = re.search(r"\bq", words) and labels & set(GOOD_WORDS) and len(labels) <= 12
            if sure or (
                "good" in labels and labels <= {"good", "bad", "uncertain", "questionable"}
            ):
                found.append(name)
    return found


def _action(log: pd.DataFrame, taken: list[Any], given: dict[str, Any]) -> Any:
    """By its words, or by a name that can mean nothing else."""
    coded = {name_key(code) for kind in USUAL_CODES for code in given.get(kind, ())}
    free = {
        name: set(map(name_key, _labels(log[name]))) for name in log.columns if name not in taken
    }
    free = {
        name: words
        for name, words in free.items()
        if len(words) <= 60 and not holds_dates(log[name])
    }
    for known in (coded, _KNOWN_ACTIONS):
        shares = {
            name: len(words & known) / len(words) for name, words in free.items() if words & known
        }
        if shares:
            return max(shares, key=shares.__getitem__)
    return next((name for name in free if _ACTION_NAME.fullmatch(in_words(name))), None)


def _doubt_every_failure(log: pd.DataFrame, unit: Any, taken: list[Any]) -> None:
    for name, values in log.items():
        if name in taken or not is_text(values) or not 1 < len(words := _labels(values)) <= 12:
            continue
        if (
            _NAMES_A_MODE.search(in_words(name))
            or values.groupby(ids_of(log, unit)).nunique().max() == 1
        ):
            continue
        if planned := sorted(word for word in words if _SOUNDS_LIKE_WORK.search(name_key(word))):
            raise Ambiguous(
                f"Column {name!r} has {listing(planned)}, so not every entry may be a failure.",
                [("It says what was done", {"action": name}), ("All are failures", {"action": ""})],
            )
        doubt(
            "all are failures",
            f"Every entry counts as a failure. If {name!r} says what was done, add --action.",
            name,
        )


def parts_of_logs(logs: dict[str, pd.DataFrame], given: dict[str, Any]) -> dict[str, str]:
    """By file, its part. Logs that do not say what was done need not all be of failures."""
    silent = [name for name, log in logs.items() if len(log) and _action(log, [], given) is None]
    if len(logs) < 2 or not silent or "action" in given:
        return dict.fromkeys(logs, "log")
    parts: dict[str, Any] = dict.fromkeys(logs, "log")
    for name in silent:
        stem = name_key(Path(name).name)
        found = [
            part
            for part, pattern in _FILE_PARTS.items()
            if re.search(pattern, stem.rpartition("#")[2])
        ]
        parts[name] = found[0] if len(found) == 1 else None
    unsure = [name for name, part in parts.items() if part is None]
    if not unsure:
        return parts
    alarms = [name for name, part in parts.items() if part == "alarms"]
    planned = [name for name, part in parts.items() if part == "planned"]
    guesses = (
        [unsure] if "log" in parts.values() else [[n for n in unsure if n != own] for own in unsure]
    )
    choices = [
        (
            f"{listing(more)} is planned work, and the rest failures",
            {"planned": planned + more, "alarms": alarms},
        )
        for more in guesses
        if more
    ]
    raise Ambiguous(
        f"Nothing says whether {listing(unsure)} holds failures or planned work.",
        [*choices, ("It holds failures", {"planned": planned, "alarms": alarms, "action": ""})],
    )


def _either(names: list[Any]) -> str | None:
    """One option for several files, as in "id|machine"."""
    return "|".join(dict.fromkeys(str(name) for name in names if name is not None)) or None


def _component(frames: Frames, parts: dict[str, Any]) -> str | None:
    """Where the failures and the planned work name the same parts."""
    if "mode" in parts or not (frames.logs["log"] and frames.logs["planned"]):
        return None
    failures, jobs = (
        {
            name: _labels(log[name])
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
        if action := found_in(Table(log), parts["action"]):
            codes = [*USUAL_CODES["replacement_codes"], *parts.get("replacement_codes", ())]
            if values[holds_any(column_of(log, action), codes)].count() >= 3:
                return name
        doubt(
            "whole asset renewed",
            f"Every entry is taken to renew the whole asset. If each part in {name!r} has an age "
            "of its own, add --component.",
            name,
        )
    return None


def _guess_entries(frames: Frames, main: pd.DataFrame, parts: dict[str, Any]) -> None:
    ids = _labels(column_of(main, parts["unit"]))
    dates = holds_dates(column_of(main, parts["time"]))
    units = []
    times = []
    for log in [*frames.entries, *([] if frames.assets is None else [frames.assets])]:
        if (
            found_in(Table(log), parts.get("log_unit"), parts["unit"]) is None
            and "log_unit" not in parts
        ):
            units.append(
                require(_shares_ids(log, ids, []) or named(log, "unit", (), is_id), "log_unit", log)
            )
        if log is not frames.assets and "log_time" not in parts:
            same = found_in(Table(log), parts["time"])
            own = (
                with_hour(log, Table(log).name(same))
                if same and dates and Table(log).has(same)
                else same
            )
            own = require(own or _time(log, taken_by(parts, log), dates=dates), "log_time", log)
            times.append(None if name_key(own) == name_key(parts["time"]) else own)
    parts.setdefault("log_unit", _either(units))
    parts.setdefault("log_time", _either(times))
    logs = [log for log in frames.logs["log"] if len(log)]
    if "action" not in parts:
        actions = [_action(log, taken_by(parts, log), parts) for log in logs]
        for log in (log for log, action in zip(logs, actions, strict=True) if action is None):
            unit = found_in(Table(log), parts["log_unit"], parts["unit"])
            _doubt_every_failure(log, unit, taken_by(parts, log))
        parts["action"] = _either(actions)
    if "component" not in parts:
        parts["component"] = _component(frames, parts) or _either(
            [_component_in_one_log(log, parts) for log in logs]
        )
    parts.setdefault("mode", _either([mode_column(log, taken_by(parts, log)) for log in logs]))
    parts.setdefault(
        "cost",
        _either([named(log, "cost", taken_by(parts, log), is_numeric) for log in frames.entries]),
    )
    codes = [
        [n for n in log if n not in taken_by(parts, log) and not holds_dates(log[n])]
        for log in frames.logs["alarms"]
    ]
    parts.setdefault("alarm", _either([code[0] for code in codes if code]))
    cancelled = (item for log in frames.entries for item in cancelled_values(Table(log)).items())
    if "keep" not in parts:
        drops = [f"{name}={','.join(words)}" for name, words in cancelled]
        parts.setdefault("drop", list(dict.fromkeys(drops)) or None)


def guess_logs(frames: Frames, given: dict[str, Any]) -> dict[str, Any]:
    """The options of `Fleet.from_logs`, with those `given` kept."""
    readings = frames.readings
    parts = dict(given)
    main = frames.entries[0] if readings is None else readings
    if readings is None:
        parts = {
            key: given[f"log_{key}"] for key in ("unit", "time") if f"log_{key}" in given
        } | parts
    elif "tag" not in parts:
        parts = long_format(readings, taken_by(parts, main)) | parts
    if "time" not in parts:
        parts["time"] = require(_time(main, taken_by(parts, main)), "time", main)
    if "unit" not in parts:
        unit = require(_unit(frames, main, taken_by(parts, main)), "unit", main)
        parts["unit"] = _with_site(unit, main, frames)
    if readings is not None:
        parts.setdefault("quality", _quality(readings, taken_by(parts, main)) or None)
        if "tag" not in parts:
            _unnamed_long_format(readings, parts)
    _guess_entries(frames, main, parts)
    if frames.assets is not None:
        fits = holds_dates if holds_dates(column_of(main, parts["time"])) else is_time
        parts.setdefault("installed", named(frames.assets, "installed", (), fits))
        parts.setdefault("removed", named(frames.assets, "removed", ()))
    return {key: parts[key] for key in ("unit", "time", *parts) if parts[key] is not None}
