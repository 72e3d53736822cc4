"""Making the tables of a join ready: their ids, times and filters, and the readings' quality."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags
from survnet.errors import SurvnetError, listing
from survnet.fleet.cells.columns import Table, as_category, holds_any, name_key, pick
from survnet.fleet.cells.date_numbers import option_as_date
from survnet.fleet.cells.dates import holds_dates
from survnet.fleet.cells.ledger import LEFT_OUT, MERGED
from survnet.fleet.cells.preparing import (
    filtered,
    found_in,
    require_filter_columns,
    with_joined_id,
    with_times,
)
from survnet.fleet.from_logs.downtime import durations, holds_durations
from survnet.fleet.from_logs.timeline import Timeline
from survnet.notices import read_as
from survnet.options import LogOptions

# Stands for the id, where the tables are of one machine and have none.
ONE_MACHINE = "(machine)"
# 192 is OPC's code.
GOOD_WORDS = ("good", "ok", "valid", "true", "192")


def with_id_and_time(table: Table, options: LogOptions) -> tuple[Table, str | None]:
    """With its id and its times as one column each; and how numbers stood for dates."""
    table.ledger.habits = (options.habits or {}) | table.ledger.habits
    units = [options.log_unit, options.unit]
    times = [options.log_time, options.time]
    if table.role == "readings":
        units = units[1:]
        times = times[1:]
    elif table.role == "assets":
        units.reverse()
    if options.unit == ONE_MACHINE:
        table = table.with_columns({ONE_MACHINE: "machine"})
    unit = found_in(table, *units) or table.name(units[0] or options.unit)
    table = with_joined_id(table, unit)
    table.unit = unit
    if table.role == "assets":
        dates = (options.installed, options.removed, options.observed_from, options.observed_until)
        named = [name for name in dates if isinstance(name, str)]
        # The records decide whether these numbers are dates.
        form = options.date_numbers or table.ledger.habits.get("date_numbers", "none")
        return with_times(table, named, replace(options, date_numbers=form))[0], None
    time, back = found_in(table, *times), found_in(table, options.restored)
    if (
        back
        and time
        and table.has(time)
        and holds_durations(table, back, time, options.date_numbers)
    ):
        table, back = (
            table.with_columns({table.name(back): pd.to_timedelta(durations(table, back), "s")}),
            None,
        )
    return with_times(table, [time, back], options)


def good_rows(table: Table, column: str, options: LogOptions) -> Flags:
    """A blank says nothing against a reading."""
    good = holds_any(table[column], [*GOOD_WORDS, *options.good_codes])
    if not good.any() and table[column].notna().any() and not table.ledger.habits.get("quality"):
        raise SurvnetError(
            f"No value of {column!r} is known to mean a good reading; it has "
            f"{listing(as_category(table[column]).categories)}. Name those that do with good_codes "
            "(--good-codes)."
        )
    table.ledger.habits["quality"] = "known"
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


def _without_rejected_assets(tables: dict[str, Table], register: Table) -> dict[str, Table]:
    """An asset that is left out of the register takes its records with it."""
    if register.positions is None:
        return tables
    whole = with_joined_id(Table(register.given), register.unit)
    gone = set(as_category(whole[register.unit]).categories)
    gone -= set(as_category(register[register.unit]).categories)
    why = "its asset is left out"
    for role, table in list(tables.items()):
        theirs = np.asarray(as_category(table[table.unit]).isin(gone))
        if theirs.all() and role != "readings":
            table.enter(len(table), LEFT_OUT, why)
            del tables[role]
        else:
            tables[role] = table.without(theirs, why)
    return tables


def prepared_tables(
    tables: dict[str, Table], options: LogOptions
) -> tuple[dict[str, Table], LogOptions]:
    condensed = options.tag is not None or options.window is not None
    if not condensed:
        require_filter_columns(options, (name for table in tables.values() for name in table.frame))
    ready = {}
    form = None
    for role, table in tables.items():
        ready[role], own = with_id_and_time(filtered(table, options), options)
        form = form or own
    if "readings" in ready and not condensed:
        ready["readings"] = without_bad_quality(ready["readings"], options)
    if "assets" in ready:
        ready = _without_rejected_assets(ready, ready["assets"])
    moments = ("installed", "removed", "observed_from", "observed_until")
    return ready, replace(
        options, **{key: option_as_date(getattr(options, key), form) for key in moments}
    )


def _in_a_repeated_hour(readings: Table, line: Timeline, options: LogOptions) -> Flags:
    """Clocks go back early on a Sunday in autumn, which in the south is in April."""
    if options.timezone or not holds_dates(readings[options.time]):
        return np.zeros(len(readings), bool)
    moments = pd.to_datetime(line.reading_time, unit="s")
    autumn = (moments.month == 10) & (moments.day >= 25) | moments.month.isin([4, 11]) & (
        moments.day <= 7
    )
    return autumn & (moments.dayofweek == 6) & (moments.hour >= 1) & (moments.hour <= 3)


def without_repeats(
    readings: Table, line: Timeline, values: dict[str, Any], options: LogOptions
) -> tuple[Table, Timeline, dict[str, Any]]:
    """One reading per asset and time. Different ones are an error, but for the repeated hour."""
    frame = pd.DataFrame({"(asset)": line.reading_asset, "(time)": line.reading_time})
    repeats = frame.duplicated().to_numpy()
    if not repeats.any():
        return readings, line, values
    differs = repeats & ~frame.assign(**values).duplicated().to_numpy()
    autumn = differs & _in_a_repeated_hour(readings, line, options)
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
    line = replace(
        line, reading_asset=line.reading_asset[kept], reading_time=line.reading_time[kept]
    )
    readings = readings.without(repeats, "the same asset and time as another row", MERGED)
    return readings, line, {name: pick(value, kept) for name, value in values.items()}
