"""Lives whose age at entry is not known. They count for the rate, and say nothing of wear."""

from dataclasses import replace
from typing import cast

import numpy as np

from survnet.arrays import Flags, Floats, spread_evenly
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.rough_weibull import RoughWeibull

_FEWEST_ENDS = 3
_ENOUGH_REPAIRS = 30
# With this share of the failures, the lives of known age tell the rate well enough alone.
_NEARLY_ALL = 0.9


def has_unknown_age(fleet: Fleet) -> Flags:
    return (
        np.zeros(fleet.n_units, bool)
        if fleet.oldest_entry is None
        else ~np.isnan(fleet.oldest_entry)
    )


def entering_at(fleet: Fleet, entry: Floats) -> Fleet:
    """With these ages at entry, where they are not NaN. Dates stay as they are."""
    shift = np.nan_to_num(entry - fleet.start[fleet.first])
    start = np.maximum(fleet.start + shift[fleet.codes], 0)
    born = None if fleet.born is None else fleet.born - shift
    return replace(
        fleet, start=start, stop=fleet.stop + shift[fleet.codes], born=born, oldest_entry=None
    )


def of_known_age(fleet: Fleet) -> Fleet | None:
    """None if no such life has failed."""
    rows = ~has_unknown_age(fleet)[fleet.codes]
    return replace(fleet.take(rows), oldest_entry=None) if fleet.event[rows].any() else None


def lacks_known_ages(fleet: Fleet) -> bool:
    """Whether repaired machines must be learnt from as if new when their records opened."""
    unknown = has_unknown_age(fleet)[fleet.codes]
    known = (fleet.event & ~unknown).sum()
    return bool(fleet.has_repairs and known < min((fleet.event & unknown).sum(), _ENOUGH_REPAIRS))


def _shows_age(known: Fleet) -> bool:
    ended = np.isin(known.endings, [Ending.FAILURE, Ending.RENEWAL])
    entry, end = known.start[known.first], known.stop[known.last]
    return ended.sum() >= _FEWEST_ENDS and RoughWeibull.of(entry, end, ended).depends_on_age


def as_evidence(fleet: Fleet) -> Fleet:
    """What may be learnt from, and priced on.

    Where the other lives show that age matters, these are left out. Where they do not, these stay,
    spread over the ages that a constant rate would give them, so that they cannot suggest wear.
    """
    unknown = has_unknown_age(fleet)
    if not unknown.any() or not fleet.event.any():
        return fleet
    known = of_known_age(fleet)
    share = known.n_failures / fleet.n_failures if known else 0.0
    if fleet.has_repairs:
        return known if known and not lacks_known_ages(fleet) else replace(fleet, oldest_entry=None)
    if known and (share >= _NEARLY_ALL or _shows_age(known)):
        return known
    mean_life = fleet.exposure.sum() / fleet.counts()["failures"]
    evenly = spread_evenly(np.cumsum(unknown))
    return entering_at(
        fleet, np.minimum(-mean_life * np.log1p(-evenly), cast(Floats, fleet.oldest_entry))
    )
