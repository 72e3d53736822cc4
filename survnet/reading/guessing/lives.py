"""Lives: a row is one life, or a count of like ones, with its length and how it ended.

The length is an age, the time between two dates or years, or an interval between inspections. Ids
hardly repeat; or else a repeated id is an asset, whose lives have lengths in no order.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from survnet.notices import Notice, Weight
from survnet.reading.columns import hints
from survnet.reading.columns.content import column_of, with_hour
from survnet.reading.columns.hints import best_named
from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import MARGIN, Guess, Sheet
from survnet.tables.cells.dates import SECONDS, holds_dates

_NO_STATUS = Notice(
    Weight.DOUBT,
    "all are failures",
    "No status was found, so every row counts as a failure. If there is one, add --event. If the "
    "units that did not fail are missing, these lives are far too short: add them, as in "
    "--survivors 362@1000 for 362 units at an age of 1000, or list them in --assets.",
)


def spans(sheet: Sheet, guess: Guess) -> list[Guess]:
    """The pairs of dates between which a life may run, or that of its end if the start is given."""
    given = sheet.given
    if "time" in given and not holds_dates(column_of(sheet.frame, given["time"])):
        return []
    if "installed" in given:
        ends = (
            [given["time"]]
            if "time" in given
            else [with_hour(sheet.frame, name) for name in (sheet.varying_dates or sheet.dates)[:1]]
        )
        return [Guess({"time": end}, 5) for end in ends if given["installed"]]
    named = best_named(sheet.dates, hints.LIFE_START)
    found = []
    for start in sheet.dates[:4] if named is None else [named]:
        ends = (
            [given["time"]]
            if "time" in given
            else [name for name in sheet.varying_dates if name != start]
        )
        ends = [end for end in ends if _follows(sheet, end, start)]
        # A date that only some units have is that of their failure.
        ends.sort(key=lambda end: -np.isnan(sheet.seconds(end)).mean() * (named is None))
        support = 5 if named is not None else 1.5 + 2 * (len({start, *sheet.varying_dates}) == 2)
        for end in ends[:1]:
            found.append(
                Guess(
                    {
                        "installed": start,
                        "time": with_hour(sheet.frame, end) if end in sheet.dates else end,
                    },
                    support,
                )
            )
    return found


def _follows(sheet: Sheet, end: Any, start: Any) -> bool:
    lengths = pd.Series(sheet.seconds(end) - sheet.seconds(start)).dropna()
    return bool(len(lengths) and (lengths >= 0).mean() > 0.8 and lengths.median() > 0)


def is_a_span(sheet: Sheet, ages: Guess) -> bool:
    """Whether these ages are the days between two of the dates."""
    days = sheet.seconds(ages.options["time"])
    for start, end in permutations(sheet.dates[:6], 2):
        off = pd.Series(
            (sheet.seconds(end) - sheet.seconds(start)) / SECONDS["days"] - days
        ).dropna()
        if len(off) > 5 and (off.abs() <= 1).mean() > 0.9:
            return True
    return False


def covers_the_time(shape: Shape, unit: Any) -> bool:
    """Whether an asset's spans fill its record, as lives do and outages do not."""
    start = shape.sheet.seconds(shape.options["installed"])
    rows = pd.DataFrame({"start": start, "end": shape.at, "length": shape.at - start}).groupby(
        shape.sheet.codes(unit)
    )
    return bool(rows["length"].sum().sum() > 0.5 * (rows["end"].max() - rows["start"].min()).sum())


def _holds_lives(shape: Shape) -> bool:
    sheet = shape.sheet
    if sheet.is_told("lives"):
        return True
    if not shape.unit or not sheet.repeats(shape.unit):
        return not (shape.is_dated and shape.guess.options.get("installed")) or covers_the_time(
            shape, ""
        )
    if shape.options.get("start") or not shape.has_named_unit:
        return False
    if (
        shape.ids_hardly_repeat
        and shape.failing_on < 0.15
        and not (shape.goes_on & ~shape.failed).any()
        and not shape.recoveries
    ):
        return True
    if shape.is_dated:
        born = shape.options["installed"]
        return (
            born in sheet.frame
            and not sheet.is_trait(born, shape.unit)
            and covers_the_time(shape, shape.unit)
        )
    in_no_order = not shape.rises and not shape.is_regular
    return (
        shape.has_survivors
        and in_no_order
        and not shape.survivors_come_last
        and (shape.failed & shape.goes_on).sum() > 0.2 * shape.failed.sum()
    )


def lives(shape: Shape) -> Iterator[Guess]:
    sheet = shape.sheet
    if not sheet.allows("lives") or not _holds_lives(shape):
        return
    guess = Guess({"layout": "lives"}, 0)
    # An id that never repeats changes nothing, so it is no evidence for this layout either.
    if not (shape.unit and sheet.repeats(shape.unit)):
        guess += Guess({}, 0.5 - shape.id_support)
    if shape.status is None and not shape.options.get("event"):
        is_plain = not (
            sheet.given.keys() & {"all_failed", "survivors"} or np.isnan(shape.at).any()
        )
        guess += Guess({"all_failed": True}, 0, notices=(_NO_STATUS,) * is_plain)
    guess = shape.guess + guess
    if shape.survivors_end_together:
        guess = replace(
            guess, support=guess.support + 2 * MARGIN, is_sure=guess.is_sure or shape.is_flag
        )
    yield guess
