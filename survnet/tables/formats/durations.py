"""Cells that hold a length of time, such as "1 day", "90 min" or "42 days 21:00:00"."""

import re
from collections import Counter

import numpy as np

from survnet.arrays import Floats
from survnet.tables.cells.dates import SECONDS, unit_spelt

_CLOCKED = re.compile(
    r"(?:(\d+) ?(?:days?|d),? ?\+?)?(?:(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?)?"
)


def clocked_hours(texts: list[str]) -> Floats | None:
    """None unless some cell has a clock and is a day or longer, as no time of day is."""
    if not any(":" in text for text in texts[:50]):
        return None
    parts = np.full((len(texts), 4), np.nan)
    names_days = False
    for row, text in enumerate(texts):
        if text and (found := _CLOCKED.fullmatch(text)):
            parts[row] = [float(part or 0) for part in found.groups()]
            names_days |= bool(found[1] and found[2])
        elif row > 50 and np.isnan(parts[:row]).all():
            return None
    hours = parts @ [24, 1, 1 / 60, 1 / 3600]
    return hours if names_days or (parts[:, 1] > 24).any() else None


def in_one_unit(units: list[str]) -> tuple[str, dict[str, float]] | None:
    """The commonest of these, and the factor from each to it; None for unlike things."""
    spelt = {unit: unit_spelt(unit) or unit for unit in units}
    usual = spelt[Counter(units).most_common(1)[0][0]] if units else ""
    if set(spelt.values()) <= {usual}:
        return usual, dict.fromkeys(spelt, 1.0)
    if not set(spelt.values()) <= set(SECONDS):
        return None
    return usual, {unit: SECONDS[name] / SECONDS[usual] for unit, name in spelt.items()}
