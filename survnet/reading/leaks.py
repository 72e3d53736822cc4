"""Covariates that would make a model look better than it is, or that play another part."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.fleet.table.fleet import Fleet
from survnet.notices import Notice, Weight, doubt
from survnet.tables.cells.columns import name_key

_COUNT_NAME = re.compile(r"count|qty|quantity|number of units|units|(number|no|num) in \w+")
# These may as well be a mains frequency, a mass or a speed.
_PERHAPS_A_COUNT = re.compile(r"freq(uency)?|weight|n")
_TIME_WORD = r"(time|days|hours|cycles|life\w*|useful|years|months|weeks)"
_LOOKS_AHEAD = re.compile(
    rf"^remaining$|(^|[\W_])((rul|ttf)($|[\W_\d])|remaining([\W_]*{_TIME_WORD})"
    rf"|{_TIME_WORD}[\W_]*(left|remaining|to[\W_]*fail))"
)
_LEAK = "Column {!r} may leak the outcome: it {}. Leave it out of covariates."
LEAK = "leak"
_FEWEST = 8
_CHANCE = 1e-4
_SUMMARY_NAME = re.compile(
    r"^n_?(li[fv]e|loc|fail|event|repair|err|mov)|^(n|num|number|total|sum|max|min|mean|avg|time)[\W_]"
    r"|[\W_](count|total|events)$"
)
_MOST_ROWS = 200_000
# So many rows, spread evenly, rule most columns out before all rows are looked at.
_GLANCE = 500


def _some(size: int) -> slice:
    return slice(None, None, size // _GLANCE + 1)


def _rank_correlation(values: Floats, other: Floats) -> float:
    """Its size; NaN where too few values differ."""
    known = ~np.isnan(values)
    ranks = []
    for own in (values[known], other[known]):
        _, place, counts = np.unique(own, return_inverse=True, return_counts=True)
        if len(own) < _FEWEST or len(counts) < 3:
            return np.nan
        ranks.append((np.cumsum(counts) - counts / 2)[place])
    return float(abs(np.corrcoef(ranks[0], ranks[1])[0, 1]))


def _follows(values: Floats, other: Floats) -> bool:
    some = _some(len(values))
    return (
        not _rank_correlation(values[some], other[some]) < 0.9
        and _rank_correlation(values, other) > 0.98
    )


def _tells(values: Any, outcome: Any) -> bool:
    """Whether the value settles a yes or no, each of which is common enough to be no accident."""
    if min(outcome.sum(), (~outcome).sum()) < _FEWEST / 2 or len(outcome) < 2 * _FEWEST:
        return False
    agrees = np.asarray(pd.isna(values)) == outcome
    if agrees.all() or not agrees.any():
        return True
    if len(pd.unique(values[_some(len(values))])) > 20:
        return False
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    few = codes.max() < min(20, len(codes) / 4)
    return bool(few and not np.isin(np.unique(codes[outcome]), codes[~outcome]).any())


def _set_only_where(values: Any, outcome: Any, slips: float = 0.002) -> bool:
    """Whether it leaves its usual value only where the outcome holds, too often for chance.

    A share of `slips` may be set elsewhere.
    """
    if outcome.all() or not outcome.any():
        return False
    some = _some(len(values))
    if len(pd.unique(values[some][~outcome[some]])) > 1 + slips * len(values):
        return False
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    marked = codes != np.bincount(codes[~outcome]).argmax()
    strays = (marked & ~outcome).sum()
    return bool(
        strays <= slips * marked.sum() and outcome.mean() ** (marked.sum() - strays) < _CHANCE
    )


def _counts_down(values: Any, fleet: Fleet) -> bool:
    """Time left, perhaps capped, falls in step with age to one value at every failure."""
    if len(fleet) == fleet.n_units:
        return False
    inside = (np.diff(fleet.codes) == 0) & ~fleet.event[:-1]
    slopes = np.diff(values)[inside] / np.maximum(np.diff(fleet.stop)[inside], 1e-300)
    slopes = slopes[np.abs(slopes) > 0]
    if len(slopes) < _FEWEST or fleet.n_failures < 2 or (slopes < 0).mean() <= 0.8:
        return False
    steady = np.isclose(slopes, np.median(slopes), rtol=0.05).mean() > 0.8
    at_failure = pd.Series(values[fleet.event])
    return bool(steady and np.median(slopes) < 0 and at_failure.std() < 0.1 * np.nanstd(values))


def _is_constant(values: Any, fleet: Fleet) -> bool:
    """Within each unit."""
    own = values.codes if isinstance(values, pd.Categorical) else values
    return np.array_equal(own, own[fleet.last][fleet.codes], equal_nan=True)


def _equals(values: Floats, other: Floats) -> bool:
    some = _some(len(values))
    return np.allclose(values[some], other[some]) and np.allclose(values, other)


def _suspicion(
    name: str, values: Any, fleet: Fleet, so_far: Floats, totals: list[Floats]
) -> str | None:
    """`so_far` counts each unit's failures, and `totals` are per unit, with its failures first."""
    numeric = not isinstance(values, pd.Categorical)
    per_unit = values[fleet.last]
    constant = _is_constant(values, fleet)
    failures = totals[0]
    if _LOOKS_AHEAD.search(name_key(name)) or (numeric and _counts_down(values, fleet)):
        return "looks like the time left, which nobody knows in advance"
    if _tells(values, fleet.event) or (constant and _tells(per_unit, failures > 0)):
        return "tells exactly which rows or units failed"
    if _set_only_where(values, fleet.event) or (
        constant and _set_only_where(per_unit, failures > 0)
    ):
        return "is set only where there was a failure"
    if (
        numeric
        and np.ptp(so_far) > 0
        and any(_equals(values, own) for own in (so_far, fleet.stop - fleet.start))
    ):
        return "is the row's own length or failure count, which is only known at its end"
    tally = "fail" in name_key(name) and np.array_equal(per_unit, failures)
    if numeric and constant and (tally or any(_follows(per_unit, total) for total in totals)):
        return "looks like a total over the unit's whole history"
    return None


def leaks(fleet: Fleet) -> dict[str, Notice]:
    """By covariate, why it may give the outcome away."""
    if not fleet.covariates:
        return {}
    if len(fleet) > _MOST_ROWS:  # whole units, spread evenly
        fleet = fleet.take(fleet.codes % (len(fleet) // _MOST_ROWS + 1) == 0)
    failed = np.cumsum(fleet.event)
    so_far = failed - (failed - fleet.event)[fleet.first][fleet.codes]
    totals = [so_far[fleet.last], fleet.stop[fleet.last]]
    if fleet.start[fleet.first].any():  # then the length of a record is not its unit's age
        totals.append(np.bincount(fleet.codes, fleet.stop - fleet.start))
    found = {
        name: _suspicion(name, values, fleet, so_far, totals)
        for name, values in fleet.covariates.items()
    }
    if len(fleet) == fleet.n_units and any(found.values()):
        # The table was drawn up after the fact, so its other counts were too.
        for name, values in fleet.covariates.items():
            if _SUMMARY_NAME.search(name_key(name)):
                found[name] = found[name] or "looks like a summary of the unit's life"
            elif fleet.event.mean() < 0.5 and _set_only_where(values, fleet.event, slips=0.1):
                found[name] = found[name] or "is hardly set but after a failure"
    return {
        name: Notice(Weight.DOUBT, LEAK, _LEAK.format(name, reason), name)
        for name, reason in found.items()
        if reason
    }


def report_counts(fleet: Fleet) -> None:
    for name, values in fleet.covariates.items():
        if fleet.columns.weight is None and len(fleet) == fleet.n_units and may_count(name, values):
            text = f"Column {name!r} is a covariate. If it counts units, name it as weight"
            doubt("may be a count", f"{text} (--weight).", name)


def may_count(name: object, values: Any) -> bool:
    whole = values.dtype.kind in "iuf" and bool(((values >= 0) & (values % 1 == 0)).all())
    return whole and any(
        known.fullmatch(name_key(name)) for known in (_COUNT_NAME, _PERHAPS_A_COUNT)
    )


def is_count(name: object, values: Any, *, has_ids: bool) -> bool:
    """Counts reach down to a few units, or spread widely. Rows with ids are mostly single units."""
    if not may_count(name, values):
        return False
    if _COUNT_NAME.fullmatch(name_key(name)):
        return True
    if has_ids:
        return bool((values == 1).mean() >= 1 / 3)
    return bool(values.min() <= 3 or values.max() >= 5 * values.min())
