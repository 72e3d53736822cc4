"""Several entries on one stop: pairing and merging them, and seeing when that is needed."""

from collections import defaultdict

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.notices import doubt
from survnet.reading.event_log.events import Events
from survnet.tables.cells.dates import SECONDS
from survnet.tables.cells.ledger import LEFT_OUT, MERGED

# Lives are out of place if they are this much shorter than any other, and than the usual one.
_GAP = 8.0
_SHARE_OF_USUAL = 0.03


def _in_order(events: Events, among: Flags) -> tuple[Ints, Ints]:
    """Their rows by time within each place, which is an asset or one of its components; and the
    places. At one moment, the ends of stops come last, in whatever order the log has them."""
    rows = np.flatnonzero(among)
    component, names = pd.factorize(events.component[rows], sort=True)
    place = events.asset[rows] * len(names) + component
    order = np.lexsort((events.ends_stop[rows], events.at[rows], place))
    return rows[order], place[order]


def _follows(place: Ints) -> Flags:
    return np.diff(place, prepend=-1) == 0


def _per_stop(values: Array, stop: Ints, how: str, **options: int) -> Array:
    return pd.Series(values).groupby(stop).transform(how, **options).to_numpy()


def _merged(
    events: Events, rows: Ints, stop: Ints, why: str, stays: Flags | bool = False
) -> Events:
    """Each `stop` becomes one entry at its earliest time: its first failure, or its first job.

    A failure that `stays` is tied with that entry, and counts too.
    """
    own = events[rows]
    leads = np.zeros(len(rows), bool)
    leads[pd.Series(own.fails).groupby(stop).idxmax().to_numpy(int)] = True
    if leads.all():
        return events
    events = events.changed(
        rows,
        at=_per_stop(own.at, stop, "min"),
        back=_per_stop(own.back, stop, "max"),
        downtime=np.where(leads, _per_stop(own.downtime, stop, "max"), np.nan),
        renews=_per_stop(own.renews, stop, "any"),
        is_breakdown=_per_stop(own.is_breakdown, stop, "any"),
        price=np.where(leads, _per_stop(own.price, stop, "sum", min_count=1), np.nan),
    )
    nothing = dict.fromkeys(["fails", "renews", "is_breakdown", "is_planned"], False)
    return events.changed(rows[~leads & ~(stays & own.fails)], **nothing, became=MERGED, why=why)


def with_ends_paired(events: Events) -> Events:
    """An entry that ends a stop ends the latest one that is open."""
    if not events.ends_stop.any():
        return events
    back = events.back.copy()
    unpaired = []
    open_stops = defaultdict(list)
    for row, place in zip(*_in_order(events, events.is_stop | events.ends_stop), strict=True):
        if not events.ends_stop[row]:
            open_stops[place].append(row)
        elif open_stops[place]:
            back[open_stops[place].pop()] = events.at[row]
        else:
            unpaired.append(row)
    events = events.changed(slice(None), back=back)
    return events.changed(unpaired, became=LEFT_OUT, why="it ends no stop that is logged")


def merged_within(events: Events, window: float, text: object) -> Events:
    rows, place = _in_order(events, events.is_stop)
    opens = ~_follows(place) | (np.diff(events.at[rows], prepend=0) > window * (1 + 1e-9))
    return _merged(events, rows, opens.cumsum(), f"within {text} of another entry")


def outages_merged(events: Events) -> tuple[Events, bool]:
    """An entry that comes while the asset is still down belongs to that stop.

    Returns:
        The events, and whether some stop holds several failures.
    """
    rows, place = _in_order(events, events.is_stop)
    stops = events[rows]
    down_until = pd.Series(np.fmax(stops.back, stops.at)).groupby(place).cummax().shift().to_numpy()
    inside = _follows(place) & (stops.at <= down_until) & (down_until != np.roll(stops.at, 1))
    stop = (~inside).cumsum()
    # With dates alone, the asset may have been back before the later entry of that day.
    may_follow = stops.has_no_hour.all() & (stops.at + SECONDS["days"] > down_until) & inside
    in_turn = np.nan_to_num(stops.back - stops.at) * (~inside | (may_follow & stops.fails))
    end_to_end = _per_stop(stops.at, stop, "min") + _per_stop(in_turn, stop, "sum")
    events = events.changed(
        rows, back=np.where(may_follow, np.fmax(stops.back, end_to_end), stops.back)
    )
    # A log that ends each stop with an entry of its own says that they are several.
    stays = may_follow | (events.ends_stop.any() & ~np.isnan(stops.back))
    events = _merged(events, rows, stop, "while the asset was still down", stays)
    return events, bool((np.bincount(stop, stops.fails) > 1).any())


def same_jobs_merged(events: Events) -> Events:
    """A renewal at the time of a failure is its mend, and two logs may both hold one failure.

    If one of two entries has a date only, their day decides.
    """
    rows, place = _in_order(events, events.is_stop)
    if not len(rows):
        return events
    stops = events[rows]
    day = [place, stops.day]
    in_two_logs = pd.Series(stops.log).groupby(day).transform("nunique") > 1
    by_day = (pd.Series(stops.has_no_hour).groupby(day).transform("any") & in_two_logs).to_numpy()
    moment = [place, np.where(by_day, stops.day, stops.at), by_day]
    # Within one log, each failure counts.
    fails = pd.Series(stops.fails)
    repeat = (fails.groupby([*moment, stops.log]).cumsum() - 1) * fails
    job = fails.groupby([*moment, repeat]).ngroup().to_numpy()
    return _merged(events, rows, job, "the same job as another entry")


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


def report_close_entries(events: Events, names: Array, *, dated: bool) -> None:
    rows, place = _in_order(events, events.is_stop)
    gaps = np.diff(events.at[rows], prepend=0)[_follows(place)]
    rows = rows[_follows(place)]
    if ((gaps == 0) & events.fails[rows]).any():
        doubt(
            "tied failures",
            "Some assets have several failures at one time. Each counts; to make them one, add "
            "merge_within (--merge-within 0).",
        )
    rows, gaps = rows[gaps > 0], gaps[gaps > 0]
    if (close := out_of_place(gaps)).any():
        longest = gaps[close].max()
        unit = ""
        if dated:
            longest = np.ceil(longest / SECONDS["hours"])
            unit = "h"
        doubt(
            "close entries",
            f"{close.sum():,} lives last {longest:g}{unit and ' hour(s)'} or less, far below the "
            f"others; the first is of {names[events.asset[rows[close][0]]]!r}. If they are further "
            f"orders on one stop, add merge_within (--merge-within {longest:g}{unit}).",
        )
