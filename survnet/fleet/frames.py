"""Checking one table, and making a fleet of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing, warn
from survnet.fleet.ages import is_dated, with_ages, without_newborns
from survnet.fleet.columns import Table, as_label, as_list
from survnet.fleet.dates import Clock, holds_dates
from survnet.fleet.endings import ending_codes, marked_removed, with_silent_removed
from survnet.fleet.fleet import Fleet
from survnet.fleet.intervals import checked_starts, row_order
from survnet.fleet.lives import typical_run
from survnet.fleet.status import Status, read_status
from survnet.options import CODES, COLUMN, Columns, declared

_PARTS = [name for name, option in declared(Columns).items() if option.takes is COLUMN]
_CODES = [name for name, option in declared(Columns).items() if option.takes is CODES]


def fleet_of_frame(frame: pd.DataFrame, given: Columns) -> Fleet:
    table = Table(frame, given.unit)
    columns = _remembered(table, given)
    status = Status.of_failures(np.full(len(frame), given.all_failed))
    if columns.event is not None:
        status = read_status(table, columns)
    if columns.removed is not None:
        status = replace(status, removed=status.removed | marked_removed(table, columns.removed))
    born = None
    if is_dated(table, columns.time, given.installed):
        table, status, born = _aged(table, given, columns, status)
    size = len(status.failed)
    codes = units = np.arange(size)
    if columns.unit is not None:
        codes, units = table.units(columns.unit)
    stop = _ages(table, columns, codes)
    order = row_order(codes, stop)
    failed = status.failed[order]
    texts = {table.name(name) for name in as_list(given.categorical)}
    fleet = Fleet(
        columns=columns,
        units=units,
        codes=codes[order],
        start=checked_starts(table, columns, order, codes[order], stop[order], failed),
        stop=stop[order],
        event=failed,
        weight=_weights(table, columns.weight, order),
        covariates={
            str(name): table.covariate(name, categorical=name in texts)[order]
            for name in _covariate_names(table, given.covariates, columns)
        },
        strata=None if columns.strata is None else table.labels(columns.strata)[order],
        last_ok=_last_ok(table, columns.last_ok, stop, status.failed, order),
        known_at_start=columns.start is not None or len(units) == size,
    )
    if born is not None:
        fleet = replace(fleet, born=born[order][fleet.first])
    fleet = _with_endings(fleet, table, status[order], order)
    return fleet if fleet.weight.all() else fleet.take(fleet.weight > 0)


def _remembered(table: Table, given: Columns) -> Columns:
    """With the table's own spelling of each name, and without what only held for this table."""
    wanted = {part: getattr(given, part) for part in _PARTS}
    parts = {part: table.name(name) for part, name in wanted.items() if name is not None}
    named = list(parts.values())
    if twice := {name for name in named if named.count(name) > 1}:
        raise SurvnetError(f"Column {listing(twice)} is given two parts. Name one for each.")
    if given.all_failed and "event" in parts:
        raise SurvnetError("Give either event or all_failed, not both.")
    if given.gaps and ("unit" not in parts or "start" in parts):
        raise SurvnetError("gaps needs a unit column, and no start column.")
    codes: dict[str, Any] = {
        kind: tuple(map(as_label, as_list(getattr(given, kind)))) for kind in _CODES
    }
    return replace(
        given,
        **parts,
        **codes,
        installed=None if given.installed is None else str(given.installed),
        covariates=None,
        categorical=(),
        all_failed=False,
        observed_until=None,
    )


def _clock(columns: Columns) -> Clock:
    return Clock(columns.time_unit, columns.dates, columns.timezone)


def _aged(
    table: Table, given: Columns, columns: Columns, status: Status
) -> tuple[Table, Status, Floats]:
    """The table with its dates as ages, and each row's date of installation."""
    names = [name for name in (columns.time, columns.start, columns.last_ok) if name is not None]
    frame, running, born = with_ages(
        table, names, given.installed, given.observed_until, _clock(columns)
    )
    if columns.event is not None:
        table.check(columns.time, status.failed & running, "the failure has no date. Fill it in.")
    status = replace(status, failed=status.failed & ~running)
    keep = without_newborns(frame, columns.time, status.failed)
    return Table(frame[keep], table.unit), status[keep], np.broadcast_to(born, len(keep))[keep]


def _ages(table: Table, columns: Columns, codes: Ints) -> Floats:
    times = table.numbers(columns.time)
    if not columns.gaps:
        return times
    table.check(columns.time, times < 0, "the time between rows, {}, is negative. Correct it.")
    return pd.Series(times).groupby(codes).cumsum().to_numpy()


def _with_endings(fleet: Fleet, table: Table, status: Status, order: Ints | slice) -> Fleet:
    """`status` is in the fleet's order."""
    dated = fleet.born is not None or fleet.columns.last_seen is not None
    if not (dated or status.renewed.any() or status.removed.any()):
        return fleet
    goes_on = status.renewed.copy()
    goes_on[fleet.last] = False
    if goes_on.any():
        raise SurvnetError(
            f"There is a planned renewal in {fleet.place(int(np.argmax(goes_on)))}, but later rows "
            "go on from that age. Give each life its own id, or read the events as a log (--log)."
        )
    ended = ending_codes(
        status.failed[fleet.last], status.renewed[fleet.last], status.removed[fleet.last]
    )
    if fleet.born is not None:
        dates = fleet.born[fleet.codes] + fleet.stop
        ended = with_silent_removed(ended, dates, fleet.codes, fleet.units, typical_run(fleet))
    elif dated:
        seconds = _clock(fleet.columns).seconds([(table, fleet.columns.last_seen)])[0]
        # The ages may be in any unit, so a year stands in for the length of a life.
        years = seconds[order] / Clock("years").unit
        ended = with_silent_removed(ended, years, fleet.codes, fleet.units, typical_life=1.0)
    return replace(fleet, ended=ended)


def _covariate_names(table: Table, wanted: Sequence[str] | None, columns: Columns) -> list[Any]:
    if wanted is None:
        parts = [getattr(columns, part) for part in _PARTS]
        others = [name for name in table.frame.columns if name not in parts]
        return [name for name in others if not holds_dates(table[name])]
    names = list(dict.fromkeys(table.name(name) for name in as_list(wanted)))
    if leaks := [name for name in names if name in (columns.time, columns.event)]:
        raise SurvnetError(f"{listing(leaks)} is the outcome. Remove it from covariates.")
    return names


def _weights(table: Table, column: str | None, order: Ints | slice) -> Floats:
    if column is None:
        return np.broadcast_to(1.0, len(table.frame))
    weight = table.numbers(column)
    table.check(column, weight < 0, "the weight {} is negative. Correct it.")
    if not weight.all():
        warn(f"{(weight == 0).sum()} row(s) with 0 in {column!r} stand for no unit; left out.")
    return weight[order]


def _last_ok(
    table: Table, column: str | None, stop: Floats, failed: Flags, order: Ints | slice
) -> Floats | None:
    if column is None:
        return None
    seen = table.numbers(column, blanks=True)
    table.check(
        column,
        failed & ((seen < 0) | (seen > stop)),
        "the last time seen working, {}, must lie between 0 and the row's time. Correct it.",
    )
    seen = np.where(failed & ~np.isnan(seen), seen, stop)
    return None if (seen == stop).all() else seen[order]
