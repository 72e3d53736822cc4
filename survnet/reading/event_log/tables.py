"""Making the tables of a join ready: their ids, times and filters, and the readings' quality."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, listing
from survnet.notices import read_as
from survnet.options import Conventions, LogOptions
from survnet.reading.event_log.log import Readings
from survnet.reading.event_log.orders import (
    cancelled_orders,
    open_jobs,
    report_done,
    report_unfinished,
    require_order_status,
)
from survnet.tables.cells.columns import Table, as_category, holds_any, name_key, pick
from survnet.tables.cells.date_numbers import option_as_date, with_years_as_dates
from survnet.tables.cells.dates import as_timedeltas, holds_dates
from survnet.tables.cells.downtime import durations, holds_durations
from survnet.tables.cells.ledger import LEFT_OUT, MERGED
from survnet.tables.cells.preparing import (
    filtered,
    found_in,
    require_filter_columns,
    with_joined_id,
    with_times,
)

# Stands for the id, where the tables are of one machine and have none.
ONE_MACHINE = "(machine)"
# 192 is OPC's code.
GOOD_WORDS = ("good", "ok", "valid", "true", "192")
OF_AN_ASSET = ("installed", "removed", "observed_from", "observed_until")


def logs_among(tables: dict[str, Table]) -> list[Table]:
    return [table for role, table in tables.items() if role not in ("readings", "assets")]


def with_id_and_time(table: Table, options: LogOptions) -> tuple[Table, str | None]:
    """With its id and its times as one column each; and how numbers stood for dates."""
    units = [options.log_unit, options.unit]
    times = [options.log_time, options.time]
    if table.role == "readings":
        units = units[1:]
        times = times[1:]
    elif table.role == "assets":
        units.reverse()
    if options.unit == ONE_MACHINE:
        table = table.with_columns({ONE_MACHINE: "machine"})
    if table.role == "assets" and options.unit and not found_in(table, *units):
        raise SurvnetError(
            f"There is no column {options.unit!r} in {table.file or 'the register'}, which has "
            f"{listing(table.frame.columns, 12)}. Name its column of ids too, as in "
            f"--log-unit '{options.log_unit or options.unit}|NAME'."
        )
    unit = found_in(table, *units) or table.name(units[0] or options.unit)
    table = with_joined_id(table, unit)
    table.unit = unit
    if table.role == "assets":
        dates = (options.installed, options.removed, options.observed_from, options.observed_until)
        named = [name for name in dates if isinstance(name, str)]
        # The records decide whether these numbers are dates.
        form: str | None = options.date_numbers or table.ledger.conventions.date_numbers or "none"
        return with_times(table, named, replace(options, date_numbers=form))[0], None
    time, back = found_in(table, *times), found_in(table, options.restored)
    is_length = back and time and holds_durations(table, back, time, options.date_numbers)
    table, form = with_times(table, [time], options)
    if back and time and is_length:
        lasted = as_timedeltas(pd.Series(durations(table, back, time))).to_numpy()
        return table.with_columns({table.name(back): lasted}), form
    return with_times(table, [back], options)[0], form


def good_rows(table: Table, column: str, options: LogOptions) -> Flags:
    """A blank says nothing against a reading."""
    good = holds_any(table[column], [*GOOD_WORDS, *options.good_codes])
    if (
        not good.any()
        and table[column].notna().any()
        and not table.ledger.conventions.knows_good_quality
    ):
        raise SurvnetError(
            f"No value of {column!r} is known to mean a good reading; it has "
            f"{listing(as_category(table[column]).categories)}. Name those that do with good_codes "
            "(--good-codes)."
        )
    table.ledger.note(Conventions(knows_good_quality=True))
    return good | table[column].isna().to_numpy()


def vouched_for(table: Table, column: str, options: LogOptions) -> list[Any]:
    """The reading that a quality column is named after, or else every reading."""
    own = {name_key(part) for name in (table.unit, options.time) for part in str(name).split("+")}
    own |= set(map(name_key, (table.unit, options.time, *options.quality)))
    readings = [name for name in table.frame.columns if name_key(name) not in own]
    named = [name for name in readings if name_key(name) in name_key(column)]
    return [max(named, key=lambda name: len(str(name)))] if named else readings


def without_bad_quality(table: Table, options: LogOptions) -> Table:
    for column in options.quality:
        if (bad := ~good_rows(table, column, options)).any():
            names = vouched_for(table, column, options)
            table = table.with_columns({name: table[name].mask(bad) for name in names})
            read_as(
                "bad readings",
                f"{bad.sum():,} row(s) are not marked as good in {column!r}, so their "
                f"{listing(names, 4)} count as blank.",
                column,
            )
    return table


def _leave_out(tables: dict[str, Table], role: str, rows: Flags, why: str) -> None:
    """A log may lose every entry, and is then as one of a quiet week."""
    if rows.all() and role != "readings":
        tables.pop(role).enter(len(rows), LEFT_OUT, why)
    else:
        tables[role] = tables[role].without(rows, why)


def _ids(table: Table) -> pd.Categorical:
    return as_category(table[table.unit])


def _follow_the_register(tables: dict[str, Table], options: LogOptions) -> None:
    """An asset that is left out of the register takes its records with it."""
    register = tables["assets"]
    listed = _ids(register).categories
    if register.positions is not None:
        whole = with_joined_id(Table(register.given, register.unit), register.unit)
        gone = _ids(whole).categories.difference(listed)
        for role in list(tables):
            _leave_out(tables, role, _ids(tables[role]).isin(gone), "its asset is left out")
    for role in list(tables) if options.fleet_size == "register" else ():
        ids = _ids(tables[role])
        known = {name_key(name) for name in listed}
        strangers = [name for name in ids.categories if name_key(name) not in known]
        _leave_out(tables, role, ids.isin(strangers), "its asset is not in the register")


def _leave_out_undone_orders(tables: dict[str, Table], options: LogOptions) -> None:
    """Before their dates are read, which such an order may lack."""
    require_order_status(logs_among(tables), options)
    for log in logs_among(tables):
        report_done(log, options)
        report_unfinished(log, options)
    for undone, why in (
        (cancelled_orders, "the order was cancelled"),
        (open_jobs, "the order is still open"),
    ):
        for log in logs_among(tables):
            _leave_out(tables, log.role, undone(log, options), why)


def _with_years_in_register(tables: dict[str, Table], options: LogOptions) -> Table:
    records = (table for role, table in tables.items() if role != "assets")
    times = ((own, found_in(own, options.log_time, options.time)) for own in records)
    if not any(name and own.has(name) and holds_dates(own[name]) for own, name in times):
        return tables["assets"]
    return with_years_as_dates(tables["assets"], [options.installed, options.removed])


def prepared_tables(
    tables: dict[str, Table], options: LogOptions
) -> tuple[dict[str, Table], LogOptions]:
    condensed = options.tag is not None or options.window is not None
    if not condensed:
        require_filter_columns(options, (name for table in tables.values() for name in table.frame))
    ready = {role: filtered(table, options) for role, table in tables.items()}
    _leave_out_undone_orders(ready, options)
    form = None
    for role, table in list(ready.items()):
        ready[role], own = with_id_and_time(table, options)
        form = form or own
    if "readings" in ready and not condensed:
        ready["readings"] = without_bad_quality(ready["readings"], options)
    if "assets" in ready:
        _follow_the_register(ready, options)
        ready["assets"] = _with_years_in_register(ready, options)
    return ready, replace(
        options, **{key: option_as_date(getattr(options, key), form) for key in OF_AN_ASSET}
    )


def _in_a_repeated_hour(readings: Table, at: Floats, options: LogOptions) -> Flags:
    """Clocks go back early on a Sunday in autumn, which in the south is in April."""
    if options.timezone or not holds_dates(readings[options.time]):
        return np.zeros(len(readings), bool)
    moments = pd.to_datetime(at, unit="s")
    autumn = (moments.month == 10) & (moments.day >= 25) | moments.month.isin([4, 11]) & (
        moments.day <= 7
    )
    return autumn & (moments.dayofweek == 6) & (moments.hour >= 1) & (moments.hour <= 3)


def without_repeats(readings: Table, read: Readings, options: LogOptions) -> Readings:
    """One reading per asset and time. Different ones are an error, but for the repeated hour."""
    frame = pd.DataFrame({"(asset)": read.asset, "(time)": read.at})
    repeats = frame.duplicated().to_numpy()
    if not repeats.any():
        return read
    differs = repeats & ~frame.assign(**read.values).duplicated().to_numpy()
    autumn = differs & _in_a_repeated_hour(readings, read.at, options)
    readings.check(
        options.time,
        differs & ~autumn,
        "the asset has another, different reading at {}. Keep one; or if each row holds one "
        "sensor, name the columns with tag and value (--tag, --value).",
    )
    if autumn.any():
        read_as(
            "repeated hour",
            f"{autumn.sum():,} reading(s) repeat an hour in autumn, and the first is kept. To keep "
            "both, give timezone (--timezone).",
        )
    kept = np.flatnonzero(~repeats)
    readings.enter(repeats.sum(), MERGED, "the same asset and time as another row")
    values = {name: pick(value, kept) for name, value in read.values.items()}
    return Readings(read.asset[kept], read.at[kept], values)
