"""Readings: a unit has a row at each of many times, and fails at the last of them or not at all.

The status stands on the last row, on every row, in a second table of lives, or nowhere.
"""

from collections.abc import Iterator
from dataclasses import replace

from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import Guess

# For rows that follow each other as only a unit's own would.
STRUCTURE = 3.0


def readings(shape: Shape) -> Iterator[Guess]:
    sheet = shape.sheet
    is_told = sheet.is_told("readings")
    if not is_told and not (sheet.allows("readings") and shape.unit and shape.has_distinct_times):
        return
    laid_out = Guess({"layout": "readings"}, STRUCTURE * shape.is_regular)
    if shape.status is None and "limit" in sheet.given:
        yield replace(shape.guess + laid_out, is_sure=True)
        return
    if shape.status is None:
        has_ages_and_readings = shape.has_named_unit and shape.reading and not shape.is_dated
        fits = not sheet.given.get("all_failed") and (shape.is_regular or has_ages_and_readings)
        if is_told or fits:
            ending = Guess({"all_failed": True}, 0, is_sure=is_told)
            yield shape.guess + laid_out + ending
        return
    if not is_told and (shape.recoveries or (shape.goes_on_after_renewal and not shape.is_regular)):
        return
    is_on_last_row = not shape.failing_on and not shape.goes_on_after_renewal
    is_on_every_row = shape.status_is_per_unit and not shape.survivors_come_last
    is_a_series = shape.is_regular or (
        shape.has_named_unit
        and shape.has_survivors
        and (is_on_last_row or is_on_every_row or (shape.rises and not shape.survivors_come_last))
    )
    # A flag that is only ever set on last rows needs no name.
    is_evident = is_on_last_row and shape.failed.sum() >= 3 and shape.goes_on.mean() > 0.5
    if not (is_told or is_a_series or is_evident):
        return
    if is_on_last_row and not is_told and (not shape.is_dated or shape.options.get("installed")):
        laid_out = replace(laid_out, options={})  # so that a later export may have a repair
    guess = shape.guess + laid_out + Guess({}, STRUCTURE * is_evident)
    yield replace(guess, is_sure=guess.is_sure or (is_evident and shape.is_flag))
