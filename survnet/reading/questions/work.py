"""Questions on what counts as a failure, and on what each kind of work does."""

import re
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.reading.checks.nonsense import Described
from survnet.reading.checks.of_rows import column_of_turns
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    downtime_columns,
    holds_numbers,
    ids_of,
    is_text,
    is_whole,
)
from survnet.reading.columns.hints import suggests
from survnet.reading.event_log.entries import USUAL_CODES, action_kinds, mean_failure
from survnet.reading.event_log.orders import is_usually_done, usual_status
from survnet.reading.frames import Frames
from survnet.reading.questions.question import Answer, Choice, Question
from survnet.reading.questions.situation import Situation, name_of, samples
from survnet.reading.questions.sorting import MOST_KINDS, Meaning, Sorting
from survnet.tables.cells.codes import kinds_of
from survnet.tables.cells.columns import (
    UNSHARED_KINDS,
    Table,
    as_category,
    as_list,
    match_name,
    name_key,
)
from survnet.tables.cells.dates import SECONDS, holds_dates
from survnet.tables.cells.preparing import cancelled_values, found_in
from survnet.tables.cells.status import NO, STATUS_WORDS, YES, is_named_for_censoring

_FAILURE = Meaning("failure", "failure_codes", "the asset failed")
_RENEWAL = Meaning("renewal", "replacement_codes", "a planned job that made it as good as new")
_GONE = Meaning("gone", "removal_codes", "it left service for good, without failing")
_IN_A_LOG = (
    _FAILURE,
    _RENEWAL,
    Meaning(
        "patched", "repair_codes", "it failed, and unlike after other failures was not made new"
    ),
    Meaning("end", "restored_codes", "a stop ended, and it ran again"),
    _GONE,
    Meaning("other", "ignored_codes", "anything else, such as routine service that renews nothing"),
)
_IN_A_TABLE = (_FAILURE, _RENEWAL, _GONE, Meaning("other", "censored_codes", "it had not failed"))
_OF_ORDERS = (
    Meaning("open", "open_codes", "not done yet; a breakdown counts all the same"),
    Meaning("cancelled", "cancelled_codes", "it never happened"),
    Meaning("done", "", "the work was done"),
)


def _may_be_kinds(values: pd.Series) -> bool:
    return (
        is_text(values)
        or values.dtype.kind == "b"
        or (is_whole(values) and values.nunique() <= MOST_KINDS)
    )


def _under_several_names(frame: pd.DataFrame, option: str) -> list[Choice]:
    """Stacked tables may each have their own name for the column."""
    names = frame.attrs.get(UNSHARED_KINDS, ())
    offers = ["|".join(pair) for pair in combinations(names[:4], 2)]
    return [Choice(name, {option: name}, "one column, under either name") for name in offers]


def which_work(now: Situation) -> Question | None:
    if now.log is None or now.has("action"):
        return None
    fitting = [name for name in now.spare(now.log) if _may_be_kinds(now.log[name])]
    renamed = _under_several_names(now.log, "action")
    if not fitting and not renamed:
        return None
    text = f"Which column of {name_of(now.log)} tells failures from other entries?"
    none = [Choice("none", {"action": ""}, "every entry is a failure")]
    return now.which_column(text, "action", now.log, fitting, others=renamed + none)


def which_status(now: Situation) -> Question | None:
    if now.layout in ("log", "counts") or now.has("event", "all_failed", "limit"):
        return None
    columns = {
        name: frame[name]
        for frame in reversed(now.frames.all)
        for name in now.spare(frame)
        if not holds_dates(frame[name])
        and frame[name].nunique() <= 12
        and _may_be_kinds(frame[name])
    }
    choices = [
        Choice(str(name), {"event": name}, samples(values)) for name, values in columns.items()
    ]
    choices += _under_several_names(now.main, "event")
    all_failed = {"event": "", "all_failed": True}
    text = "Which column says whether the " + (
        "machine was down?" if now.layout == "states" else "unit failed?"
    )
    if now.layout == "readings":
        text += " If the failures are in another file, stop here and give that with --log."
        choices.append(Choice("none", all_failed, "every unit failed at its last row"))
    elif now.layout == "lives":
        choices.append(
            Choice("none", all_failed, "every unit failed, but for any with no end date")
        )
    readings = [name for name in now.spare(now.main) if holds_numbers(now.main[name])]

    def typed(reply: str) -> Answer:
        name, equals, limit = (part.strip() for part in reply.rpartition("="))
        if not equals or now.layout != "readings":
            return {"event": match_name(reply, [name for own in now.frames.all for name in own])}
        return {"event": "", "limit": f"{match_name(name, readings)}={limit}"}

    how, flags = "", "--event COLUMN, or --all-failed"
    if now.layout == "readings" and readings:
        flags += ", or --limit READING=VALUE"
        how = (
            "If a unit has failed once a reading reaches a limit, type both, as in "
            f"{readings[0]}=5. The readings are {listing(readings, 20)}."
        )
    return Question(text, choices, now.suggestion_among(choices, "event"), flags, how, typed)


def _usual_kinds(now: Situation, values: pd.Series, options: dict[str, Any]) -> dict[str, str]:
    """By word, its list of codes under these options; a blank if it has none."""
    words = Sorting(values, (), {}).labels
    codes = {
        key: [str(code) for code in as_list(own)]
        for key, own in options.items()
        if key.endswith("_codes")
        and key not in ("blank_codes", "good_codes", "open_codes", "cancelled_codes")
    }
    if now.layout == "log":
        return dict(zip(words, action_kinds(words, codes), strict=True))
    usual = dict(STATUS_WORDS)
    if not is_named_for_censoring(values.name):
        usual |= dict.fromkeys(YES, "failure_codes") | dict.fromkeys(NO, "censored_codes")
    given = {key: list(map(name_key, own)) for key, own in codes.items()}
    return dict(zip(words, kinds_of(map(name_key, words), given, usual), strict=True))


def _status_column(now: Situation) -> pd.Series | None:
    frames = [now.log] if now.log is not None else now.frames.all
    found = (now.column(frame, "action" if now.layout == "log" else "event") for frame in frames)
    return next((values for values in found if values is not None), None)


def has_unknown_words(now: Situation) -> bool:
    values = _status_column(now)
    return values is not None and "" in _usual_kinds(now, values, now.answers).values()


def what_the_words_mean(now: Situation) -> Question | None:
    values = _status_column(now)
    meanings = _IN_A_LOG if now.layout == "log" else _IN_A_TABLE
    if values is None or (now.has(*USUAL_CODES, "censored_codes") and not has_unknown_words(now)):
        return None
    kinds = _usual_kinds(now, values, now.suggest() | now.answers)
    suggested: dict[str, list[str]] = {}
    for word, kind in kinds.items():
        # Where all failures are repairs, a later question asks whether those renew.
        is_only_failure = kind == "repair_codes" and "failure_codes" not in kinds.values()
        option = "failure_codes" if is_only_failure else kind
        if option != meanings[-1].option:
            suggested.setdefault(option, []).append(word)
    is_whole_guess = (
        "" not in suggested and "failure_codes" in suggested and len(kinds) <= MOST_KINDS
    )
    # An answer takes the place of any codes that were given before.
    cleared: Answer = {own.option: [] for own in meanings if now.has(own.option)}
    text = f"What does each value of {values.name!r} mean?"
    return Sorting(values, meanings, cleared).question(text, suggested if is_whole_guess else None)


def which_rows_are_starts(now: Situation) -> Question | None:
    if now.log is not now.main or now.has("keep"):
        return None
    log = Frames(None, now.frames.logs | {"log": [now.main]}, now.frames.assets)
    if (found := column_of_turns(Described(now.files, log, now.answers))) is None:
        return None
    name, words = found
    choices = [Choice(str(word), {"keep": [f"{name}={word}"]}) for word in words]
    choices.append(Choice("none", {"keep": ""}, "each row is an entry of its own"))
    text = f"The values of {name!r} take turns. Which of them marks the start of a stop?"
    return Question(text, choices, choices[0].answer)


def which_orders_are_done(now: Situation) -> Question | None:
    """An open order matters only if it would count as a planned job."""
    if now.log is None or now.has("order_status"):
        return None
    # Cancelled entries are dropped unasked, unless the user has said what to drop.
    cancelling = cancelled_values(Table(now.log)) if now.has("drop") else {}
    for name in now.spare(now.log):
        values = now.log[name]
        if (
            suggests(name, hints.ORDER_STATUS)
            and is_text(values)
            and 1 < values.nunique() <= MOST_KINDS
            and (now.answers.get("replacement_codes") or name in cancelling)
        ):
            sorting = Sorting(values, _OF_ORDERS, {"order_status": name})
            suggested: dict[str, list[str]] = {}
            for word in sorting.labels:
                suggested.setdefault(usual_status(word), []).append(word)
            knows_any = set(suggested) != {""} or any(map(is_usually_done, suggested[""]))
            text = f"What does each value of {name!r} say of an order?"
            return sorting.question(text, suggested if knows_any else None)
    return None


def which_rows_have_the_reading(now: Situation) -> Question | None:
    """A table may hold rows of several kinds, of which only some measure the wear."""
    reading = str(now.answers.get("limit", "")).rpartition("=")[0]
    if now.has("keep") or not reading or not Table(now.main).has(reading):
        return None
    is_read = Table(now.main)[reading].notna()
    for name in now.spare(now.main):
        values = now.main[name]
        if is_text(values) and values.nunique() <= 12:
            shares = is_read.groupby(values).mean()
            if (shares == 0).any() and shares.max() > 0.9:
                kinds = list(map(str, shares.index[shares > 0]))
                kept = {"keep": [f"{name}={','.join(kinds)}"]}
                choices = [
                    Choice(f"only those, which are {values.isin(kinds).sum():,}", kept),
                    Choice("all", {"keep": ""}),
                ]
                text = f"Only rows whose {name!r} is {listing(kinds)} have {reading!r}."
                text += " Which rows count?"
                return Question(text, choices, kept)
    return None


def whether_a_repair_renews(now: Situation) -> Question | None:
    if now.layout not in ("log", "states") or now.has("after_failure"):
        return None
    choices = [
        Choice(
            "it is replaced, or made as good as new", {"after_failure": "replace"}, key="replace"
        ),
        Choice(
            "it is repaired, and is as worn as it was before",
            {"after_failure": "repair"},
            key="repair",
        ),
        Choice(
            "it is taken out of service, and nothing takes its place",
            {"after_failure": "remove"},
            key="remove",
        ),
    ]
    return Question(
        "What becomes of an asset that has failed?",
        choices,
        now.suggestion_among(choices, "after_failure"),
    )


def which_downtime(now: Situation) -> Question | None:
    log = now.log
    time = None if log is None else now.column(log, "log_time", "time")
    if (
        log is None
        or now.has("restored", "restored_codes")
        or (time is not None and not holds_dates(time))
    ):
        return None
    named = downtime_columns(log, now.answers)
    dates = [name for name in now.spare(log) if holds_dates(log[name]) and name not in named]
    fitting = [
        name
        for name in (*named, *dates)
        if log[name].notna().mean() > 0.8
        and (name in named or _follows_closely(log[name], time, now))
    ]
    if not fitting:
        return None
    text = (
        "Which column says when the asset ran again, or how long it was down? A failure that is "
        "logged while it is still down then counts as part of that stop."
    )
    none = [Choice("none", {"restored": ""}, "downtime is not counted")]
    return now.which_column(text, "restored", log, fitting, others=none)


def whether_these_are_all(now: Situation) -> Question | None:
    """A log names only the assets to which something happened."""
    log, register = now.log, now.frames.assets
    ids = None if log is None or not now.answers.get("unit") else _ids(now, log, "log_unit", "unit")
    if (
        now.has("fleet_size")
        or log is None
        or ids is None
        or (now.files.joined and now.frames.readings is not None)
    ):
        return None
    if register is not None:
        listed = _ids(now, register, "unit", "log_unit")
        strangers = ids[~ids.isin(listed)] if listed is not None else ids[:0]
        choices = [
            Choice(
                "leave them out: the register has all the assets",
                {"fleet_size": "register"},
                key="register",
            ),
            Choice("count them as assets too", {"fleet_size": "all"}, key="all"),
        ]
        text = (
            f"{len(strangers):,} entries are of {strangers.nunique():,} asset(s) that "
            f"{name_of(register)} lacks, such as {listing(strangers.unique(), 3)}. What of those?"
        )
        return Question(text, choices) if len(strangers) else None
    words = _status_column(now)
    failed = ids if words is None else ids[mean_failure(words, now.answers)]
    if failed.nunique() < 0.9 * ids.nunique():
        return None
    return how_many_assets(ids.nunique())


def how_many_assets(named: int) -> Question:
    def typed(reply: str) -> Answer:
        digits = re.sub(r"[,_ ]", "", reply)
        if not digits.isdecimal() or int(digits) < named:
            raise SurvnetError(f"Type a choice, or a number of assets from {named:,} up.")
        return {"fleet_size": int(digits)}

    choices = [
        Choice("yes", {"fleet_size": "all"}, "there are no others", key="all"),
        Choice(
            "no", {"fleet_size": "unknown"}, "and I do not know how many there are", key="unknown"
        ),
    ]
    text = (
        f"The log names {named:,} asset(s), and hardly any that never failed. "
        "Are these all the assets?"
    )
    how = "If there are more and you know how many, type the number of all."
    return Question(text, choices, None, "--fleet-size N", how, typed)


def _ids(now: Situation, frame: pd.DataFrame, *options: str) -> pd.Series | None:
    name = found_in(Table(frame), *(now.answers.get(option) or None for option in options))
    return None if name is None else pd.Series(as_category(ids_of(frame, name))).astype(object)


def _follows_closely(values: pd.Series, time: pd.Series | None, now: Situation) -> bool:
    if time is None:
        return False
    later = as_seconds(values, now.answers) - as_seconds(time, now.answers)
    return bool((later >= 0).mean() > 0.8 and np.nanmedian(later) < 30 * SECONDS["days"])
