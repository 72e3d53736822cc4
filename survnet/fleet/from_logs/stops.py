"""Several orders on one stop: merging them, and seeing when that is needed."""

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.fleet.cells.dates import SECONDS
from survnet.fleet.cells.ledger import MERGED
from survnet.notices import doubt

# Lives are out of place if they are this much shorter than any other, and than the usual one.
_GAP = 8.0
_SHARE_OF_USUAL = 0.03


def _merge(entries: pd.DataFrame, stop: pd.Series, why: str) -> pd.DataFrame:
    """Each `stop` becomes one entry at its earliest time: its first failure, or its first job."""
    group = entries.loc[stop.index].groupby(stop)
    leads = pd.Series(False, stop.index)
    leads[group["fails"].idxmax()] = True
    if leads.all():
        return entries
    entries = entries.copy()
    whole = {
        "at": group["at"].transform("min"),
        "back": group["back"].transform("max"),
        "downtime": group["downtime"].transform("max"),
        "renews": group["renews"].transform("any"),
        "price": group["price"].transform("sum", min_count=1),
    }
    for name, values in whole.items():
        entries.loc[stop.index, name] = values
    merged = leads.index[~leads]
    entries.loc[merged, ["fails", "renews", "planned"]] = False
    entries.loc[merged, ["became", "why", "price"]] = MERGED, why, np.nan
    return entries


def _stops(entries: pd.DataFrame) -> pd.DataFrame:
    """In order of time within each `place`, which is an asset or one of its components."""
    stops = entries[entries["fails"] | entries["renews"]]
    stops = stops.assign(place=stops.groupby(["asset", "component"]).ngroup())
    return stops.sort_values(["place", "at"], kind="stable")


def merged_within(entries: pd.DataFrame, window: float, text: object) -> pd.DataFrame:
    stops = _stops(entries)
    opens = (stops["place"].diff() != 0) | (stops["at"].diff() > window * (1 + 1e-9))
    return _merge(entries, opens.cumsum(), f"within {text} of another entry")


def outages_merged(entries: pd.DataFrame) -> pd.DataFrame:
    """An entry that comes while the asset is still down belongs to that stop."""
    stops = _stops(entries)
    down_until = stops["back"].fillna(stops["at"]).groupby(stops["place"]).cummax().shift()
    opens = (
        (stops["place"].diff() != 0)
        | (stops["at"] > down_until)
        | (down_until == stops["at"].shift())
    )
    return _merge(entries, opens.cumsum(), "while the asset was still down")


def same_jobs_merged(entries: pd.DataFrame) -> pd.DataFrame:
    """A renewal at the time of a failure is its mend, and two logs may both hold one failure.

    If one of two entries has a date only, their day decides.
    """
    stops = _stops(entries)
    day = [stops["place"], stops["day"]]
    coarse = stops["no_hour"].groupby(day).transform("any") & (
        stops["log"].groupby(day).transform("nunique") > 1
    )
    moment = [stops["place"], stops["at"].where(~coarse, stops["day"]), coarse]
    # Within one log, each failure counts.
    repeat = (stops["fails"].groupby([*moment, stops["log"]]).cumsum() - 1) * stops["fails"]
    return _merge(
        entries, stops.groupby([*moment, repeat]).ngroup(), "the same job as another entry"
    )


def out_of_place(lengths: Floats) -> Flags:
    """Which lengths form a group far below the rest, as hours do among months."""
    ordered = np.sort(lengths)
    if len(ordered) < 6 or (usual := np.quantile(ordered, 0.7)) == 0:
        return np.zeros(len(lengths), bool)
    short = ordered[:-1]
    following = ordered[1:]
    splits = (
        (short < _SHARE_OF_USUAL * usual) & (following > _GAP * short) & (following > usual / 50)
    )
    # One early failure is nothing odd.
    splits[: max(1, len(ordered) // 50)] = False
    return lengths <= short[splits].max() if splits.any() else np.zeros(len(lengths), bool)


def report_close_entries(entries: pd.DataFrame, names: pd.Index, *, dated: bool) -> None:
    stops = _stops(entries)
    gaps = stops["at"].diff()[stops["place"].diff() == 0]
    if ((gaps == 0) & stops["fails"][gaps.index]).any():
        doubt(
            "tied failures",
            "Some assets have several failures at one time. Each counts; to make them one, add "
            "merge_within (--merge-within 0).",
        )
    gaps = gaps[gaps > 0]
    if (close := out_of_place(gaps.to_numpy())).any():
        longest = gaps[close].max()
        unit = ""
        if dated:
            longest = np.ceil(longest / SECONDS["hours"])
            unit = "h"
        first = stops.loc[gaps.index[close][0]]
        doubt(
            "close entries",
            f"{close.sum():,} lives last {longest:g}{unit and ' hour(s)'} or less, far below the "
            f"others; the first is of {names[first['asset']]!r}. If they are further orders on one "
            f"stop, add merge_within (--merge-within {longest:g}{unit}).",
        )
