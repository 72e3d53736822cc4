"""What each entry of a maintenance log does to its asset."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import SurvnetError, as_flags, listing
from survnet.notices import doubt
from survnet.options import LogOptions
from survnet.reading.event_log.events import Events
from survnet.tables.cells.codes import is_pattern, kinds_of
from survnet.tables.cells.columns import Table, as_category, holds_any, is_state_word, name_key
from survnet.tables.cells.ledger import LEFT_OUT
from survnet.tables.cells.modes import read_modes, wanted_modes
from survnet.tables.cells.preparing import found_in, report_cancelled

USUAL_CODES = {
    "failure_codes": ("failure", "failed", "fail", "f", "breakdown", "corrective", "cm"),
    "repair_codes": ("repair", "repaired", "minimal repair"),
    "replacement_codes": ("replacement", "replace", "replaced", "preventive", "pm", "overhaul"),
    "removal_codes": ("retired", "decommissioned"),
    "ignored_codes": ("inspection", "inspected", "note", "cancelled", "canceled"),
    "alarm_codes": (),
    "restored_codes": (),
}
FAILURE_KINDS = ("failure_codes", "repair_codes")
_BECAME = {
    "failure_codes": "failures",
    "repair_codes": "failures, repaired",
    "replacement_codes": "planned renewals",
    "removal_codes": "removals",
    "ignored_codes": LEFT_OUT,
    "alarm_codes": "alarms",
    "restored_codes": "ends of stops",
}
_WITHOUT_ACTION = {"log": "failure_codes", "planned": "replacement_codes", "alarms": "alarm_codes"}
_MOST_WORDS_NAMED = 12
_ROUTINE_WORDS = ("pm", "preventive")


@dataclass(frozen=True)
class StopTimes:
    """Those fields of `Events`, for one log."""

    at: Floats
    day: Floats
    has_no_hour: Flags
    back: Floats
    downtime: Floats


def part_of(table: Table) -> str:
    """ "log", "planned" or "alarms"."""
    return table.role.split()[0]


def _words(log: Table, column: str, options: LogOptions) -> pd.Categorical:
    blank_is_coded = action_kinds([""], vars(options))[0]
    if not blank_is_coded:
        return log.labels(column)
    return as_category(log[column]).add_categories("").fillna("")


def action_kinds(words: Iterable[str], options: Mapping[str, Any]) -> list[str]:
    """Per word, its list of codes, or a blank. Patterns pick entries, so the rest are ignored."""
    given = {
        kind: [name_key(code) for code in options.get(kind, ())]
        for kind in ("ignored_codes", *USUAL_CODES)
    }
    usual = {code: kind for kind, codes in USUAL_CODES.items() for code in codes}
    picks = any(map(is_pattern, [*given["failure_codes"], *given["repair_codes"]]))
    return [
        kind or "ignored_codes" * picks for kind in kinds_of(map(name_key, words), given, usual)
    ]


def mean_failure(work: pd.Series, options: Mapping[str, Any]) -> Flags:
    """Which cells of a column of work stand for a failure."""
    words = as_category(work)
    kinds = action_kinds([*words.categories, ""], options)
    return np.isin(kinds, FAILURE_KINDS)[words.codes]


def _kinds(log: Table, column: str, words: pd.Categorical, options: LogOptions) -> Array:
    kinds = np.array(action_kinds(words.categories, vars(options)), object)
    if part_of(log) == "planned":
        kinds[kinds == ""] = "replacement_codes"
    unknown = words.categories[kinds == ""]
    log.check(
        column,
        (kinds == "")[words.codes],
        f"cannot tell what {listing(unknown, 20)} means. Map each with {', '.join(USUAL_CODES)}, "
        f"as in {as_flags({'ignored_codes': list(unknown[:20])})}.",
        skippable=all(map(is_state_word, unknown)),
    )
    return kinds[words.codes]


def _report_unread_actions(log: Table) -> None:
    others = {*USUAL_CODES["replacement_codes"], *USUAL_CODES["ignored_codes"][:2]}
    for name, values in log.frame.items():
        if values.dtype.kind == "O" and holds_any(values.head(1000), list(others)).any():
            doubt(
                "all are failures",
                f"Every entry of {log.file} counts as a failure, though {name!r} has words for "
                f"other work. To go by those, add {as_flags({'action': name})}.",
                name,
            )


def actions(log: Table, options: LogOptions) -> tuple[Array, Array]:
    """Per entry, its list of codes and its word."""
    part = part_of(log)
    column = found_in(log, options.alarm if part == "alarms" else options.action)
    kinds = np.full(len(log), _WITHOUT_ACTION[part], object)
    if column is None:
        return kinds, np.full(len(log), "", object)
    words = _words(log, column, options)
    return kinds if part == "alarms" else _kinds(log, column, words, options), np.asarray(words)


def _components(log: Table, fails: Flags, options: LogOptions) -> Array:
    """Blank for work on the whole asset."""
    column = None if part_of(log) == "alarms" else found_in(log, options.component)
    if column is None:
        if options.component is not None and fails.any():
            log.name(options.component)  # refuses it, with the nearest name
        return np.full(len(log), "", object)
    names = as_category(log[column])
    log.check(column, fails & (names.codes < 0), "the failure names no component. Fill it in.")
    return np.append(np.asarray(names.categories, object), "")[names.codes]


def _events(log: Table, asset: Ints, times: StopTimes, options: LogOptions) -> Events:
    kinds, words = actions(log, options)
    if part_of(log) == "log" and found_in(log, options.action) is None:
        _report_unread_actions(log)
    report_cancelled(log, ignoring=(options.action, found_in(log, options.order_status)))
    fails = np.isin(kinds, FAILURE_KINDS)
    modes = np.full(len(log), None, object)
    if options.mode is not None and fails.any():
        column = found_in(log, options.mode) or options.mode
        modes = np.asarray(read_modes(log, column, fails), object)
    priced = found_in(log, options.cost)
    components = _components(log, fails, options)
    named = words if len(set(words)) <= _MOST_WORDS_NAMED else np.full(len(log), "")
    pairs = list(zip(named.tolist(), components, strict=True))
    why = {pair: ", ".join(repr(word) for word in pair if word) for pair in set(pairs)}
    return Events(
        log=np.full(len(log), log.role, object),
        row=log.frame.index.to_numpy(object),
        asset=asset,
        component=components,
        **vars(times),
        word=words,
        fails=fails,
        is_breakdown=(kinds == "failure_codes") & (options.after_failure != "repair"),
        is_planned=kinds == "replacement_codes",
        renews=kinds == "replacement_codes",
        removes=kinds == "removal_codes",
        is_alarm=kinds == "alarm_codes",
        ends_stop=kinds == "restored_codes",
        mode=modes,
        price=np.full(len(log), np.nan) if priced is None else log.amounts(priced),
        became=pd.Series(kinds).map(_BECAME).to_numpy(),
        why=np.array([why[pair] for pair in pairs], object),
    )


def read_events(
    logs: list[Table], assets: dict[str, Ints], times: dict[str, StopTimes], options: LogOptions
) -> Events:
    """Of all logs. The `assets` and `times` of their entries are by role."""
    if options.failure_mode and options.mode is None:
        raise SurvnetError("failure_mode needs the column of modes. Name it with mode (--mode).")
    for wanted, part in ((options.action, "log"), (options.alarm, "alarms"), (options.cost, "log")):
        own = [log for log in logs if part_of(log) == part]
        if wanted is not None and own and not any(found_in(log, wanted) for log in logs):
            own[0].name(wanted)  # refuses it, with the nearest name
    events = Events.joined(
        [_events(log, assets[log.role], times[log.role], options) for log in logs]
    )
    if options.failure_mode and logs:
        modes = pd.Series(events.mode)
        counted = modes.isin(wanted_modes(modes.dropna().unique(), options.failure_mode))
        other = events.fails & ~counted.to_numpy()
        events = events.changed(other, fails=False, became="failures of another mode")
    _report_routine_work(events, options)
    return events


def _report_routine_work(events: Events, options: LogOptions) -> None:
    told = set(map(name_key, options.replacement_codes))
    for word, count in pd.Series(events.word[events.is_planned]).value_counts().items():
        if name_key(word) in set(_ROUTINE_WORDS) - told and count > events.fails.sum():
            doubt(
                "routine work",
                f"Each of the {count:,} entries {word!r} is taken to make the asset as good as "
                f"new. If they are routine work, add {as_flags({'ignored_codes': [word]})}.",
                word,
            )


def check_events(
    logs: list[Table], events: Events, bad: Flags, options: LogOptions, problem: str
) -> None:
    """Refuse `bad` entries by their time, in whichever log they stand."""
    for log in logs:
        log.check(
            found_in(log, options.log_time, options.time), bad[events.log == log.role], problem
        )
