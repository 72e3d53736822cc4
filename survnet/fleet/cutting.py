"""Cutting rows at regular ages."""

from dataclasses import replace

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.fleet import Fleet

MOST_CUTS = 30_000_000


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
    whole, closes = fleet.take(row), piece == inside[row]
    stop = np.where(closes, whole.stop, (passed[row] + piece + 1) * step - shift[row])
    start = np.where(piece == 0, whole.start, np.roll(stop, 1))
    return replace(whole, start=start, stop=stop, event=whole.event & closes, last_ok=None)
