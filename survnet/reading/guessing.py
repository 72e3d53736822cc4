"""Which column plays which part, judged by names and content. Guesses are always shown."""

import re
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, listing, warn
from survnet.fleet.columns import Table, as_label, name_key
from survnet.fleet.dates import Clock, holds_dates
from survnet.fleet.fleet import Fleet
from survnet.fleet.log_entries import USUAL_CODES
from survnet.fleet.status import NO, YES
from survnet.options import OPTIONS
from survnet.reading.suspicions import is_count

_NAMES = {
    "unit": r"id|unit|serial|asset|machine|equipment|engine|pump"
    r"|turbine|system|aircraft|vehicle|tag|device",
    "start": r"t?start|since|begin|entry|from",
    "installed": r"install\w*|commission\w*|in service|start\w*",
    "removed": r"remov\w*|decommission\w*|retire\w*|scrapped|out of service",
    "time": r"t?stop|cumulative|age|time|timestamp|\w*hours|hrs|cycles?|miles"
    r"|km|days?|date\w*|end|life\w*|ttf",
    "event": r"event|status|fail\w*|state|censor\w*|outcome|dead",
    "action": r"action|type|event|work|activity|kind|category",
}
_TIME_UNITS = {
    "hour|hrs|_h$": "hours",
    "day": "days",
    "week": "weeks",
    "month": "months",
    "year": "years",
    "cycle": "cycles",
    "mile": "miles",
    "km": "km",
}
# The whole name, since "last service" is something else.
_LAST_SEEN = re.compile(r"last([ _]?(seen|contact|read(ing)?|record(ed)?))?|(read|seen)[ _](on|at)")


def _named(frame: pd.DataFrame, part: str, taken: Any, fits: Any = lambda _: True) -> Any:
    """The column that fits, and whose name has the earliest of the part's words."""
    free = [name for name in frame.columns if name not in taken and fits(frame[name])]
    for word in _NAMES[part].split("|"):
        for name in free:
            spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(name))
            if re.search(rf"\b({word})\b", name_key(spaced)):
                return name
    return None


def _is_time(values: pd.Series) -> bool:
    return (
        holds_dates(values)
        or (values.dtype.kind in "iuf" and values.max() > 1)
        or values.nunique() > 3
    )


def _is_id(values: pd.Series) -> bool:
    return not holds_dates(values) and (values.dtype.kind != "f" or bool((values % 1 == 0).all()))


def _is_status(values: pd.Series) -> bool:
    return values.nunique() <= 4 and not holds_dates(values)


def _first_dates(frame: pd.DataFrame, taken: Any) -> Any:
    return next((n for n in frame.columns if n not in taken and holds_dates(frame[n])), None)


def _removal_column(frame: pd.DataFrame, taken: Any) -> Any:
    def fits(values: pd.Series) -> bool:
        words = {name_key(as_label(value)) for value in values.dropna().unique()[:4]}
        return words <= YES | NO or (holds_dates(values) and values.isna().any())

    bare = (name for name in frame if name_key(name) in ("out", "taken out") and name not in taken)
    return _named(frame, "removed", taken, fits) or next((n for n in bare if fits(frame[n])), None)


def _last_seen_column(frame: pd.DataFrame, taken: Any) -> Any:
    named = (name for name in frame if _LAST_SEEN.fullmatch(name_key(name)) and name not in taken)
    return next((name for name in named if holds_dates(frame[name])), None)


def _require(parts: dict[str, Any], part: str, frame: pd.DataFrame) -> None:
    if parts.get(part) is None:
        flag = part.replace("_", "-")
        raise SurvnetError(
            f"Cannot tell which of {listing(frame.columns, 20)} is the {part}. "
            f"Name it with --{flag}."
        )


def guess_table(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """The options of `Fleet.from_frame`, with those `given` kept."""
    table, parts = Table(frame), dict(given)

    def guess(part: str, find: Any) -> None:
        taken = [
            table.name(one) for one in parts.values() if isinstance(one, str) and table.has(one)
        ]
        if part not in parts and (name := find(taken)) is not None:
            parts[part] = name

    guess("unit", lambda taken: _named(frame, "unit", taken, _is_id))
    if sum(map(holds_dates, (values for _, values in frame.items()))) > 1:
        guess("installed", lambda taken: _named(frame, "installed", taken, holds_dates))
        guess("time", lambda taken: _first_dates(frame, taken))
    guess("start", lambda taken: _named(frame, "start", taken, lambda v: v.dtype.kind in "iuf"))
    guess(
        "time", lambda taken: _named(frame, "time", taken, _is_time) or _first_dates(frame, taken)
    )
    _require(parts, "time", frame)
    if not holds_dates(table[parts["time"]]) and "installed" not in given:
        parts.pop("installed", None)
    if not parts.get("all_failed"):
        guess("event", lambda taken: _named(frame, "event", taken, _is_status))
    guess(
        "weight",
        lambda taken: next((n for n in frame if n not in taken and is_count(n, frame[n])), None),
    )
    if "event" in parts:
        guess("removed", lambda taken: _removal_column(frame, taken))
    if not holds_dates(table[parts["time"]]):
        guess("last_seen", lambda taken: _last_seen_column(frame, taken))
    if "event" not in parts:
        parts |= _without_status(table, parts)
    if holds_dates(table[parts["time"]]):
        _assume_beginning(table, parts["time"], parts)
    return parts


def _without_status(table: Table, parts: dict[str, Any]) -> dict[str, Any]:
    times = table[parts["time"]]
    if "unit" in parts and times.dtype.kind in "iuf":
        falls = (times.groupby(table[parts["unit"]]).diff() < 0).mean()
        if falls > 0.2:
            return {"all_failed": True, "gaps": True}
    return {"all_failed": True}


def _assume_beginning(table: Table, time: str, parts: dict[str, Any]) -> None:
    if "installed" not in parts:
        seconds = Clock(order=parts.get("dates"), timezone=parts.get("timezone")).seconds(
            [(table, table.name(time))]
        )[0]
        parts["installed"] = f"{pd.Timestamp(pd.Series(seconds).min() - 1, unit='s').year}-01-01"
        warn(
            f"No installation date is known, so {parts['installed']} is assumed. "
            "Correct it with installed."
        )


def _same_or_named(frame: pd.DataFrame, name: Any, part: str, fits: Any) -> Any:
    if name is not None and Table(frame).has(name):
        return name
    return _named(frame, part, (), fits)


def guess_logs(
    readings: pd.DataFrame | None,
    log: pd.DataFrame,
    assets: pd.DataFrame | None,
    given: dict[str, Any],
) -> dict[str, Any]:
    """The options of `Fleet.from_logs`, with those `given` kept."""
    main = log if readings is None else readings
    parts = {
        "unit": _named(main, "unit", (), _is_id),
        "time": _first_dates(main, ()) or _named(main, "time", (), _is_time),
    } | given
    fits = holds_dates if parts["time"] and holds_dates(Table(main)[parts["time"]]) else _is_time
    parts = {
        "log_unit": _same_or_named(log, parts["unit"], "unit", _is_id),
        "log_time": _same_or_named(log, parts["time"], "time", fits) or _first_dates(log, ()),
    } | parts
    for part in ("unit", "time", "log_unit", "log_time"):
        _require(parts, part, log if part.startswith("log") else main)
    known = {code for codes in USUAL_CODES.values() for code in codes}
    coded = (n for n in log if n != parts["log_unit"] and log[n].map(name_key).isin(known).any())
    parts.setdefault(
        "action",
        next(coded, None) or _named(log, "action", parts.values(), lambda v: v.nunique() <= 30),
    )
    if assets is not None:
        parts.setdefault("installed", _named(assets, "installed", (), fits))
        parts.setdefault("removed", _named(assets, "removed", ()))
    if readings is None and fits is holds_dates and assets is None:
        _assume_beginning(Table(log), parts["log_time"], parts)
    order = ("unit", "time", *parts)
    same = {f"log_{part}" for part in ("unit", "time") if parts[f"log_{part}"] == parts[part]}
    return {key: parts[key] for key in order if parts[key] is not None and key not in same}


def time_unit_of(fleet: Fleet) -> str:
    """That of its dates, or the one given, or the one in the time column's name."""
    options = fleet.columns.logs or fleet.columns
    if fleet.born is not None or options.time_unit != OPTIONS["time_unit"].default:
        return options.time_unit
    name = str(options.time).casefold()
    named = (unit for pattern, unit in _TIME_UNITS.items() if re.search(pattern, name))
    return next(named, "time units")
