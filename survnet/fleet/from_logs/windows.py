"""When each asset was watched, and how that is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import listing
from survnet.fleet.from_logs.opening import local_day, opening, opens_late, strays_before
from survnet.fleet.from_logs.presence import Silences
from survnet.fleet.from_table.endings import report_stopped, stopped_records
from survnet.notices import doubt, read_as

_LIKELY = 0.6
# In log likelihood, what unseen renewals must gain for a first life's age to count as unknown.
STATED, _IMPLIED, _ASSUMED = 2.0, 0.0, -np.inf


@dataclass(frozen=True)
class Stated:
    """Per asset, what the register and the options say. NaN where they say nothing."""

    installed: Floats
    removed: Floats
    observed_from: Floats
    observed_until: Floats
    registered: Flags | None
    """None without a register."""
    own_from: Flags
    """Whether `observed_from` is the asset's own, and not one date for all."""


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


def _extreme(operation: np.ufunc, codes: Any, times: Any, size: int) -> Floats:
    extreme = np.full(size, np.nan)
    operation.at(extreme, codes, times)
    return extreme


def _words(text: str, size: int) -> Array:
    return np.full(size, text, object)


def _as_stated(origin: Floats, last: Floats, stated: Stated, why_last: Array) -> WatchWindows:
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


def _strays(entries: pd.DataFrame, read_at: Floats, stated: Stated) -> Flags:
    at, asset = entries["at"].to_numpy(), entries["asset"].to_numpy()
    early = strays_before(at, asset) & (at < read_at.min(initial=np.inf))
    late = strays_before(-at, asset) & (at > read_at.max(initial=-np.inf))
    return (early & np.isnan(stated.observed_from).all()) | (
        late & np.isnan(stated.observed_until).all()
    )


def _report_strays(strays: pd.DataFrame, timezone: str | None) -> None:
    rows = [
        f"row {row} ({local_day(at, timezone)})"
        for row, at in strays[["row", "at"]].head(6).itertuples(index=False)
    ]
    doubt(
        "stray entries",
        f"{len(strays):,} entries stand far apart from the rest of the log, which is not taken to "
        f"have been kept then: {', '.join(rows)}. Correct their dates, or give observed_from "
        "(--observed-from) and observed_until.",
    )


def _weigh_silences(
    windows: WatchWindows, entries: pd.DataFrame, unread: Flags, stated: Stated, names: Array
) -> None:
    """An asset with no readings shows that it is there only by its entries."""
    asset = entries["asset"]
    was_there = np.isin(np.arange(len(names)), asset[entries["at"] < windows.opens[asset]])
    entries = entries[
        unread[asset] & entries["at"].between(windows.opens[asset], windows.closes[asset])
    ]
    first, last = (
        _extreme(end, entries["asset"], entries["at"], len(names)) for end in (np.fmin, np.fmax)
    )
    may_join = np.isnan(stated.installed) & ~stated.own_from & ~was_there
    # An asset that never had an entry was silent throughout, and shows how long that can last.
    after = windows.closes - np.where(np.isnan(last) & unread, windows.opens, last)
    ends = np.array(
        [np.where(may_join, first - windows.opens, np.nan), np.where(windows.left, np.nan, after)]
    )
    listed = np.zeros(len(names), bool) if stated.registered is None else stated.registered
    unregistered = ~listed & (stated.registered is not None)
    length = windows.closes.max() - windows.opens.min()
    # Notes come in bursts around the stops, which alone keep a pace; routine work keeps its own.
    stops = entries[entries["fails"] | entries["renews"]]
    kinds = [stops, entries] if len(stops) < len(entries) else [stops]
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
    entries: pd.DataFrame,
    asset: Ints,
    taken: Floats,
    stated: Stated,
    names: Array,
) -> None:
    order = np.lexsort((taken, asset))
    size = len(names)
    lives = size + (entries["fails"] | entries["renews"]).sum()
    typical_life = (windows.closes - windows.opens).sum() / lives
    stopped = stopped_records(taken[order], asset[order], windows.closes, typical_life)
    stopped &= ~windows.left & (np.bincount(asset, minlength=size) > 0)
    report_stopped(names[stopped])
    windows.close_at(stopped, windows.closes, "its last record, long before the others'", left=True)


def _open_with_the_log(
    windows: WatchWindows, entries: pd.DataFrame, assets: Flags, timezone: str | None
) -> None:
    """With its first entry; or its first failure, where other work was logged before those."""
    since = None
    for kept in (entries, entries[entries["fails"]]):
        if assets.any() and opens_late(entries, windows.opens, windows.closes):
            since = opening(kept["at"].to_numpy(), timezone)
            windows.open_at(assets, since, "the start of the log")
    if since is not None:
        read_as(
            "log opens late",
            f"No failure is logged before {local_day(since, timezone)}, though many would be "
            "expected, so the log is taken to open then. If it opened earlier, give observed_from "
            "(--observed-from).",
        )


def metered_windows(
    entries: pd.DataFrame, asset: Ints, taken: Floats, stated: Stated
) -> WatchWindows:
    """On the assets' own meters there is no common calendar, so each ends with its last record."""
    size = len(stated.installed)
    last = _extreme(
        np.fmax, np.append(asset, entries["asset"]), np.append(taken, entries["at"]), size
    )
    return _as_stated(np.zeros(size), last, stated, _words("its last record", size))


def dated_windows(
    entries: pd.DataFrame,
    asset: Ints,
    taken: Floats,
    stated: Stated,
    names: Array,
    timezone: str | None,
) -> WatchWindows:
    """`asset` and `taken` are those of the readings."""
    size = len(names)
    if (strays := _strays(entries, taken, stated)).any():
        _report_strays(entries[strays], timezone)
    early_strays = (entries["at"][strays] < entries["at"].median()).any()
    entries = entries[~strays]
    owner, moment = np.append(asset, entries["asset"]), np.append(taken, entries["at"])
    first, last = (_extreme(end, owner, moment, size) for end in (np.fmin, np.fmax))
    first_read = _extreme(np.fmin, asset, taken, size)
    unread = np.isnan(first_read)
    began = moment.min()
    if (entries["at"] == began).any() and (
        entries.loc[entries["fails"], "at"].min() == began or began not in taken
    ):
        began = opening(entries["at"].to_numpy(), timezone)
    origin = np.where(np.isnan(stated.observed_from), began, stated.observed_from)
    origin = np.where(first_read == first, first, origin)
    # Without readings, silence in the log is the sign that an asset ran on.
    why_last = np.where(unread, "the end of the log", _words("its last record", size))
    windows = _as_stated(origin, np.where(unread, moment.max(), last), stated, why_last)
    windows.kept_from = entries["at"].min()
    undated = np.isnan(stated.installed)
    windows.why_opens[undated] = np.where(
        first_read == first, "its first reading", "the start of the log"
    )[undated]
    windows.age_margin = np.select([~undated, first_read == first], [STATED, _IMPLIED], _ASSUMED)
    unstated = np.isnan(stated.observed_from)
    if early_strays:
        windows.open_at(unstated, began, "the start of the log")
    _open_with_the_log(windows, entries, unstated, timezone)
    _weigh_silences(windows, entries, unread, stated, names)
    if len(taken):
        _close_stopped_readings(windows, entries, asset, taken, stated, names)
    return windows
