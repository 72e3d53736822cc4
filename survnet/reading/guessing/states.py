"""States: rows come at steady steps, and a flag says at each whether the machine is down."""

from collections.abc import Iterator
from dataclasses import replace

from survnet.reading.guessing.readings import STRUCTURE
from survnet.reading.guessing.shape import Shape
from survnet.reading.guessing.sheet import Guess


def states(shape: Shape) -> Iterator[Guess]:
    sheet = shape.sheet
    if not sheet.allows("states") or shape.status is None or shape.options.get("start"):
        return
    # With an age on every row, a failure on single rows is a repair, and the table says all.
    has_ages = bool(shape.options.get("installed")) or not shape.is_dated
    stays_down = shape.failing_on > 0.3 or not has_ages
    is_a_series = shape.is_regular or (
        shape.has_distinct_times
        and shape.unit
        and shape.is_dated
        and shape.reading
        and shape.failed.mean() < 0.2
    )
    is_in_order = shape.unit or shape.is_dated or (shape.rises and shape.failing_on > 0.5)
    has_stops = shape.recoveries and stays_down and shape.failed.mean() < 0.5
    if sheet.is_told("states") or (is_a_series and has_stops and is_in_order):
        # A flag that comes in runs is a state, whatever its name.
        options = {key: own for key, own in shape.guess.options.items() if key != "last_ok"}
        yield replace(shape.guess, options=options) + Guess(
            {"layout": "states"},
            STRUCTURE * (shape.is_regular + (shape.failing_on > 0.5) / 6),
        )
