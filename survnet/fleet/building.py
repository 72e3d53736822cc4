"""The way from tables to records, which their layout decides."""

from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.cells.columns import UNIT_OF_AGES
from survnet.fleet.from_logs.joining import join_logs
from survnet.fleet.from_table.frames import records_of_frame
from survnet.fleet.records import Records
from survnet.options import Columns, declared

_AS_IN_A_LOG = {"event": "action", "censored_codes": "ignored_codes"}


def records_of(
    table: Any, logs: dict[str, Any], assets: pd.DataFrame | None, options: dict[str, Any]
) -> Records:
    """`logs` has the tables of each part: "log", "planned" and "alarms"."""
    layout = options.get("layout")
    logs = {
        part: [own] if not isinstance(own, list | tuple) else list(own)
        for part, own in logs.items()
        if own is not None
    }
    joined = any(logs.values())
    if layout == "log" and not joined:
        table, logs = None, logs | {"log": [table]}
    if (
        layout in ("lives", "readings")
        and len(logs.get("log", ())) == 1
        and assets is None
        and options.get("event")
    ):
        return _of_table(table, logs["log"][0], options)
    if layout in ("log", "states"):
        return join_logs(
            table, logs, assets, {_AS_IN_A_LOG.get(key, key): own for key, own in options.items()}
        )
    return join_logs(table, logs, assets, options) if joined else _of_table(table, assets, options)


def _of_table(table: Any, assets: pd.DataFrame | None, options: dict[str, Any]) -> Records:
    for key in set(options) - {*declared(Columns), "habits"}:
        raise SurvnetError(
            f"{key!r} is no option for a single table. If that is a log, give layout log (--layout "
            "log)."
        )
    if table is None:
        raise SurvnetError("Name a table; or a log, with any readings and assets.")
    if not options.get("time"):
        raise SurvnetError("Name the column of ages or dates with time (--time).")
    if options.get("time_unit") == "days":  # the default, which counts as given only here
        options = options | {"habits": (options.get("habits") or {}) | {UNIT_OF_AGES: "days"}}
    return records_of_frame(table, Columns(**options), assets)
