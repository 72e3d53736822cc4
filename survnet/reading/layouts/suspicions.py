"""Covariates that would make a model look better than it is, or that play another part."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survnet.fleet.cells.columns import name_key
from survnet.fleet.table.fleet import Fleet
from survnet.notices import Notice, Weight, doubt, give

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


def _follows(values: Any, other: Any) -> bool:
    pair = pd.DataFrame({"one": values, "other": other}).dropna()
    if len(pair) < _FEWEST or pair.nunique().min() < 3:
        return False
    return bool(abs(pair.corr("spearman").iloc[0, 1]) > 0.98)


def _tells(values: Any, outcome: Any) -> bool:
    """Whether the value settles a yes or no, each of which is common enough to be no accident."""
    if min(outcome.sum(), (~outcome).sum()) < _FEWEST / 2 or len(outcome) < 2 * _FEWEST:
        return False
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    few = codes.max() < min(20, len(codes) / 4)
    blank = np.asarray(pd.isna(values))
    return (
        bool(few and not set(codes[outcome]) & set(codes[~outcome]))
        or len(set(blank == outcome)) == 1
    )


def _set_only_where(values: Any, outcome: Any, slips: float = 0.002) -> bool:
    """Whether it leaves its usual value only where the outcome holds, too often for chance.

    A share of `slips` may be set elsewhere.
    """
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    if outcome.all() or not outcome.any():
        return False
    marked = codes != np.bincount(codes[~outcome]).argmax()
    strays = (marked & ~outcome).sum()
    return bool(
        strays <= slips * marked.sum() and outcome.mean() ** (marked.sum() - strays) < _CHANCE
    )


def _counts_down(values: Any, fleet: Fleet) -> bool:
    """Time left, perhaps capped, falls in step with age to one value at every failure."""
    inside = (np.diff(fleet.codes) == 0) & ~fleet.event[:-1]
    slopes = np.diff(values)[inside] / np.maximum(np.diff(fleet.stop)[inside], 1e-300)
    slopes = slopes[np.abs(slopes) > 0]
    if len(slopes) < _FEWEST or fleet.n_failures < 2:
        return False
    steady = np.isclose(slopes, np.median(slopes), rtol=0.05).mean() > 0.8
    at_failure = pd.Series(values[fleet.event])
    return bool(steady and np.median(slopes) < 0 and at_failure.std() < 0.1 * np.nanstd(values))


def _suspicion(name: str, values: Any, fleet: Fleet) -> str | None:
    numeric = not isinstance(values, pd.Categorical)
    codes = pd.factorize(values, use_na_sentinel=False)[0]
    per_unit = values[fleet.last]
    constant = (codes == codes[fleet.last][fleet.codes]).all()
    failures = np.bincount(fleet.codes, fleet.event)
    if _LOOKS_AHEAD.search(name_key(name)) or (numeric and _counts_down(values, fleet)):
        return "looks like the time left, which nobody knows in advance"
    if _tells(values, fleet.event) or (constant and _tells(per_unit, failures > 0)):
        return "tells exactly which rows or units failed"
    if _set_only_where(values, fleet.event) or (
        constant and _set_only_where(per_unit, failures > 0)
    ):
        return "is set only where there was a failure"
    so_far = pd.Series(fleet.event).groupby(fleet.codes).cumsum()
    if (
        numeric
        and np.ptp(so_far) > 0
        and any(np.allclose(values, own) for own in (so_far, fleet.stop - fleet.start))
    ):
        return "is the row's own length or failure count, which is only known at its end"
    totals = (fleet.stop[fleet.last], failures)
    tally = "fail" in name_key(name) and np.array_equal(per_unit, failures)
    if numeric and constant and (tally or any(_follows(per_unit, total) for total in totals)):
        return "looks like a total over the unit's whole history"
    return None


def leaks(fleet: Fleet) -> dict[str, Notice]:
    """By covariate, why it may give the outcome away."""
    if len(fleet) > _MOST_ROWS:  # whole units, spread evenly
        fleet = fleet.take(fleet.codes % (len(fleet) // _MOST_ROWS + 1) == 0)
    found = {name: _suspicion(name, values, fleet) for name, values in fleet.covariates.items()}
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


def report_suspicions(fleet: Fleet) -> None:
    """For covariates that the user chose, and that therefore stay."""
    give(*leaks(fleet).values())
    report_counts(fleet)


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
