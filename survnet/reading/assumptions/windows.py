"""When each asset was watched, and how that is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import listing
from survnet.fleet.assumptions import Assumption
from survnet.notices import doubt, read_as
from survnet.reading.assumptions.opening import opening, opens_late, strays_before
from survnet.reading.assumptions.presence import Silences
from survnet.reading.assumptions.stopped import report_stopped, stopped_records
from survnet.reading.event_log.events import Events
from survnet.reading.event_log.log import EventLog, Register
from survnet.tables.cells.dates import local_day

_LIKELY = 0.6
# In log likelihood, what unseen renewals must gain for a first life's age to count as unknown.
STATED, _IMPLIED, _ASSUMED = 2.0, 0.0, -np.inf


@dataclass
class WatchWindows:
    """Per asset."""

    origin: Floats
    """From where its first life's age counts."""
    opens: Floats
    closes: Floats
    left: Flags
    age_margin: Floats
    """How readily that age is doubted."""
    why_opens: Array
    why_closes: Array
    kept_from: float = -np.inf
    """The first entry that is no stray."""

    def open_at(self, assets: Flags, times: Any, why: str) -> None:
        later = assets & (times > self.opens)
        self.opens = np.where(later, times, self.opens)
        self.why_opens[later] = why

    def close_at(self, assets: Flags, times: Any, why: str, *, left: bool) -> None:
        self.closes = np.where(assets, times, self.closes)
        self.why_closes[assets] = why
        self.left = self.left | (assets & left)

    def assumptions(self, log: EventLog) -> dict[str, Assumption]:
        """The fleet's first and last times, with the commonest reasons for the assets' own."""

        def inferred(time: float, reasons: Array) -> Assumption:
            counts = pd.Series(reasons).value_counts().head(3)
            evidence = "; ".join(f"{why}, for {count:,} asset(s)" for why, count in counts.items())
            day = local_day(time, log.options.timezone) if log.is_dated else float(time)
            return Assumption.inferred(day, evidence)

        return {
            "observed_from": inferred(self.opens.min(), self.why_opens),
            "observed_until": inferred(self.closes.max(), self.why_closes),
        }


def _extreme(operation: np.ufunc, codes: Any, times: Any, size: int) -> Floats:
    extreme = np.full(size, np.nan)
    operation.at(extreme, codes, times)
    return extreme


def _words(text: str, size: int) -> Array:
    return np.full(size, text, object)


def _as_stated(origin: Floats, last: Floats, stated: Register, why_last: Array) -> WatchWindows:
    size = len(origin)
    dated = ~np.isnan(stated.installed)
    windows = WatchWindows(
        origin=np.where(dated, stated.installed, origin),
        opens=np.where(dated, stated.installed, origin),
        closes=np.fmax(last, np.where(dated, stated.installed, origin)),
        left=np.zeros(size, bool),
        age_margin=np.full(size, STATED),
        why_opens=np.where(dated, "its installation", _words("0 on its meter", size)),
        why_closes=why_last,
    )
    windows.open_at(~np.isnan(stated.observed_from), stated.observed_from, "the date given")
    windows.close_at(
        ~np.isnan(stated.observed_until), stated.observed_until, "the date given", left=False
    )
    removed = ~np.isnan(stated.removed) & ~(stated.removed > stated.observed_until)
    windows.close_at(removed, stated.removed, "its removal", left=True)
    return windows


def _strays(events: Events, read_at: Floats, stated: Register) -> Flags:
    at, asset = events.at, events.asset
    # Assets that were there long before even the first entry are not quiet for being young.
    may_be_young = not len(at) or (stated.installed[asset] < at.min() - np.ptp(at) / 4).mean() < 0.5
    early = strays_before(at, asset, may_be_young=may_be_young) & (at < read_at.min(initial=np.inf))
    late = strays_before(-at, asset) & (at > read_at.max(initial=-np.inf))
    return (early & np.isnan(stated.observed_from).all()) | (
        late & np.isnan(stated.observed_until).all()
    )


def _report_strays(strays: Events, timezone: str | None) -> None:
    rows = [
        f"row {row} ({local_day(at, timezone)})"
        for row, at in zip(strays.row[:6], strays.at[:6], strict=True)
    ]
    doubt(
        "stray entries",
        f"{len(strays):,} entries stand far apart from the rest of the log, which is not taken to "
        f"have been kept then: {', '.join(rows)}. Correct their dates, or give observed_from "
        "(--observed-from) and observed_until.",
    )


def _weigh_silences(
    windows: WatchWindows, events: Events, unread: Flags, stated: Register, names: Array
) -> None:
    """An asset with no readings shows that it is there only by its entries."""
    asset = events.asset
    was_there = np.isin(np.arange(len(names)), asset[events.at < windows.opens[asset]])
    is_watched = (events.at >= windows.opens[asset]) & (events.at <= windows.closes[asset])
    events = events[unread[asset] & is_watched]
    first, last = (_extreme(end, events.asset, events.at, len(names)) for end in (np.fmin, np.fmax))
    may_join = np.isnan(stated.installed) & ~stated.own_from & ~was_there
    # An asset that never had an entry was silent throughout, and shows how long that can last.
    after = windows.closes - np.where(np.isnan(last) & unread, windows.opens, last)
    ends = np.array(
        [np.where(may_join, first - windows.opens, np.nan), np.where(windows.left, np.nan, after)]
    )
    listed = np.zeros(len(names), bool) if stated.is_listed is None else stated.is_listed
    unregistered = ~listed & (stated.is_listed is not None)
    length = windows.closes.max() - windows.opens.min()
    # Notes come in bursts around the stops, which alone keep a pace; routine work keeps its own.
    stops = events[events.is_stop]
    kinds = [stops, events] if len(stops) < len(events) else [stops]
    each = [Silences.of(own, ends, unregistered, length) for own in kinds]
    joined, left = np.max([own.absence() for own in each], axis=0)
    came = first - length * each[0].usual_gaps()  # about one gap before its first entry
    is_stated = listed | ~np.isnan(stated.observed_until)
    joined = (joined > 0.5) & (came > windows.opens)
    windows.open_at(joined, came, "shortly before its first entry, after a long silence")
    windows.origin = np.where(joined, came, windows.origin)
    gone = (left > np.where(unregistered, 0.5, _LIKELY)) & ~is_stated
    windows.close_at(gone, last, "its last entry, before a long silence", left=True)
    if joined.any():
        read_as(
            "assets joined",
            f"{joined.sum():,} asset(s) first appear long after the log opens, and count as "
            f"joining then: {listing(names[joined], 4)}.",
        )
    if gone.any():
        read_as(
            "assets left",
            f"{gone.sum():,} asset(s) have been silent for so long that they count as gone: "
            f"{listing(names[gone], 6)}. If they still run, list them in a register (--assets).",
        )
    if (quiet := (left > 0.99) & is_stated).any():
        doubt(
            "quiet assets",
            f"{listing(names[quiet], 6)} count as in service to the end, but the log has long been "
            "silent on them. If they have gone, give their dates in a register (--removed).",
        )


def _close_stopped_readings(
    windows: WatchWindows,
    events: Events,
    asset: Ints,
    taken: Floats,
    stated: Register,
    names: Array,
) -> None:
    order = np.lexsort((taken, asset))
    size = len(names)
    lives = size + events.is_stop.sum()
    typical_life = (windows.closes - windows.opens).sum() / lives
    stopped = stopped_records(taken[order], asset[order], windows.closes, typical_life)
    stopped &= ~windows.left & (np.bincount(asset, minlength=size) > 0)
    report_stopped(names[stopped])
    windows.close_at(stopped, windows.closes, "its last record, long before the others'", left=True)


def _open_with_the_log(
    windows: WatchWindows, events: Events, assets: Flags, timezone: str | None
) -> None:
    """With its first entry; or its first failure, where other work was logged before those."""
    since = None
    for times in (events.at, events.at[events.fails]):
        if not assets.any() or not opens_late(events, windows.opens, windows.closes):
            break
        since = opening(times, timezone)
        windows.open_at(assets, since, "the start of the log")
    if since is not None:
        read_as(
            "log opens late",
            f"No failure is logged before {local_day(since, timezone)}, though many would be "
            "expected, so the log is taken to open then. If it opened earlier, give observed_from "
            "(--observed-from).",
        )


def _metered_windows(log: EventLog) -> WatchWindows:
    """On the assets' own meters there is no common calendar, so each ends with its last record."""
    size = len(log.assets)
    asset, at = (
        np.append(log.readings.asset, log.events.asset),
        np.append(log.readings.at, log.events.at),
    )
    if not (log.has_stated_size or log.options.restored_codes):
        last = _extreme(np.fmax, asset, at, size)
        return _as_stated(np.zeros(size), last, log.register, _words("its last record", size))
    # Time that passes for a silent asset, or for one that is down, is that of a common clock.
    last = np.full(size, at.max())
    windows = _as_stated(np.zeros(size), last, log.register, _words("the end of the log", size))
    undated = np.isnan(log.register.installed)
    windows.age_margin[undated] = _ASSUMED
    windows.why_opens[undated] = "the start of the log"
    if np.isnan(log.register.observed_until).all():
        read_as(
            "common clock",
            f"All assets are taken to be watched on one clock, from 0 to {at.max():g}, the log's "
            "last time. If each has a meter of its own, give its latest reading in a register, "
            "and name that column with observed_until (--observed-until).",
        )
    return windows


def _dated_windows(log: EventLog) -> WatchWindows:
    events, stated, names, timezone = log.events, log.register, log.assets, log.options.timezone
    asset, taken = log.readings.asset, log.readings.at
    size = len(names)
    if (strays := _strays(events, taken, stated)).any():
        _report_strays(events[strays], timezone)
    early_strays = strays.any() and (events.at[strays] < np.median(events.at)).any()
    events = events[~strays]
    owner, moment = np.append(asset, events.asset), np.append(taken, events.at)
    first, last = (_extreme(end, owner, moment, size) for end in (np.fmin, np.fmax))
    first_read = _extreme(np.fmin, asset, taken, size)
    unread = np.isnan(first_read)
    began = moment.min()
    if (events.at == began).any() and (
        events.at[events.fails].min(initial=np.inf) == began or began not in taken
    ):
        began = opening(events.at, timezone)
    origin = np.where(np.isnan(stated.observed_from), began, stated.observed_from)
    origin = np.where(first_read == first, first, origin)
    # Without readings, silence in the log is the sign that an asset ran on.
    why_last = np.where(unread, "the end of the log", _words("its last record", size))
    windows = _as_stated(origin, np.where(unread, moment.max(), last), stated, why_last)
    windows.kept_from = events.at.min() if len(events) else np.nan
    undated = np.isnan(stated.installed)
    windows.why_opens[undated] = np.where(
        first_read == first, "its first reading", "the start of the log"
    )[undated]
    windows.age_margin = np.select([~undated, first_read == first], [STATED, _IMPLIED], _ASSUMED)
    unstated = np.isnan(stated.observed_from)
    if early_strays:
        windows.open_at(unstated, began, "the start of the log")
    _open_with_the_log(windows, events, unstated, timezone)
    if not log.has_stated_size:
        _weigh_silences(windows, events, unread, stated, names)
    if len(taken):
        _close_stopped_readings(windows, events, asset, taken, stated, names)
    return windows


def watch_windows(log: EventLog) -> WatchWindows:
    return _dated_windows(log) if log.is_dated else _metered_windows(log)
