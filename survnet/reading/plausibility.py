"""Notices on values that can be read, but are hard to believe."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import as_flags, listing
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wild import wild_rows
from survnet.notices import doubt, read_as
from survnet.options import LogOptions
from survnet.reading.columns.content import downtime_columns, labels_of, long_format, taken_by
from survnet.reading.event_log.stops import out_of_place
from survnet.tables.cells.columns import Table, as_label
from survnet.tables.cells.dates import SECONDS, Clock
from survnet.tables.cells.preparing import found_in, parts_of

_APART = 4.0
_NO_ID = re.compile(r"[-?.]+|tb[acd]|unknown|none|not (known|given|assigned)|unassigned", re.I)


def _stand_apart(values: np.ndarray, rows: np.ndarray) -> bool:
    """A heavy tail runs on without a gap, where codes and slips leave one."""
    away = np.abs(values - np.nanmedian(values))
    rest = np.nanmax(np.delete(away, rows), initial=0)
    return bool(rest > 0 and away[rows].min() > _APART * rest)


def report_wild_cells(fleet: Fleet, frame: pd.DataFrame | None) -> None:
    """`frame` is the file's table, if it has the covariates as columns."""
    for name, values in fleet.covariates.items():
        if isinstance(values, pd.Categorical):
            continue
        rows = wild_rows(values)
        if not rows.size or not _stand_apart(values, rows):
            continue
        wild = np.unique(values[rows])
        where = fleet.place(rows[0])
        if frame is not None and Table(frame).has(name):
            cells = pd.to_numeric(Table(frame)[name], errors="coerce")
            where = "row " + listing(frame.index[cells.isin(wild)], 6).replace("'", "")
        fleet.ledger.wild.add(name)
        codes = list(map(as_label, wild[:6]))
        doubt(
            "wild values",
            f"Column {name!r} has wild values, {listing(codes)} ({where}), where most lie near "
            f"{np.nanmedian(values):g}. They can decide a fit. If they mean no reading, add "
            f"{as_flags({'blank_codes': codes})}.",
            name,
        )


def report_short_lives(fleet: Fleet) -> None:
    rows = np.flatnonzero(fleet.event)
    repaired = np.append(False, np.diff(fleet.codes[rows]) == 0)
    lengths = fleet.stop[rows] - np.where(repaired, np.roll(fleet.stop[rows], 1), 0)
    rows = rows[lengths > 0]
    lengths = lengths[lengths > 0]
    if (short := out_of_place(lengths)).any():
        doubt(
            "short lives",
            f"{short.sum():,} lives last {lengths[short].max():g} or less, far below the others, "
            f"such as {fleet.place(rows[short][0])}. Check that all times have one unit, and that "
            "no stop is entered twice.",
        )


def _filters_for(ids: list[str], options: LogOptions, tables: list[pd.DataFrame]) -> list[str]:
    """That drop the rows with any of these in a column of the id."""
    filters = []
    for table in map(Table, tables):
        unit = found_in(table, options.log_unit, options.unit)
        for column in parts_of(unit, table.frame.columns) or ():
            if held := sorted(labels_of(table[column]).intersection(ids)):
                filters.append(f"{column}={','.join(held)}")
    return list(dict.fromkeys(filters))


def report_odd_ids(fleet: Fleet, options: LogOptions, tables: list[pd.DataFrame]) -> None:
    """Of the assets of a log, whose ids are often typed by hand."""
    ids = pd.Series(pd.unique(fleet.units if fleet.assets is None else fleet.assets)).astype(str)
    plain = ids.str.casefold().str.replace(r"(?<=[a-z])[-_ ](?=\d)", "", regex=True)
    if len(twins := ids[plain.duplicated(keep=False)]):
        pair = ids[plain == plain[twins.index[0]]]
        doubt(
            "ids alike",
            f"Ids such as {listing(pair)} differ only in their letter case, a dash or a space, and "
            "count as different assets. If they are one, spell them alike.",
        )
    vague = sorted({part for name in ids for part in name.split("/") if _NO_ID.fullmatch(part)})
    if vague and (drops := _filters_for(vague, options, tables)):
        doubt(
            "ids of no asset",
            f"An id such as {vague[0]!r} counts as an asset. If it means that the asset is not "
            f"known, leave its rows out with {as_flags({'drop': [*options.drop, *drops]})}.",
        )


def report_rare_states(fleet: Fleet, options: dict[str, Any]) -> None:
    """Rows that lie over a week apart are more likely inspections than a record of states."""
    if fleet.born is None:
        return
    days = np.median(fleet.stop - fleet.start) * Clock.of(fleet.columns).unit / SECONDS["days"]
    if days > 7:
        same = {key: own for key, own in options.items() if key in ("unit", "time", "event")}
        doubt(
            "rare states",
            f"An asset's rows lie about {days:.0f} days apart, and each failure is dated by the "
            "first row that shows it. If it was only found then, add --layout inspections "
            f"{as_flags(same)}.",
        )


def report_long_format(readings: pd.DataFrame, options: dict[str, Any]) -> None:
    if found := long_format(readings, taken_by(options, readings)):
        doubt(
            "mixed sensors",
            f"Column {found['value']!r} seems to mix the sensors of {found['tag']!r}. To give each "
            f"its own column, add {as_flags(found)}.",
        )


def report_downtime_column(log: pd.DataFrame, options: dict[str, Any]) -> None:
    for name in list(downtime_columns(log, options))[:1]:
        read_as(
            "downtime",
            f"If {name!r} tells how long each asset was down, add {as_flags({'restored': name})}. "
            "An entry that comes while its asset is down then counts as part of that stop.",
        )
