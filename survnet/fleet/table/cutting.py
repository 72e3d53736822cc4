"""Cutting rows at regular ages, or at given marks."""

from dataclasses import replace

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.tables.cells.columns import pick

MOST_CUTS = 30_000_000
_SLACK = 1e-9


def steps_up_to(age: Floats, step: float) -> Ints:
    """How many multiples of `step` lie at or below `age`, forgiving rounding."""
    return np.floor(np.minimum(age / step, 1e15) * (1 + 1e-11)).astype(np.int64)


def steps_below(age: Floats, step: float) -> Ints:
    return np.ceil(np.minimum(age / step, 1e15) * (1 - 1e-11)).astype(np.int64) - 1


def repeat_counting(counts: Ints) -> tuple[Ints, Ints]:
    """Each position `counts` times, and beside it 0, 1, 2 and so on."""
    if counts.sum() > MOST_CUTS:
        raise SurvnetError(
            f"That makes {counts.sum():,} decision times, over the limit of {MOST_CUTS:,}. "
            "Lengthen the interval; it is in the data's time unit."
        )
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def cut_every(fleet: Fleet, step: float, shifts: Floats | None = None) -> Fleet:
    """The same fleet, cut wherever age plus its unit's shift is a multiple of `step`."""
    shift = np.zeros(len(fleet)) if shifts is None else shifts[fleet.codes]
    passed = steps_up_to(fleet.start + shift, step)
    inside = np.maximum(steps_below(fleet.stop + shift, step) - passed, 0)
    row, piece = repeat_counting(inside + 1)
    return _pieces(fleet, row, piece, inside, (passed[row] + piece + 1) * step - shift[row])


def cut_at(fleet: Fleet, marks: Floats, clock: Floats) -> tuple[Fleet, Ints]:
    """Cut where a clock, which reads `clock` at each row's start, passes one of the rising `marks`.

    Returns:
        The pieces, and the row that each comes from.
    """
    passed = marks_passed(marks, clock)
    below_stop = np.searchsorted(marks * (1 + _SLACK), clock + (fleet.stop - fleet.start))
    inside = np.maximum(below_stop - passed, 0)
    row, piece = repeat_counting(inside + 1)
    mark = np.append(marks, np.inf)[passed[row] + piece]
    stop = (fleet.start - clock)[row] + mark
    return _pieces(fleet, row, piece, inside, stop), row


def cut_within(fleet: Fleet, rows: Ints, ages: Floats) -> Fleet:
    """Each of these `rows`, in order, cut at its age where that lies inside it."""
    inside = (ages > fleet.start[rows] * (1 + _SLACK)) & (ages < fleet.stop[rows] * (1 - _SLACK))
    cuts = np.bincount(rows[inside], minlength=len(fleet))
    row, piece = repeat_counting(cuts + 1)
    stop = np.zeros(len(row))
    stop[piece < cuts[row]] = ages[inside]
    return _pieces(fleet, row, piece, cuts, stop)


def marks_passed(marks: Floats, clock: Floats) -> Ints:
    return np.searchsorted(marks * (1 - _SLACK), clock, "right")


def _pieces(fleet: Fleet, row: Ints, piece: Ints, cuts: Ints, stop: Floats) -> Fleet:
    """`cuts` is per row. `stop` is per piece, and counts for all but a row's last."""
    whole = fleet.take(row)
    closes = piece == cuts[row]
    stop = np.where(closes, whole.stop, stop)
    start = np.where(piece == 0, whole.start, np.roll(stop, 1))
    goes_on = piece > 0 if whole.goes_on is None else whole.goes_on | (piece > 0)
    event = whole.event & closes
    price, downtime = (
        None if own is None else np.where(closes, own, np.nan)
        for own in (whole.price, whole.downtime)
    )
    mode = (
        None if whole.mode is None else pick(whole.mode, np.where(event, np.arange(len(row)), -1))
    )
    return replace(
        whole,
        start=start,
        stop=stop,
        event=event,
        last_ok=None,
        goes_on=goes_on,
        price=price,
        downtime=downtime,
        mode=mode,
    )
