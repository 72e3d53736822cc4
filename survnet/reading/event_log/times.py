"""The times of all tables of a join, on one clock."""

import numpy as np

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.options import LogOptions
from survnet.reading.event_log.entries import StopTimes
from survnet.reading.event_log.tables import OF_AN_ASSET, logs_among
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import (
    SECONDS,
    Clock,
    Dated,
    column_or_date,
    holds_dates,
    midnights,
    unit_in_name,
)
from survnet.tables.cells.placeholders import (
    check_records,
    without_open_ends,
    without_unknown_installations,
)
from survnet.tables.cells.preparing import found_in


def _columns_of_returns(logs: list[Table], options: LogOptions) -> list[Dated]:
    backs = [(log, found_in(log, options.restored)) for log in logs]
    is_first_export = options.joined is None
    if options.restored and backs and is_first_export and not any(name for _, name in backs):
        logs[0].name(options.restored)  # refuses it, with the nearest name
    return [(log, log.name(name)) for log, name in backs if name]


def read_times(tables: dict[str, Table], options: LogOptions) -> tuple[dict[str, Floats], bool]:
    """By table or option; and whether they are dates."""
    records: dict[str, Dated] = {}
    for role, table in tables.items():
        wanted = (options.time,) if role == "readings" else (options.log_time, options.time)
        if role != "assets":
            records[role] = table, table.name(found_in(table, *wanted) or wanted[0] or options.time)
    dates = any(holds_dates(table[name]) for table, name in records.values())
    dated = dict(records)
    for key in OF_AN_ASSET:
        if (value := getattr(options, key)) is not None:
            dated[key] = column_or_date(tables.get("assets"), key, value)
    backs = _columns_of_returns(logs_among(tables), options)
    lasting = {
        log.role: log[name].dt.total_seconds().to_numpy()
        for log, name in backs
        if log[name].dtype.kind == "m"
    }
    dated |= {f"{log.role} restored": (log, name) for log, name in backs if log.role not in lasting}
    if dates:
        values = Clock.of(options).seconds(list(dated.values()))
    else:
        values = [table.numbers(name, blanks=True) for table, name in dated.values()]
    times = dict(zip(dated, values, strict=True))
    for key, (table, name) in dated.items():
        if key in records or table.role == "":  # an asset's own date may be unknown
            table.check(name, np.isnan(times[key]), "the time is blank. Fill it in.")
    if dates:
        _screen_placeholders(records, dated, times, tables.get("assets"))
        times |= {f"{role} restored": times[role] + seconds for role, seconds in lasting.items()}
    else:  # a meter stands still while its machine is down
        for role, seconds in lasting.items():
            times[f"{role} downtime"] = seconds / _seconds_per_step(records[role][1], options)
    return times, dates


def _seconds_per_step(meter: str, options: LogOptions) -> float:
    if (unit := options.time_unit or unit_in_name(meter)) not in SECONDS:
        raise SurvnetError(
            f"A downtime cannot be set against {meter!r}, which is in no known unit of time. Give "
            "time_unit (--time-unit), or leave out restored."
        )
    return SECONDS[str(unit)]


def _screen_placeholders(
    records: dict[str, Dated],
    dated: dict[str, Dated],
    times: dict[str, Floats],
    register: Table | None,
) -> None:
    for role, column in records.items():
        check_records(column, times[role])
    if "installed" in dated and dated["installed"][0] is register:
        times["installed"] = without_unknown_installations(dated["installed"], times["installed"])
    if "removed" in dated:
        last = max(
            np.nanmax(times[key], initial=0) for key in (*records, "observed_until") if key in times
        )
        times["removed"] = without_open_ends(dated["removed"], times["removed"], last)


def stop_times(
    role: str, times: dict[str, Floats], options: LogOptions, *, dated: bool
) -> StopTimes:
    """Those of one log, from the result of `read_times`."""
    at = times[role]
    day = midnights(at, options.timezone) if dated else at
    unknown = np.full(len(at), np.nan)
    back, downtime = (times.get(f"{role} {key}", unknown) for key in ("restored", "downtime"))
    return StopTimes(at, day, (day == at) & dated, back, downtime)
