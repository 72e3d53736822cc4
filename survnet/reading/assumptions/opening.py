"""When a log was opened and closed. Before and after that, no entry does not mean no failure."""

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.hazard.rough_weibull import RoughWeibull
from survnet.reading.event_log.events import Events
from survnet.tables.cells.dates import SECONDS, midnights

_ENTRIES_FOR_A_RATE = 20
_FEWEST_ENTRIES = 4
# In entries that the log's own rate would have given meanwhile.
_ODD_SILENCE, _UNBELIEVABLE_SILENCE = 8, 25


def opening(seconds: Floats, timezone: str | None = None) -> float:
    """When a log with these entries opened: on the day that lies one early gap before its first."""
    early = np.unique(seconds)[:6]
    gap = np.ptp(early) / max(len(early) - 1, 1) or SECONDS["days"]
    return float(midnights(np.array([seconds.min() - gap]), timezone)[0])


def strays_before(at: Floats, asset: Ints, *, may_be_young: bool = True) -> Flags:
    """The few entries that stand long before the rest: misdated, or a remnant of an older log.

    The whole log was all but silent meanwhile, and for longer than it ever is later. If the assets
    `may_be_young`, and so quiet by nature, that must also outlast their time between two entries.
    """
    times = np.unique(at)
    inner = times[len(times) // 20 : -(len(times) // 20) or None]
    for count in range(min(max(3, len(times) // 20), 200, len(times) - 8), 0, -1):
        following = times[count : count + _ENTRIES_FOR_A_RATE]
        rate = (len(following) - 1) / np.ptp(following)
        silence = times[count] - times[0]
        if (
            rate * silence < _UNBELIEVABLE_SILENCE * count
            or rate * (times[count] - times[count - 1]) < _ODD_SILENCE
            or silence < np.diff(inner[inner >= times[count]][:-3]).max(initial=0)
        ):
            continue
        kept = at >= times[count]
        gaps = pd.Series(at[kept]).sort_values().groupby(asset[kept][np.argsort(at[kept])]).diff()
        usual = np.fmin(2 * gaps.quantile(0.95), (times[-1] - times[count]) / 2)
        ends_abruptly = rate * (times[count] - times[max(count - 3, 0)]) > 3 * _UNBELIEVABLE_SILENCE
        if silence > usual or (ends_abruptly and not may_be_young):
            return ~kept
    return np.zeros(len(at), bool)


def _fit_from(stops: Events, origin: Floats, end: Floats, since: float) -> float:
    """The log likelihood of the failures under a Weibull, if the log was kept `since` then."""
    none = np.zeros(len(end), bool)
    asset = np.append(stops.asset, np.arange(len(end)))
    order = np.lexsort((np.append(stops.at, end), asset))
    asset = asset[order]
    at = pd.Series(np.append(stops.at, end)[order])
    fails, renews = (np.append(flags, none)[order] for flags in (stops.fails, stops.renews))
    installed = pd.Series(origin[asset])
    born = at.where(renews).groupby(asset).shift().groupby(asset).ffill().fillna(installed)
    start = at.groupby(asset).shift().fillna(installed).clip(lower=since)
    kept = ((at > start) & (start >= born)).to_numpy()
    if not fails[kept].any():
        return 0.0
    entry, exit_age = ((times - born).to_numpy()[kept] for times in (start, at))
    return RoughWeibull.of(entry, exit_age, fails[kept]).log_likelihood


def _jobs_begin_late(events: Events, origin: Floats) -> bool:
    """Whether most assets went several of their longest lives before the log's first stop."""
    stops = np.flatnonzero(events.is_stop)
    stops = stops[np.argsort(events.at[stops])]
    at = pd.Series(events.at[stops])
    lives = at.groupby([events.asset[stops], events.component[stops]]).diff().dropna()
    return bool(
        len(lives) >= _ENTRIES_FOR_A_RATE
        and np.median(at.min() - origin) > 2 * lives.quantile(0.95)
    )


def opens_late(events: Events, origin: Floats, end: Floats) -> bool:
    """Whether the time before the first failure is too quiet to have been watched.

    Young assets that wear out are quiet too, so a Weibull may explain a silence that is only odd.
    """
    if _jobs_begin_late(events, origin):
        return True
    failures = np.sort(events.at[events.fails])
    early = failures[: max(len(failures) // 5, _ENTRIES_FOR_A_RATE)]
    if len(early) < _FEWEST_ENTRIES or np.ptp(early) == 0:
        return False
    silence = np.maximum(np.minimum(early[0], end) - origin, 0).sum()
    watched = np.maximum(np.minimum(early[-1], end) - np.maximum(origin, early[0]), 0).sum()
    expected = silence * (len(early) - 1) / max(watched, 1)
    if not _ODD_SILENCE < expected < 2 * _UNBELIEVABLE_SILENCE:
        return bool(expected > _ODD_SILENCE)
    stops = events[events.is_stop]
    if (events.component != "").any():  # a part's renewal is not the asset's
        stops = stops.changed(slice(None), renews=False)
    late, whole = (_fit_from(stops, origin, end, since) for since in (opening(failures), -np.inf))
    # Dropping the silence always gains its expected failures, which pass 5 once in 150 logs.
    return late > whole + 5
