"""Rows that say whether the machine is down, as readings and a log of its stops."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.options import Columns, LogOptions
from survnet.reading.event_log.entries import USUAL_CODES
from survnet.tables.cells.columns import SOURCE, Table
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.ledger import READ
from survnet.tables.cells.status import Status, read_status

_BACK = "(back in service)"


def _status(table: Table, options: LogOptions) -> Status:
    if options.action is None:
        raise SurvnetError(
            "Name the column that says whether the machine is down, with event (--event)."
        )
    codes = Columns(
        time=options.time,
        event=options.action,
        failure_codes=(*options.failure_codes, *options.repair_codes),
        replacement_codes=options.replacement_codes,
        removal_codes=options.removal_codes,
        censored_codes=options.ignored_codes,
    )
    return read_status(table, codes)


def states_as_logs(
    tables: dict[str, Table], options: LogOptions
) -> tuple[dict[str, Table], LogOptions]:
    """A stop lasts from the first row that is down to the next that is not."""
    table = tables["readings"]
    status = _status(table, options)
    time = table.name(options.time)
    dated = holds_dates(table[time])
    at = Clock.of(options).seconds([(table, time)])[0] if dated else table.numbers(time)
    asset = table.labels(table.unit).codes
    order = np.lexsort((at, asset))
    down = status.failed | status.renewed | status.removed
    rows = pd.DataFrame({"asset": asset, "down": down, "row": np.arange(len(table))}).iloc[order]
    # A record that opens with the machine down does not show when it stopped.
    stops = rows["down"] & ~rows["down"].shift(fill_value=True) & (rows["asset"].diff() == 0)
    back = rows["row"].mask(rows["down"]).groupby(rows["asset"]).bfill()
    back = back.fillna(rows["row"].groupby(rows["asset"]).transform("last"))[stops].astype(int)
    first = rows["row"][stops].to_numpy()
    kept = [
        name for name in (table.unit, time, options.mode, options.cost) if name and table.has(name)
    ]
    entries = table.frame.iloc[first][list(map(table.name, kept))].copy()
    entries[_BACK] = table[time].iloc[back].to_numpy()
    entries[options.action] = np.select(
        [status.failed[first], status.renewed[first]], ["failure", "overhaul"], "retired"
    )
    entries.attrs = {SOURCE: f"{table.file}, its stops"}
    tables = tables | {"readings": table.without(down, "", "down")}
    if len(entries):
        tables["log"] = Table(entries, table.unit, "log", table.ledger)
        tables["log"].enter(len(entries), READ)
    codes = dict.fromkeys(USUAL_CODES, ())
    return tables, replace(options, restored=_BACK, **codes)  # type: ignore[arg-type]
