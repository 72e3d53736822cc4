"""Records that stop long before the others', whose units are taken to have left."""

import numpy as np

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import listing
from survnet.fleet.records import Ending
from survnet.notices import read_as

# A record has stopped once it is this many usual steps, and this share of a life, behind.
_MISSED_STEPS = 5
_MISSED_SHARE_OF_LIFE = 0.2


def stopped_records(dates: Floats, codes: Ints, last_record: Floats, typical_life: float) -> Flags:
    """Per unit, whether its record stops long before the others'. `dates` are per row."""
    steps = np.diff(dates)[np.diff(codes) == 0]
    usual_step = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
    # Not the very latest, so that one mistyped date cannot retire a large fleet.
    now = np.quantile(last_record, 0.98, method="higher")
    patience = max(_MISSED_STEPS * usual_step, _MISSED_SHARE_OF_LIFE * typical_life)
    return np.isfinite(last_record) & (last_record < now - patience)


def report_stopped(names: Array) -> None:
    if len(names):
        read_as(
            "records stopped",
            f"The records of {len(names):,} unit(s) stop long before the others', so they count "
            f"as retired: {listing(names, 4)}. If they still run, add a recent record.",
        )


def with_silent_removed(
    endings: Ints, dates: Floats, codes: Ints, names: Array, typical_life: float
) -> Ints:
    """Running units whose record has stopped count as removed. `names` are per unit."""
    last_record = np.full(len(endings), -np.inf)
    np.fmax.at(last_record, codes, dates)
    silent = (endings == Ending.RUNNING) & stopped_records(dates, codes, last_record, typical_life)
    report_stopped(names[silent])
    return np.where(silent, Ending.REMOVAL, endings).astype(np.int8)
