"""Every layout that one table may have, under every likely choice of its id, time and status."""

from collections.abc import Iterator
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from survnet.notices import Notice, Weight
from survnet.reading.assumptions.opening import opening
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    column_of,
    is_numeric,
    is_whole,
    may_be_ages,
    mode_column,
    taken_by,
)
from survnet.reading.columns.hints import best_named, suggests
from survnet.reading.frames import Frames
from survnet.reading.guessing.joined import with_entries
from survnet.reading.guessing.lives import is_a_span, lives, spans
from survnet.reading.guessing.log import by_age, is_a_log, wear_shows
from survnet.reading.guessing.readings import readings
from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.reading.guessing.states import states
from survnet.reading.guessing.status import status_of, statuses
from survnet.reading.leaks import is_count, may_count
from survnet.tables.cells.columns import as_label, name_key
from survnet.tables.cells.dates import SECONDS, holds_dates, local_day
from survnet.tables.cells.placeholders import not_yet
from survnet.tables.cells.status import NO, YES

_MOST_INTERVALS = 60


def _is_removal(values: pd.Series) -> bool:
    words = {name_key(as_label(value)) for value in values.dropna().unique()[:4]}
    return words <= YES | NO or (holds_dates(values) and values.isna().any())


def _with_beginning(sheet: Sheet, guess: Guess) -> Guess:
    """With the age at which each row starts, or at which the unit was last seen working."""
    given = sheet.given
    if {"start", "last_ok"} & set(given):
        return guess
    at = sheet.seconds(guess.options["time"])

    def is_earlier(values: pd.Series) -> bool:
        return is_numeric(values) and values.notna().any() and (values > at).mean() < 0.2

    def opens_an_interval(name: Any) -> bool:
        """It is where another row's interval closes, or for a survivor where its own does."""
        values = sheet.frame[name]
        return (
            is_earlier(values)
            and values.isin([0, *at[:1000]]).mean() > 0.7
            and 0 < (values == at).mean() < 1
            and may_be_ages(values)
        )

    last_ok = sheet.named(hints.LAST_OK, is_earlier, guess)
    start = sheet.named(hints.START, is_earlier, guess)
    unit = guess.options["unit"]
    if last_ok is None and start is None and not (unit and sheet.repeats(unit)):
        last_ok = next(filter(opens_an_interval, sheet.others(guess)), None)
    if last_ok is None and not np.isfinite(at).all():  # the survivors' intervals have no end
        last_ok, start = start, None
    found = {"last_ok": last_ok, "start": None if start == last_ok else start}
    return guess + Guess({key: name for key, name in found.items() if name is not None})


def _position(sheet: Sheet, guess: Guess) -> Any:
    """Beside the ids of lives, that of an asset, which holds one running life at a time."""
    status = status_of(sheet, guess)
    running = np.zeros(len(sheet.frame)) if status is None else ~(status.failed | status.renewed)

    def holds_lives_in_turn(values: pd.Series) -> bool:
        is_id = (
            values.notna().all() and sheet.repeats(values.name) and values.name not in sheet.dates
        )
        return bool(
            is_id and running.any() and np.bincount(sheet.codes(values.name), running).max() == 1
        )

    return sheet.named(hints.UNIT, holds_lives_in_turn, guess)


def _with_further_columns(sheet: Sheet, guess: Guess) -> Guess:
    """Counts, removals, modes, prices and dates that go with the rows of a table."""
    frame, options = sheet.frame, sheet.given | guess.options
    unit = options["unit"]
    found = {
        "weight": next(
            (
                name
                for name in sheet.others(guess)
                if is_count(name, frame[name], has_ids=bool(unit))
            ),
            None,
        )
    }
    if (
        options.get("last_ok")
        and not unit
        and found["weight"] is None
        and len(frame) <= _MOST_INTERVALS
    ):
        # Few rows of inspections with no ids are groups.
        whole = [
            name
            for name in sheet.others(guess)
            if is_whole(frame[name]) and frame[name].min() >= 0 and frame[name].nunique() > 1
        ]
        found["weight"] = next(
            (
                name
                for name in whole
                if may_count(name, frame[name])
                or (
                    not suggests(name, hints.MEASURE)
                    and not frame.drop(columns=name).duplicated().any()
                    and len(whole) == 1
                )
            ),
            None,
        )
    if options.get("event"):
        found["removed"] = sheet.named(hints.REMOVED, _is_removal, guess)
        mode = mode_column(frame, taken_by(options, frame))
        status = column_of(frame, options["event"])
        # A column of modes has no word that both a failure and a survivor have.
        if (
            mode is not None
            and status.nunique() > 1
            and status.groupby(frame[mode]).nunique().max() == 1
        ):
            found["mode"] = mode
    if options.get("layout") == "lives" and unit and not sheet.repeats(unit):
        found["position"] = _position(sheet, guess)
    if unit and sheet.repeats(unit):
        found["cost"] = sheet.named(
            hints.COST, lambda own: is_numeric(own) and not sheet.is_trait(own.name, unit), guess
        )
    if not holds_dates(column_of(frame, options["time"])):
        found["last_seen"] = sheet.named(hints.LAST_SEEN, holds_dates, guess)
    return guess + Guess(
        {key: name for key, name in found.items() if name is not None and key not in options}
    )


def _with_ends(sheet: Sheet, guess: Guess) -> Guess:
    """Dates that a table of lives leaves out are taken from its first and its last."""
    options = sheet.given | guess.options
    if not holds_dates(column_of(sheet.frame, options["time"])):
        return guess
    at = sheet.seconds(options["time"])
    if not options.get("installed") and options.get("layout") != "readings":
        day = local_day(opening(at[~np.isnan(at)]), None)
        text = (
            f"No installation date is known, so {day} is assumed, when the records open. Correct "
            "it with installed (--installed)."
        )
        guess += Guess({"installed": day}, notices=(Notice(Weight.DOUBT, "ages assumed", text),))
    if np.isnan(at).any() and "observed_until" not in options:
        born = (
            sheet.seconds(options["installed"]) if options.get("installed") in sheet.frame else at
        )
        latest = np.nanmax(np.where(not_yet(np.append(at, born)), np.nan, np.append(at, born)))
        day = local_day(np.ceil(latest / SECONDS["days"]) * SECONDS["days"], None)
        if options.get("date_numbers") == "years":
            day = str(int(1970 + latest / SECONDS["years"]))
        text = (
            f"Units with no end are taken to run until {day}, the latest date here. If it is "
            "later, give observed_until (--observed-until)."
        )
        guess += Guess(
            {"observed_until": day}, notices=(Notice(Weight.DOUBT, "end assumed", text),)
        )
    return guess


def _tables(sheet: Sheet, unit: Guess) -> Iterator[Guess]:
    """The readings under which each row is a stretch of a unit's life."""
    ages = [_with_beginning(sheet, unit + time) for time in sheet.ages(unit)]
    ages = [
        age + Guess({}, 2 * MARGIN * (age.support - unit.support < 4 and is_a_span(sheet, age)))
        for age in ages
    ]
    dated = [unit + span for span in spans(sheet, unit)]
    if any(
        "start" in age.options and suggests(age.options["time"], (r".*\b(t?stop|end)\b.*",))
        for age in ages
    ):
        dated = []
    if "installed" not in sheet.given and not any(own.support - unit.support > 4 for own in dated):
        dated += [unit + time + Guess({}, -0.5) for time in sheet.moments(unit)]
    ages = [age + Guess({}, 2 * MARGIN * ("last_ok" in age.options)) for age in ages]
    for key in [*ages, *dated]:
        for status in statuses(sheet, key):
            shape = Shape(sheet, key + status, unit.support)
            if shape.lists_work and (
                sheet.varying_dates
                or (shape.unit and sheet.repeats(shape.unit) and not shape.is_regular)
            ):
                continue
            has_origin = not shape.is_dated or bool(shape.options.get("installed"))
            yield from readings(shape)
            yield from states(shape)
            if has_origin or (
                shape.has_survivors and not (shape.unit and sheet.repeats(shape.unit))
            ):
                yield from (own + Guess({}, -3 * (not has_origin)) for own in lives(shape))
            if has_origin and not _are_outages(shape):
                yield from by_age(shape)


def _are_outages(shape: Shape) -> bool:
    born = shape.options.get("installed")
    return bool(
        shape.unit and born in shape.sheet.frame and not shape.sheet.is_trait(born, shape.unit)
    )


def _logs(sheet: Sheet, unit: Guess) -> Iterator[Guess]:
    """The choices of an id and a time under which the rows are entries."""
    ids = unit.options["unit"]
    is_told = sheet.is_told("log")
    for time in [*sheet.moments(unit), *sheet.ages(unit)]:
        key = unit + time
        status = statuses(sheet, key)[0]
        shape = Shape(sheet, key + status if status.support > 2 else key)
        if not (is_told or is_a_log(shape)):
            continue
        born = best_named(sheet.dates, hints.INSTALLED, lambda name: sheet.is_trait(name, ids))
        if ids and shape.is_dated and born is not None and "installed" not in sheet.given:
            key += Guess({"installed": born})
        support = 2 * MARGIN * wear_shows(shape) + 1.1
        if unit.support < 1 or not ids:  # then only the dates speak for a log
            support -= 4
        if shape.status is not None and (not shape.has_survivors or shape.goes_on_after_renewal):
            support += status.support
        yield key + Guess(
            {"layout": "log"}, support - 2 * MARGIN * (is_told and not shape.is_dated)
        )


def _without_traits(sheet: Sheet, guesses: list[Guess]) -> list[Guess]:
    """A site or a make is no id, where each of the values of another id has one of them."""
    repeated = {
        own.options["unit"]
        for own in guesses
        if own.options["unit"] and sheet.repeats(own.options["unit"])
    }
    traits = {
        name
        for name, other in permutations(repeated, 2)
        if sheet.n_ids(name) < sheet.n_ids(other) and sheet.is_trait(name, other)
    }
    return [own for own in guesses if own.options["unit"] not in traits]


def one_table(sheet: Sheet) -> list[Guess]:
    """The best supported, with all their options."""
    ids = sheet.ids()
    # Ids that never repeat give one and the same reading, so the likeliest stands for them all.
    single = next(
        (
            own
            for own in ids
            if not (
                own.options["unit"] and (sheet.repeats(own.options["unit"]) or own.support < 0.4)
            )
        ),
        None,
    )
    guesses = []
    for unit in ids:
        is_repeated = not unit.options["unit"] or sheet.repeats(unit.options["unit"])
        if not sheet.is_told("log") and (is_repeated or unit is single):
            tables = _tables(sheet, unit)
            guesses += [
                own
                for own in tables
                if unit is single or unit.options["unit"] or own.options.get("layout") != "lives"
            ]
        if (
            sheet.allows("log")
            and not sheet.given.get("all_failed")
            and (is_repeated or sheet.is_told("log"))
        ):
            guesses += _logs(sheet, unit)
    guesses = _without_traits(sheet, guesses)
    best = max((own.support for own in guesses), default=0)
    whole = []
    for guess in sorted(
        (own for own in guesses if own.support > best - MARGIN), key=lambda own: -own.support
    ):
        layout = guess.options.get("layout")
        if layout == "log":
            whole += with_entries(
                Frames(None, {"log": [sheet.frame], "planned": [], "alarms": []}, None),
                sheet,
                guess,
            )
        else:
            whole.append(
                guess
                if layout == "states"
                else _with_ends(sheet, _with_further_columns(sheet, guess))
            )
    return whole
