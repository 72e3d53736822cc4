"""When a log was opened and closed. Before and after that, no entry does not mean no failure."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.cells.dates import SECONDS
from survnet.fleet.wear import RoughWeibull

_ENTRIES_FOR_A_RATE = 20
_FEWEST_ENTRIES = 4
# In entries that the log's own rate would have given meanwhile.
_ODD_SILENCE, _UNBELIEVABLE_SILENCE = 8, 25


def _local(seconds: Any, timezone: str | None) -> pd.DatetimeIndex:
    return pd.to_datetime(np.atleast_1d(seconds), unit="s", utc=True).tz_convert(timezone or "UTC")


def midnights(seconds: Any, timezone: str | None) -> Floats:
    local = _local(seconds, timezone)
    return np.asarray(seconds - (3600 * local.hour + 60 * local.minute + local.second)) // 1


def local_day(seconds: float, timezone: str | None) -> str:
    return f"{_local(seconds, timezone)[0]:%Y-%m-%d}"


def opening(seconds: Floats, timezone: str | None = None) -> float:
    """When a log with these entries opened: on the day that lies one early gap before its first."""
    early = np.unique(seconds)[:6]
    gap = np.ptp(early) / max(len(early) - 1, 1) or SECONDS["days"]
    return float(midnights(np.array([seconds.min() - gap]), timezone)[0])


def strays_before(at: Floats, asset: Ints) -> Flags:
    """The few entries that stand long before the rest: misdated, or a remnant of an older log.

    The whole log was silent meanwhile, and for longer than an asset goes between two entries.
    """
    times = np.unique(at)
    for count in range(min(max(3, len(times) // 20), 200, len(times) - 8), 0, -1):
        following = times[count : count + _ENTRIES_FOR_A_RATE]
        rate = (len(following) - 1) / np.ptp(following)
        silence = times[count] - times[0]
        if (
            rate * silence < _UNBELIEVABLE_SILENCE * count
            or rate * (times[count] - times[count - 1]) < _ODD_SILENCE
        ):
            continue
        kept = at >= times[count]
        gaps = pd.Series(at[kept]).sort_values().groupby(asset[kept][np.argsort(at[kept])]).diff()
        if silence > np.fmin(2 * gaps.quantile(0.95), (times[-1] - times[count]) / 2):
            return ~kept
    return np.zeros(len(at), bool)


def _fit_from(stops: pd.DataFrame, origin: Floats, end: Floats, since: float) -> float:
    """The log likelihood of the failures under a Weibull, if the log was kept `since` then."""
    closing = pd.DataFrame(
        {"asset": np.arange(len(end)), "at": end, "fails": False, "renews": False}
    )
    rows = pd.concat([stops, closing], ignore_index=True).sort_values(
        ["asset", "at"], kind="stable"
    )
    installed = pd.Series(origin[rows["asset"]], rows.index)
    born = (
        rows["at"]
        .where(rows["renews"])
        .groupby(rows["asset"])
        .shift()
        .groupby(rows["asset"])
        .ffill()
    )
    born = born.fillna(installed)
    start = rows["at"].groupby(rows["asset"]).shift().fillna(installed).clip(lower=since)
    kept = (rows["at"] > start) & (start >= born)
    spans = ((start - born)[kept], (rows["at"] - born)[kept], rows["fails"][kept])
    return (
        RoughWeibull.of(*(own.to_numpy() for own in spans)).log_likelihood
        if spans[2].any()
        else 0.0
    )


def _jobs_begin_late(entries: pd.DataFrame, origin: Floats) -> bool:
    """Whether most assets went several of their longest lives before the log's first stop."""
    stops = entries[entries["fails"] | entries["renews"]].sort_values("at")
    lives = stops.groupby(["asset", "component"], observed=True)["at"].diff().dropna()
    return bool(
        len(lives) >= _ENTRIES_FOR_A_RATE
        and np.median(stops["at"].min() - origin) > 2 * lives.quantile(0.95)
    )


def opens_late(entries: pd.DataFrame, origin: Floats, end: Floats) -> bool:
    """Whether the time before the first failure is too quiet to have been watched.

    Young assets that wear out are quiet too, so a Weibull may explain a silence that is only odd.
    """
    if _jobs_begin_late(entries, origin):
        return True
    failures = np.sort(entries.loc[entries["fails"], "at"])
    early = failures[: max(len(failures) // 5, _ENTRIES_FOR_A_RATE)]
    if len(early) < _FEWEST_ENTRIES or np.ptp(early) == 0:
        return False
    silence = np.maximum(np.minimum(early[0], end) - origin, 0).sum()
    watched = np.maximum(np.minimum(early[-1], end) - np.maximum(origin, early[0]), 0).sum()
    expected = silence * (len(early) - 1) / max(watched, 1)
    if not _ODD_SILENCE < expected < 2 * _UNBELIEVABLE_SILENCE:
        return bool(expected > _ODD_SILENCE)
    stops = entries.loc[entries["fails"] | entries["renews"], ["asset", "at", "fails", "renews"]]
    stops["renews"] &= (entries["component"] == "").all()
    late, whole = (_fit_from(stops, origin, end, since) for since in (opening(failures), -np.inf))
    # Dropping the silence always gains its expected failures, which pass 5 once in 150 logs.
    return late > whole + 5
