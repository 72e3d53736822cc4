"""What each entry of a maintenance log does to its asset."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags
from survnet.errors import SurvnetError, as_flags, listing
from survnet.fleet.cells.codes import is_pattern, kinds_of
from survnet.fleet.cells.columns import Table, as_category, holds_any, is_state_word, name_key
from survnet.fleet.cells.ledger import LEFT_OUT
from survnet.fleet.cells.modes import read_modes, wanted_modes
from survnet.fleet.cells.preparing import found_in, report_cancelled
from survnet.notices import doubt
from survnet.options import LogOptions

USUAL_CODES = {
    "failure_codes": ("failure", "failed", "fail", "f", "breakdown", "corrective", "cm"),
    "repair_codes": ("repair", "repaired", "minimal repair"),
    "replacement_codes": ("replacement", "replace", "replaced", "preventive", "pm", "overhaul"),
    "removal_codes": ("retired", "decommissioned"),
    "ignored_codes": ("inspection", "inspected", "note", "cancelled", "canceled"),
    "alarm_codes": (),
}
_BECAME = {
    "failure_codes": "failures",
    "repair_codes": "failures, repaired",
    "replacement_codes": "planned renewals",
    "removal_codes": "removals",
    "ignored_codes": LEFT_OUT,
    "alarm_codes": "alarms",
}
_WITHOUT_ACTION = {"log": "failure_codes", "planned": "replacement_codes", "alarms": "alarm_codes"}
_MOST_WORDS_NAMED = 12
_ROUTINE_WORDS = ("pm", "preventive")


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


def _actions(log: Table, options: LogOptions) -> tuple[Array, Array]:
    """Per entry, its kind and its word."""
    part = part_of(log)
    column = found_in(log, options.alarm if part == "alarms" else options.action)
    kinds = np.full(len(log), _WITHOUT_ACTION[part], object)
    if column is None:
        if part == "log":
            _report_unread_actions(log)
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


def _entries(log: Table, options: LogOptions) -> pd.DataFrame:
    kinds, words = _actions(log, options)
    report_cancelled(log, ignoring=options.action)
    fails = np.isin(kinds, ["failure_codes", "repair_codes"])
    planned = kinds == "replacement_codes"
    replaced = (kinds == "failure_codes") & (options.after_failure != "repair")
    modes = np.full(len(log), None, object)
    if options.mode is not None and fails.any():
        modes = np.asarray(
            read_modes(log, found_in(log, options.mode) or options.mode, fails), object
        )
    priced = found_in(log, options.cost)
    components = _components(log, fails, options)
    named = words if len(set(words)) <= _MOST_WORDS_NAMED else np.full(len(log), "")
    why = [
        ", ".join(repr(word) for word in own if word)
        for own in zip(named.tolist(), components, strict=True)
    ]
    entries = {
        "log": log.role,
        "word": words,
        "fails": fails,
        "renews": planned | replaced,
        "planned": planned,
        "removes": (kinds == "removal_codes") | (replaced & (options.after_failure == "remove")),
        "alarm": kinds == "alarm_codes",
        "mode": modes,
        "component": components,
        "price": np.nan if priced is None else log.numbers(priced, blanks=True),
        "became": pd.Series(kinds).map(_BECAME).to_numpy(),
        "why": why,
    }
    return pd.DataFrame(entries)


def read_entries(logs: list[Table], options: LogOptions) -> pd.DataFrame:
    """Of all logs: whether each `fails` in a mode that counts, `renews` the asset, and so on.

    `became` and `why` are for the account.
    """
    if options.after_failure not in ("replace", "repair", "remove"):
        raise SurvnetError(
            f"after_failure must be 'replace', 'repair' or 'remove', not {options.after_failure!r}."
        )
    if options.failure_mode and options.mode is None:
        raise SurvnetError("failure_mode needs the column of modes. Name it with mode (--mode).")
    if not logs:
        kinds = dict.fromkeys(["fails", "renews", "planned", "removes", "alarm"], bool)
        others = dict.fromkeys(["log", "word", "mode", "component", "became", "why"], object) | {
            "price": float
        }
        return pd.DataFrame({name: np.zeros(0, kind) for name, kind in (kinds | others).items()})
    for wanted, part in ((options.action, "log"), (options.alarm, "alarms"), (options.cost, "log")):
        own = [log for log in logs if part_of(log) == part]
        if wanted is not None and own and not any(found_in(log, wanted) for log in logs):
            own[0].name(wanted)  # refuses it, with the nearest name
    entries = pd.concat([_entries(log, options) for log in logs], ignore_index=True)
    if options.failure_mode:
        modes = wanted_modes(entries["mode"].dropna().unique(), options.failure_mode)
        other = entries["fails"] & ~entries["mode"].isin(modes)
        entries.loc[other, ["fails", "became"]] = False, "failures of another mode"
    _report_routine_work(entries, options)
    return entries


def _report_routine_work(entries: pd.DataFrame, options: LogOptions) -> None:
    told = set(map(name_key, options.replacement_codes))
    for word, count in entries.loc[entries["planned"], "word"].value_counts().items():
        if name_key(word) in set(_ROUTINE_WORDS) - told and count > entries["fails"].sum():
            doubt(
                "routine work",
                f"Each of the {count:,} entries {word!r} is taken to make the asset as good as "
                f"new. If they are routine work, add {as_flags({'ignored_codes': [word]})}.",
                word,
            )


def check_entries(
    logs: list[Table], entries: pd.DataFrame, bad: Any, options: LogOptions, problem: str
) -> None:
    """Refuse `bad` entries by their time, in whichever log they stand."""
    for log in logs:
        own = np.asarray(bad)[entries["log"] == log.role]
        log.check(found_in(log, options.log_time, options.time), own, problem)


def enter_entries(logs: list[Table], entries: pd.DataFrame) -> None:
    files = {log.role: log for log in logs}
    for (role, became, why), count in entries.groupby(["log", "became", "why"]).size().items():
        files[role].enter(count, became, why)
