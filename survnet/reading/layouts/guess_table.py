"""The options for a single table."""

import re
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, listing
from survnet.fleet.cells.columns import Table, as_label, holds_any, name_key
from survnet.fleet.cells.dates import Clock, holds_dates
from survnet.fleet.cells.status import NO, YES, in_words
from survnet.fleet.from_logs.entries import USUAL_CODES
from survnet.fleet.from_logs.timeline import opening
from survnet.fleet.table.time_units import unit_in_name
from survnet.notices import doubt
from survnet.reading.layouts.guess_status import guess_status
from survnet.reading.layouts.guessing import (
    column_of,
    date_columns,
    ids_of,
    is_id,
    is_numeric,
    is_text,
    is_time,
    mode_column,
    named,
    require,
    taken_by,
    with_hour,
)
from survnet.reading.layouts.suspicions import is_count

# The whole name, since "last service" is something else.
_LAST_SEEN = re.compile(r"last( ?(seen|contact|read(ing)?|record(ed)?))?|(read|seen) (on|at)")


class _Guesses:
    """Each part is guessed among the columns that have none yet. A given one stands."""

    def __init__(self, frame: pd.DataFrame, given: dict[str, Any]) -> None:
        self.frame = frame
        self.parts = dict(given)

    @property
    def taken(self) -> list[Any]:
        return taken_by(self.parts, self.frame)

    def offer(self, part: str, name: Any) -> None:
        if part not in self.parts and name is not None:
            self.parts[part] = name

    def first(self, fits: Any) -> Any:
        free = (name for name in self.frame.columns if name not in self.taken)
        return next((name for name in free if fits(name, self.frame[name])), None)

    def orders_rows(self, values: pd.Series) -> bool:
        """A unit has few rows at one time, where a reading such as a charge time repeats."""
        units = self.units
        repeats = units is not None and pd.concat([units, values], axis=1).duplicated().mean() > 0.3
        return is_time(values) and not repeats

    def column(self, part: str) -> pd.Series | None:
        return column_of(self.frame, self.parts[part]) if self.parts.get(part) else None

    @property
    def units(self) -> pd.Series | None:
        return ids_of(self.frame, self.parts["unit"]) if self.parts.get("unit") else None


def _is_removal(values: pd.Series) -> bool:
    words = {name_key(as_label(value)) for value in values.dropna().unique()[:4]}
    return words <= YES | NO or (holds_dates(values) and values.isna().any())


def _with_named_unit(guesses: _Guesses, time: Any) -> Any:
    """Of columns that give one time in several units, one that says which."""
    frame = guesses.frame
    if time is None or unit_in_name(time) or not is_numeric(frame[time]):
        return time

    def is_the_same(name: Any, values: pd.Series) -> bool:
        if not (unit_in_name(name) and is_numeric(values)):
            return False
        ratios = (values / frame[time]).replace([np.inf, -np.inf], np.nan).dropna()
        return bool(len(ratios) > 5 and np.ptp(ratios) < 1e-6 * abs(ratios.mean()))

    return guesses.first(is_the_same) or time


def _guess_times(guesses: _Guesses) -> None:
    frame = guesses.frame
    parts = guesses.parts
    start = named(frame, "start", guesses.taken, is_numeric)
    stop = named(frame, "time", [*guesses.taken, start], is_numeric)
    a_span = start is not None and re.search(r"\bt?stop\b|\bend\b", in_words(stop))
    if len(date_columns(frame)) > 1 and not a_span:
        installed = named(frame, "installed", guesses.taken, holds_dates)
        later = date_columns(frame, [*guesses.taken, installed])
        if "time" not in parts or holds_dates(column_of(frame, parts["time"])):
            guesses.offer("installed", installed)
        if installed is not None or stop is None or parts.get("installed"):
            guesses.offer("time", with_hour(frame, next(iter(later), None)))
    if "time" not in parts:
        taken = [*guesses.taken, start]
        time = stop if a_span else named(frame, "time", taken, guesses.orders_rows)
        time = named(frame, "time", taken, is_time) if time is None else time
        time = next(iter(date_columns(frame, taken)), None) if time is None else time
        require(time, "time", frame)
        guesses.offer(
            "time",
            with_hour(frame, time) if holds_dates(frame[time]) else _with_named_unit(guesses, time),
        )
    if not holds_dates(guesses.column("time")) and start not in guesses.taken:
        guesses.offer("start", start)


def _without_status(guesses: _Guesses) -> dict[str, Any]:
    """Rows that carry changing readings are no failures just because nothing says otherwise."""
    units = guesses.units
    times = guesses.column("time")
    assert times is not None
    if units is None or not units.duplicated().any() or not is_numeric(times):
        return {"all_failed": True}
    steps = times.groupby(units).diff()
    derived = (
        steps.fillna(times),
        units.groupby(units).cumcount() + 1,
        times.groupby(units).cumsum(),
    )

    def is_reading(name: Any, values: pd.Series) -> bool:
        changes = is_numeric(values) and values.groupby(units).nunique().max() > 1
        return changes and not any(np.allclose(values, own) for own in derived)

    failures = {"all_failed": True} | ({"gaps": True} if (steps < 0).mean() > 0.2 else {})
    if (reading := guesses.first(is_reading)) is not None:
        raise Ambiguous(
            f"No column says which rows failed, and {listing([reading])} looks like a reading. "
            "Name the status with --event, or give the failures with --log FILE.",
            [("Every row is a failure", failures)],
        )
    return failures


def _assume_beginning(guesses: _Guesses) -> None:
    parts = guesses.parts
    values = guesses.column("time")
    assert values is not None
    clock = Clock(order=parts.get("dates"), timezone=parts.get("timezone"))
    seconds = clock.seconds([(Table(values.to_frame()), values.name)])[0]
    parts["installed"] = opening(seconds[~np.isnan(seconds)], clock.timezone)[1]
    doubt(
        "ages assumed",
        f"No installation date is known, so {parts['installed']} is assumed, when the records "
        "open. Correct it with installed (--installed).",
    )


def _mode(guesses: _Guesses) -> Any:
    """A column of modes has no word that both a failure and a survivor have."""
    name = mode_column(guesses.frame, guesses.taken)
    status = guesses.column("event")
    if name is None or status is None or status.nunique() < 2:
        return None
    return name if status.groupby(guesses.frame[name]).nunique().max() == 1 else None


def is_a_log(frame: pd.DataFrame, parts: dict[str, Any]) -> bool:
    """Dated rows with no status, several to an asset."""
    dated = holds_dates(column_of(frame, parts["time"]))
    repeats = bool(parts.get("unit")) and ids_of(frame, parts["unit"]).duplicated().any()
    by_column = parts.get("installed") and Table(frame).has(parts["installed"])
    return bool(dated and repeats and not parts.get("event") and not by_column)


def _lists_jobs(frame: pd.DataFrame, parts: dict[str, Any]) -> bool:
    """A column has mostly a log's words, and an asset's rows go on after a planned renewal."""
    if not is_a_log(frame, parts):
        return False
    followed = ids_of(frame, parts["unit"]).duplicated(keep="last").to_numpy()
    words = [code for codes in USUAL_CODES.values() for code in codes]
    return any(
        holds_any(values, words).mean() > 0.5
        and holds_any(values, USUAL_CODES["replacement_codes"])[followed].any()
        for _, values in frame.items()
        if is_text(values)
    )


def guess_table(frame: pd.DataFrame, given: dict[str, Any]) -> dict[str, Any]:
    """The options of `Fleet.from_frame`, with those `given` kept. For a log, it stops early."""
    guesses = _Guesses(frame, given)
    parts = guesses.parts
    guesses.offer("unit", named(frame, "unit", guesses.taken, is_id))
    first = frame.columns[0]
    if (
        first not in guesses.taken
        and is_text(frame[first])
        and frame[first].is_unique
        and len(frame) > 2
    ):
        guesses.offer("unit", first if frame[first].notna().all() else None)
    _guess_times(guesses)
    guesses.offer("weight", guesses.first(partial(is_count, has_ids=bool(parts.get("unit")))))
    if "event" not in parts and not parts.get("all_failed") and not _lists_jobs(frame, parts):
        parts |= guess_status(frame, guesses.taken, guesses.units, given)
    if is_a_log(frame, parts) and not parts.get("all_failed"):
        return parts
    if parts.get("event"):
        bare = guesses.first(
            lambda n, values: name_key(n) in ("out", "taken out") and _is_removal(values)
        )
        guesses.offer("removed", named(frame, "removed", guesses.taken, _is_removal) or bare)
        guesses.offer("mode", _mode(guesses))
    units = guesses.units
    if units is not None and units.duplicated().any():
        price = named(frame, "cost", guesses.taken, is_numeric)
        varies = price is not None and frame[price].groupby(units).nunique().max() > 1
        guesses.offer("cost", price if varies else None)
    if not parts.get("event") and not parts.get("all_failed"):
        parts |= _without_status(guesses)
        doubt(
            "all are failures",
            "No status was found, so every row counts as a failure. If there is one: --event.",
        )
    if not holds_dates(guesses.column("time")):
        guesses.offer(
            "last_seen",
            guesses.first(
                lambda n, values: _LAST_SEEN.fullmatch(in_words(n)) and holds_dates(values)
            ),
        )
    elif "installed" not in parts:
        _assume_beginning(guesses)
    return parts
