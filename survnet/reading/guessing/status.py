"""Which column says whether a row failed, and by which of its values."""

import re
from contextlib import suppress
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.notices import Notice, Weight
from survnet.options import Columns
from survnet.reading.columns import hints
from survnet.reading.columns.content import is_numeric
from survnet.reading.columns.hints import suggests
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.reading.guessing.words import FAILURE, OTHER_WORK, sortings, sound_of
from survnet.tables.cells.codes import kinds_of
from survnet.tables.cells.columns import Table, as_label, is_state_word, name_key
from survnet.tables.cells.status import (
    NO,
    STATUS_WORDS,
    YES,
    Status,
    in_words,
    is_named_for_censoring,
    read_status,
)

_SURELY_NOT_FAILED = re.compile(r"censored|suspen|running|in ?service|alive|surviv|not fail")
_MOST_WORDS = 12
_CODES = ("failure_codes", "censored_codes", "replacement_codes", "removal_codes")
# For a flag under a name that says nothing, or for no status at all.
UNNAMED = 0.0


def _words(sheet: Sheet, name: Any) -> list[str] | None:
    """The commonest first. None if they are too many for a status."""
    values = sheet.frame[name]
    if name in sheet.dates or values.head(1000).nunique() > _MOST_WORDS:
        return None
    words = list(
        dict.fromkeys(name_key(label) for label in sheet.labels(name) if not is_state_word(label))
    )
    return words if 0 < len(words) <= (4 if is_numeric(values) else _MOST_WORDS) else None


def _is_flag(words: list[str]) -> bool:
    return set(words) <= YES | NO | {"f"} and words != ["f"]


def _support(name: Any, words: list[str], given: dict[str, Any]) -> float | None:
    kinds = {STATUS_WORDS.get(word) for word in words}
    coded = {name_key(code) for key in _CODES for code in given.get(key, ())} - YES - NO
    rank = hints.rank(name, hints.STATUS)
    is_spelt = None not in kinds and "failure_codes" in kinds
    if suggests(name, hints.NO_STATUS) and not is_spelt:
        return None
    if _is_flag(words) or is_spelt:
        if rank is not None:
            return 7 - rank * MARGIN
        if is_spelt or is_named_for_censoring(name):
            return 4
        return 2 if suggests(name, hints.STATUS_PERHAPS) else UNNAMED if len(words) > 1 else None
    if coded & set(words) or rank is not None or suggests(name, hints.STATUS_PERHAPS):
        return 3 if rank is not None or coded & set(words) else 1
    tells = {
        sound_of(word) == FAILURE
        for word in words
        if len(word) > 1 and (word in STATUS_WORDS or sound_of(word))
    }
    return len(tells) - 1 if tells and len(words) > 1 else None


def _either_way(words: list[str]) -> list[Guess]:
    ones, zeros = (
        [word for word in words if (word in YES) == one] or [usual]
        for one, usual in ((True, "1"), (False, "0"))
    )
    return [
        Guess(
            {"failure_codes": failed, "censored_codes": rest},
            0,
            is_sure=False,
        )
        for failed, rest in ((ones, zeros), (zeros, ones))
    ]


def _meanings(
    name: Any, values: pd.Series, words: list[str], given: dict[str, Any], *, is_named: bool
) -> list[Guess]:
    is_coded = any(given.get(key) for key in _CODES[:2])
    if _is_flag(words) and not is_coded:
        if (
            is_named_for_censoring(name)
            and _SURELY_NOT_FAILED.search(in_words(name))
            and YES & set(words)
        ):
            text = f"Column {name!r} is taken to mark the units that did not fail."
            return [
                Guess(
                    {"censored_codes": sorted(YES & set(words))},
                    notices=(Notice(Weight.READING, "status marks survivors", text),),
                )
            ]
        if is_named_for_censoring(name) or not is_named:
            return _either_way(words)
    codes = {key: list(map(name_key, given.get(key, ()))) for key in _CODES}
    kinds = dict(zip(words, kinds_of(words, codes, STATUS_WORDS), strict=True))
    if (
        values.isna().any()
        and not is_coded
        and all(kinds[word] in ("", "failure_codes") and word not in NO for word in words)
    ):
        blanks = {"failure_codes": sorted(words), "censored_codes": [""]}
        return [
            Guess(
                blanks,
                0,
                is_sure=False,
            )
        ]
    unknown = [] if _is_flag(words) else [word for word in words if not kinds[word]]
    if not unknown:
        return [Guess({})]
    if (
        suggests(name, hints.MODE)
        and unknown == words
        and "event" not in given
        and not is_numeric(values)
        and OTHER_WORK not in map(sound_of, words)
    ):
        return []  # it says how each row failed
    return sortings(unknown, given, "censored_codes", has_failure="failure_codes" in kinds.values())


def statuses(sheet: Sheet, guess: Guess) -> list[Guess]:
    """Each column that may be the status, with each meaning that it may have; and no status."""
    given = sheet.given
    none = Guess({"event": ""}, UNNAMED)
    if given.get("all_failed") or given.get("event") == "":
        return [none]
    found = []
    for name in (
        [Table(sheet.frame).name(given["event"])] if "event" in given else sheet.others(guess)
    ):
        words = _words(sheet, name)
        support = words and (5 if "event" in given else _support(name, words, given))
        if words and isinstance(support, int | float):
            column = Guess({"event": name}, support)
            meanings = _meanings(name, sheet.frame[name], words, given, is_named=support > 1)
            found += [column + meaning for meaning in meanings]
    if "event" in given:
        return found or [Guess({"event": given["event"]})]
    best = max((own.support for own in found), default=UNNAMED)
    leading = [own for own in found if own.support == best and own.is_sure]
    if best > 2 and leading:
        return [min(leading, key=lambda own: len(in_words(own.options["event"])))]
    return [*found, none]


def status_of(sheet: Sheet, guess: Guess) -> Status | None:
    """None if there is none, or it cannot be read so."""
    options = sheet.given | guess.options
    if not options.get("event"):
        return None
    codes = {key: tuple(map(as_label, options.get(key, ()))) for key in _CODES}
    codes["censored_codes"] += ("*", "")  # faults in single rows come when the table is read
    with suppress(SurvnetError):
        return read_status(Table(sheet.frame), Columns(time="", event=options["event"], **codes))  # type: ignore[arg-type]
    return None
