"""Last readings that show a machine stopping, and not one that is about to fail."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import listing
from survnet.fleet.records import AT_THE_STOP
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.notices import doubt
from survnet.tables.cells.columns import pick

_FEWEST_FAILURES = 5
_SHARE_OF_FAILURES = 0.25
# An odd step is this many times as large as 99 in 100 of the others.
_FAR = 1.5


def _odd_steps(values: Floats, closing: Ints, inner: Flags) -> Flags:
    """Per closing row, whether its reading leaps, and against the way that the readings had gone.

    A leap that goes on from a rise is wear at its steepest.
    """
    steps = np.diff(values, prepend=np.nan)
    usual = np.abs(steps[inner & ~np.isnan(steps)])
    if not usual.size or np.median(usual) == 0:
        return np.zeros(len(closing), bool)
    leaps = np.abs(steps[closing]) > _FAR * np.quantile(usual, 0.99)
    before = values[closing - 1] - np.nanmedian(values)
    goes_on = np.nanmedian(np.append((before * np.sign(steps[closing]))[leaps], 0)) > np.median(
        usual
    )
    return leaps & ~goes_on


def without_spin_downs(fleet: Fleet) -> Fleet:
    """Where many failures follow one odd reading, a model would learn that and nothing else.

    A failure is moved back to such a reading. If the two come together, the reading before stands.
    """
    lives = Lives(fleet)
    closing = lives.last[lives.failed & (lives.last - lives.first >= 2)]
    if len(closing) < _FEWEST_FAILURES:
        return fleet
    inner = np.ones(len(fleet), bool)
    inner[np.append(lives.first, closing)] = False
    odd = {
        name: _odd_steps(values, closing, inner)
        for name, values in fleet.covariates.items()
        if not isinstance(values, pd.Categorical)
    }
    odd = {name: found for name, found in odd.items() if found.mean() >= _SHARE_OF_FAILURES}
    if not odd:
        return fleet
    rows = closing[np.any(list(odd.values()), axis=0)]
    doubt(
        "spin-down",
        f"Before {len(rows):,} of {lives.failed.sum():,} failures, the last reading of "
        f"{listing(odd)} leaps, as when a machine spins down or the log is dated after the stop. "
        "The advice does without those readings. If they are true warnings, set trust_dates "
        "(--set replay.trust_dates=true).",
    )
    if not fleet.known_at_start:
        source = np.arange(len(fleet))
        source[rows] -= 1
        return replace(fleet, covariates={k: pick(v, source) for k, v in fleet.covariates.items()})
    kept = np.ones(len(fleet), bool)
    kept[rows] = False
    source = np.arange(len(fleet))
    source[rows - 1] += 1
    moved = {
        name: held[source] for name in AT_THE_STOP if (held := getattr(fleet, name)) is not None
    }
    return replace(replace(fleet, **moved).take(kept), ended=fleet.ended)
