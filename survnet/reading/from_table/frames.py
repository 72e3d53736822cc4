"""Checking one table, and making a fleet of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints, paired_key
from survnet.errors import SurvnetError
from survnet.fleet.assumptions import Assumption, Assumptions
from survnet.fleet.records import Records, ending_codes, typical_run
from survnet.fleet.table.repairs import after_failures_in_table
from survnet.notices import doubt, read_as
from survnet.options import Columns
from survnet.reading.assumptions.ages import with_ages_judged
from survnet.reading.assumptions.stopped import with_silent_removed
from survnet.reading.dropouts import with_steady_meter
from survnet.reading.from_table.ages import is_dated, with_ages
from survnet.reading.from_table.counts import records_of_counts
from survnet.reading.from_table.endings import marked_removed
from survnet.reading.from_table.inspections import lives_of_inspections
from survnet.reading.from_table.intervals import checked_starts, row_order
from survnet.reading.from_table.layouts import (
    as_laid_out,
    at_last_rows,
    numbered_lives,
    until_next_reading,
)
from survnet.reading.from_table.meters import unwrapped
from survnet.reading.from_table.parts import (
    covariate_names,
    covariates_of,
    last_ok_of,
    remembered,
    weights_of,
)
from survnet.reading.from_table.second_table import (
    options_of_each,
    with_lives,
    with_survivors,
    with_traits,
)
from survnet.tables.cells.columns import Table
from survnet.tables.cells.date_numbers import mostly_years, option_as_date, with_years_as_dates
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.faults import checked, write_rejected
from survnet.tables.cells.modes import read_modes, wanted_modes
from survnet.tables.cells.preparing import (
    filtered,
    normalised,
    require_filter_columns,
    with_joined_id,
    with_times,
)
from survnet.tables.cells.status import Status, read_status

_FIRST_MOMENT = 1e-7


def records_of_frame(
    frame: pd.DataFrame, given: Columns, assets: pd.DataFrame | None = None
) -> Records:
    """`assets` has a row for each unit: its traits, and perhaps how its life ended."""
    given = normalised(given)
    frames = {"table": frame} | ({} if assets is None else {"assets": assets})
    outcome = checked(lambda tables: _records(tables, given), frames, given)
    write_rejected(given.bad_rows, outcome.rejected)
    fleet, ledger = outcome.result, outcome.ledger
    after = _after_failure(fleet, given.after_failure)
    columns = replace(
        fleet.columns,
        time_unit=fleet.columns.time_unit or ledger.unit_of_cells,
        after_failure=after.value,
        conventions=ledger.conventions,
    )
    assumed = Assumptions({"after_failure": after})
    return replace(fleet, ledger=ledger, columns=columns, assumed=assumed)


def _after_failure(fleet: Records, stated: str | None) -> Assumption:
    """A table's rows say so themselves, but for the failures with which their units' rows end."""
    shown = after_failures_in_table(fleet.counts())
    if stated and (shown != "repair" or stated == "repair"):
        return Assumption.stated(stated)
    if stated:
        doubt(
            "after a failure",
            f"after_failure is {stated}, but units go on from the ages at which they failed, so "
            "they count as repaired. To start a new life at each failure, add --layout log.",
        )
    if shown == "repair":
        return Assumption.inferred(shown, "Units go on from the ages at which they failed.")
    if fleet.assets is not None:
        return Assumption.inferred("replace", "An asset's lives follow each other.")
    return Assumption.inferred(shown, "A failure is the last row of its unit, as a rule.")


def _records(tables: dict[str, Table], given: Columns) -> Records:
    table, register = tables["table"], tables.get("assets")
    if given.survivors or (register is not None and given.layout == "lives" and given.all_failed):
        table, given = with_survivors(table, register, given)
    elif (
        register is not None
        and given.event is not None
        and register.has(given.event)
        and not table.has(given.event)
    ):
        of_readings, of_lives = options_of_each(table, register, given)
        if given.installed is not None and register.has(given.installed):
            table = with_traits(table, register, given, [given.installed])
        lives = records_of_table(register, of_lives)
        return with_lives(records_of_table(table, of_readings), lives, given)
    elif register is not None:
        table = with_traits(table, register, given)
        register.enter(len(register), "assets")
    if given.layout == "counts":
        counts = _counts(table, given)
        if register is not None and counts.n_units < len(register):
            doubt(
                "assets without counts",
                f"The register lists {len(register):,} assets, but only the {counts.n_units:,} in "
                "the table of counts are read. Give a row to each that never failed, with a 0.",
            )
        return counts
    records = records_of_table(table, given)
    return lives_of_inspections(records) if given.layout == "inspections" else records


def _counts(table: Table, given: Columns) -> Records:
    if not (given.count and given.exposure):
        raise SurvnetError(
            "A table of counts needs the columns of the number of failures, count (--count), and "
            "of the time in which they came, exposure (--exposure)."
        )
    for option in ("weight", "start", "last_ok", "event", "mode"):
        if getattr(given, option):
            raise SurvnetError(
                f"A table of counts takes no {option}. Each row gives all the failures of its "
                "assets, and all the time in which they came."
            )
    table, given = _prepared(table, replace(given, time=given.exposure, date_numbers="none"))
    columns = remembered(table, replace(given, exposure=None))
    covariates = covariates_of(table, given, columns)
    columns = replace(columns, exposure=columns.time)
    return records_of_counts(table, columns, *_units(table, columns), covariates)


def _prepared(table: Table, given: Columns) -> tuple[Table, Columns]:
    require_filter_columns(given, table.frame.columns)
    table = with_joined_id(filtered(table, given), given.unit)
    table.unit = given.unit if given.unit is not None and table.has(given.unit) else None
    times = [given.time, given.start, given.last_ok]
    if isinstance(given.installed, str):
        times.append(given.installed)
    ends = [name for name in (given.time, given.installed) if table.has(name)]
    if (
        given.date_numbers is None
        and len(ends) == 2
        and all(mostly_years(table[name]) for name in ends)
    ):
        given = replace(given, date_numbers="years", time_unit=given.time_unit or "years")
    table, form = with_times(table, times, given)
    if table.has(given.time) and holds_dates(table[given.time]):
        table = with_years_as_dates(table, [given.installed])
    moments = {
        name: option_as_date(getattr(given, name), form) for name in ("installed", "observed_until")
    }
    return table, replace(given, **moments)


def _without_newborns(table: Table, columns: Columns, status: Status, stop: Floats) -> Flags:
    """Which rows cover no time, being at age 0."""
    empty = stop == 0
    if columns.gaps or not empty.any():
        return empty & False
    if status.failed[empty].sum() > len(empty) / 2:
        table.check(
            columns.time, empty, "most rows fail at age 0. Check this column.", skippable=False
        )
    failures = (
        f", though {failed:,} of them failed" if (failed := status.failed[empty].sum()) else ""
    )
    read_as(
        "age zero",
        f"{empty.sum():,} row(s) at age 0, such as {table.place(int(np.argmax(empty)))}, cover no "
        f"time and are left out{failures}.",
    )
    return empty


def _closing_rows(
    table: Table, given: Columns, columns: Columns, status: Status, moment: Array
) -> Flags:
    """In a bare list of events, the rows that only say that a record stops at its last failure."""
    none = np.zeros(len(table), bool)
    if (
        columns.start
        or columns.weight
        or not columns.unit
        or covariate_names(table, given.covariates, columns)
    ):
        return none
    is_last = moment.imag == pd.Series(moment.imag).groupby(moment.real).transform("max").to_numpy()
    failed = np.isin(moment.real, moment.real[is_last & status.failed])
    return is_last & failed & ~(status.failed | status.renewed | status.removed)


def _with_status(table: Table, given: Columns, columns: Columns) -> tuple[Table, Status]:
    status = Status.of_failures(np.full(len(table), given.all_failed))
    if columns.event is not None:
        status = read_status(table, columns)
    table, status = as_laid_out(table, status, columns)
    if columns.removed is None:
        return table, status
    removed = marked_removed(table, columns.removed, Clock.of(columns))
    return table, replace(status, removed=status.removed | removed)


def records_of_table(table: Table, given: Columns) -> Records:
    table, given = _prepared(table, given)
    columns = remembered(table, given)
    table, status = _with_status(table, given, columns)
    born = None
    if is_dated(table, columns.time, given.installed):
        table, status, born = _aged(table, given, columns, status)
    codes, units = _units(table, columns)
    stop = _ages(table, columns, codes, dated=born is not None)
    if (until := until_next_reading(table, columns, codes, stop)) is not None:
        is_late = np.isnan(until)
        table = table.without(is_late, "at or after the end of its life")
        status, stop, born = (
            status[~is_late],
            until[~is_late],
            born if born is None else born[~is_late],
        )
        codes, units = _units(table, columns)
    if columns.layout == "readings" or until is not None:
        status = at_last_rows(table, status, columns, codes, stop)
    weight = weights_of(table, columns.weight)
    if columns.limit is not None and columns.start is None:  # wear at age 0 is worth a row
        stop = np.where(stop == 0, _FIRST_MOMENT * stop.max(), stop)
    newborn = _without_newborns(table, columns, status, stop)
    closing = _closing_rows(table, given, columns, status, paired_key(codes, stop)) & ~newborn
    if (empty := newborn | closing | (weight == 0)).any():
        table = table.without(newborn, "at age 0")
        table = table.without(closing[~newborn], "the record ends at a failure")
        table = table.without(empty[~newborn & ~closing], "a count of 0")
        status = status[~empty]
        stop = stop[~empty]
        weight = weight[~empty]
        born = None if born is None else born[~empty]
        codes, units = _units(table, columns)
    status.enter(table, "there is no status" if given.all_failed else "")
    order = row_order(codes, stop)
    failed = status.failed[order]
    covariates = with_steady_meter(
        table, given.usage, codes, stop, covariates_of(table, given, columns)
    )
    fleet = Records(
        columns=columns,
        units=units,
        codes=codes[order],
        start=checked_starts(table, columns, order, codes[order], stop[order], failed),
        stop=stop[order],
        event=failed,
        weight=weight if columns.weight is None else weight[order],
        covariates={name: own[order] for name, own in covariates.items()},
        strata=None if columns.strata is None else table.labels(columns.strata)[order],
        last_ok=last_ok_of(table, columns.last_ok, stop, status.failed, order),
        known_at_start=columns.start is not None or len(units) == len(table),
        price=None if columns.cost is None else table.amounts(columns.cost)[order],
    )
    if born is not None:
        fleet = replace(fleet, born=born[order][fleet.first])
    fleet = _with_endings(fleet, table, status[order], order)
    if columns.position or _lists_lives_of_assets(table, columns):
        assets = np.asarray(table.labels(columns.position or columns.unit), object)
        fleet = replace(fleet, assets=assets[order][fleet.first])
    if born is not None and given.installed is None:
        fleet = with_ages_judged(fleet, np.full(fleet.n_units, np.inf), margin=0.0)
    return _with_modes(fleet, table, status.failed, order)


def _repeats_ids(table: Table, columns: Columns) -> bool:
    return bool(columns.unit and table[columns.unit].duplicated().any())


def _lists_lives_of_assets(table: Table, columns: Columns) -> bool:
    return columns.layout == "lives" and _repeats_ids(table, columns)


def _with_modes(fleet: Records, table: Table, failed: Flags, order: Ints | slice) -> Records:
    columns = fleet.columns
    if columns.mode is None:
        return fleet
    modes = read_modes(table, columns.mode, failed)
    fleet = replace(fleet, mode=modes[order])
    if columns.failure_mode:
        return fleet.of_modes(wanted_modes(modes.categories, columns.failure_mode))
    return fleet


def _units(table: Table, columns: Columns) -> tuple[Ints, Array]:
    """Without ids, each row is named by its place in the table as it was given."""
    if _lists_lives_of_assets(table, columns):
        return table.with_columns({columns.unit: numbered_lives(table.labels(columns.unit))}).units(
            columns.unit
        )
    if columns.unit is not None:
        return table.units(columns.unit)
    codes = np.arange(len(table))
    return codes, codes if table.positions is None else table.positions


def _aged(
    table: Table, given: Columns, columns: Columns, status: Status
) -> tuple[Table, Status, Floats]:
    """The table with its dates as ages, and each row's date of installation."""
    names = [name for name in (columns.time, columns.start, columns.last_ok) if name is not None]
    aged, running, born = with_ages(
        table,
        names,
        given.installed,
        given.observed_until,
        Clock.of(columns),
        from_first_row=columns.layout == "readings"
        or (columns.layout == "inspections" and _repeats_ids(table, columns)),
    )
    if columns.event is not None:
        table.check(columns.time, status.failed & running, "the failure has no date. Fill it in.")
    status = replace(status, failed=status.failed & ~running)
    return aged, status, np.broadcast_to(born, len(aged))


def _ages(table: Table, columns: Columns, codes: Ints, *, dated: bool) -> Floats:
    times = table.numbers(columns.time)
    if not columns.gaps:
        return times if dated else unwrapped(table, columns, codes, times)
    table.check(columns.time, times < 0, "the time between rows, {}, is negative. Correct it.")
    return pd.Series(times).groupby(codes).cumsum().to_numpy()


def _with_endings(fleet: Records, table: Table, status: Status, order: Ints | slice) -> Records:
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
        seconds = Clock.of(fleet.columns).seconds([(table, fleet.columns.last_seen)])[0]
        # The ages may be in any unit, so a year stands in for the length of a life.
        years = seconds[order] / Clock("years").unit
        ended = with_silent_removed(ended, years, fleet.codes, fleet.units, typical_life=1.0)
    return replace(fleet, ended=ended)
