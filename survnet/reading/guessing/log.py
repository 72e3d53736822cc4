"""A log: a row is a failure or a job, at a date or at the asset's own age, at no steady step."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from survnet.notices import Notice, Weight
from survnet.reading.columns import hints
from survnet.reading.columns.content import is_text, labels_of, looks_like_codes
from survnet.reading.columns.hints import best_named, suggests
from survnet.reading.event_log.entries import USUAL_CODES, action_kinds
from survnet.reading.guessing.readings import STRUCTURE
from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.reading.guessing.words import (
    FAILURE,
    OTHER_WORK,
    PLANNED,
    pickings,
    sortings,
    sound_of,
)
from survnet.tables.cells.codes import matches_any
from survnet.tables.cells.columns import Table, is_state_word, name_key
from survnet.tables.cells.preparing import found_in
from survnet.tables.cells.status import NO, YES

_MOST_WORDS = 40
# Taken from a reading's support, so that it is no rival to another that fits as well.
_LAST_RESORT = 1.01 * MARGIN
# Of the entries. With fewer that sound like other work, free text only describes failures.
_OTHER_WORK = 0.1
_NO_STATUS = Notice(
    Weight.DOUBT,
    "all are failures",
    "No status was found, so every row counts as a failure. If there is one, add --event.",
)


def by_age(shape: Shape) -> Iterator[Guess]:
    """Failures that follow each other on a system's own meter, which the table itself can hold."""
    sheet = shape.sheet
    if (
        sheet.given.get("layout")
        or not shape.unit
        or not sheet.repeats(shape.unit)
        or shape.goes_on_after_renewal
    ):
        return
    if shape.is_dated and not (shape.has_survivors or sheet.given.get("all_failed")):
        return
    if not shape.has_named_unit and not (shape.survivors_come_last and shape.recoveries >= 3):
        return
    guess = shape.guess + Guess(
        {},
        STRUCTURE * (not shape.has_named_unit) - _LAST_RESORT,
    )
    if (
        not shape.has_survivors
        and not shape.rises
        and not shape.is_dated
        and not shape.options.get("start")
    ):
        guess += Guess({"gaps": True})
    if shape.status is not None or shape.options.get("event"):
        yield guess
    elif "all_failed" in sheet.given or not (shape.is_regular or shape.reading):
        yield guess + Guess(
            {"all_failed": True}, notices=(_NO_STATUS,) * ("all_failed" not in sheet.given)
        )
    elif not shape.is_regular:
        yield guess + Guess({"all_failed": True}, _LAST_RESORT, is_sure=False)


def is_a_log(shape: Shape) -> bool:
    if (
        shape.is_regular
        and shape.reading
        and (shape.status is not None or not action_column(shape.sheet, shape.guess))
    ):
        return False
    if shape.unit and not shape.sheet.repeats(shape.unit):  # such as the numbers of the orders
        return False
    if shape.ids_hardly_repeat and best_named(shape.sheet.dates, hints.INSTALLED) is not None:
        return False
    if not shape.is_dated:
        return bool(
            shape.unit
            and shape.has_named_unit
            and (shape.goes_on_after_renewal or shape.lists_work)
            and shape.rises
            and not shape.is_regular
        )
    return bool(
        shape.goes_on_after_renewal
        or not shape.has_survivors
        or not shape.reading
        or shape.failed.mean() >= 0.2
    )


def wear_shows(shape: Shape) -> bool:
    """Gaps as even as those of wear-out come only from the entries of one asset."""
    gaps = shape.steps[shape.steps > 0]
    return bool(
        len(gaps) >= max(20, 3 * shape.sheet.n_ids(shape.unit))
        and gaps.std() < (0.95 - 2.5 / len(gaps) ** 0.5) * gaps.mean()
    )


def _distinct(sheet: Sheet, guess: Guess) -> dict[Any, list[str]]:
    """By column of text or flags, its words, with the commonest first."""
    frame = sheet.frame
    names = [name for name in sheet.others(guess) if name not in sheet.dates]
    return {
        name: sheet.labels(name)
        for name in names
        if is_text(frame[name]) or frame[name].head(1000).nunique() <= 6
    }


def action_column(sheet: Sheet, guess: Guess) -> Any:
    """One that says what was done: by its words, or by a name that can mean nothing else."""
    columns = _distinct(sheet, guess)
    coded = {name_key(code) for kind in USUAL_CODES for code in sheet.given.get(kind, ())} - {"*"}
    usual = {code for codes in USUAL_CODES.values() for code in codes if "cancel" not in code}
    for known in (coded, usual):
        shares = {
            name: np.mean([matches_any(known, name_key(word)) for word in words])
            for name, words in columns.items()
            if words and (known is coded or len(words) <= _MOST_WORDS)
        }
        if any(shares.values()):
            return max(shares, key=shares.__getitem__)
    return best_named(columns, hints.ACTION, lambda name: len(columns[name]) <= _MOST_WORDS)


def _sorted(sheet: Sheet, name: Any) -> list[Guess]:
    values = sheet.frame[Table(sheet.frame).name(name)]
    words = sheet.labels(values.name)
    kinds = action_kinds(words, sheet.given)
    unknown = [
        word
        for word, kind in zip(words, kinds, strict=True)
        if not kind and not is_state_word(word)
    ]
    if not unknown:
        return [Guess({"action": name})]
    is_free_text = len(unknown) > _MOST_WORDS or (
        len(unknown) > 6
        and np.mean([word.count(" ") for word in unknown]) >= 1.5
        and not suggests(name, ("reason",))
    )
    has_failure = bool({"failure_codes", "repair_codes"} & set(kinds))
    ways = (
        pickings(values)
        if is_free_text
        else sortings(unknown, sheet.given, OTHER_WORK, has_failure=has_failure)
    )
    return [Guess({"action": name}) + way for way in ways]


def _unsorted_work(sheet: Sheet, guess: Guess) -> tuple[list[Any], list[Any]]:
    """The columns that seem to say what was done, and those that may."""
    seeming: list[Any] = []
    possible: list[Any] = []
    for name, words in _distinct(sheet, guess).items():
        values = sheet.frame[name]
        if len(words) < 2 or not is_text(values) or sheet.is_trait(name, guess.options["unit"]):
            continue
        sounds = values.map({word: sound_of(word) for word in values.dropna().unique()})
        is_few = len(words) <= 12
        if is_few and suggests(name, hints.NO_ACTION):
            continue
        other_work = sounds.isin([PLANNED, OTHER_WORK]).mean()
        if other_work >= _OTHER_WORK or (is_few and other_work):
            seeming.append(name)
        elif is_few and (sounds == FAILURE).mean() < 0.9:
            is_coded = len(words) <= 4 and (looks_like_codes(values) or (sounds == FAILURE).any())
            (seeming if is_coded else possible).append(name)
    return seeming, possible


def actions(sheet: Sheet, guess: Guess) -> list[Guess]:
    """The ways to sort the entries into failures and other work."""
    given = sheet.given
    if "action" in given:
        name = found_in(Table(sheet.frame), given["action"] or None)
        return (
            [way + Guess({"action": given["action"]}) for way in _sorted(sheet, name)]
            if name
            else [Guess({})]
        )
    name = action_column(sheet, guess)
    ways = [] if name is None else _sorted(sheet, name)
    if ways and ways[0].is_sure:
        return ways
    flag = best_named(
        sheet.others(guess),
        hints.STATUS[:2],
        lambda own: set(map(name_key, labels_of(sheet.frame[own]))) <= YES | NO,
    )
    if flag is not None and name in (None, flag):
        words = labels_of(sheet.frame[flag])
        codes = {
            FAILURE: [word for word in words if name_key(word) in YES],
            OTHER_WORK: [word for word in words if name_key(word) in NO],
        }
        return [Guess({"action": flag, **{kind: own for kind, own in codes.items() if own}})]
    seeming, possible = _unsorted_work(sheet, guess)
    for other in [own for own in seeming if own != name][:2]:
        ways += _sorted(sheet, other)
    notices = tuple(
        Notice(
            Weight.DOUBT,
            "all are failures",
            f"Every entry counts as a failure. If {own!r} says what was done, add --action.",
            str(own),
        )
        for own in possible[:1]
    )
    is_all = [
        way
        for way in ways
        if way.options.keys() == {"action", FAILURE}
        and not set(way.options[FAILURE]) - labels_of(sheet.frame[way.options["action"]])
        and len(way.options[FAILURE]) == sheet.frame[way.options["action"]].nunique()
    ]
    ways = [way for way in ways if way not in is_all]
    return [
        *ways,
        Guess({"action": ""}, 0, is_sure=not ways, notices=notices),
    ]
