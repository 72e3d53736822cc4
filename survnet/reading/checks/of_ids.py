"""The check that an id is that of one asset."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survnet.errors import as_flags
from survnet.reading.checks.nonsense import FEWEST, NEARLY_ALL, SAMPLE, Described, Nonsense
from survnet.reading.checks.of_rows import are_failures
from survnet.reading.columns import hints
from survnet.reading.columns.content import as_seconds, column_of
from survnet.reading.columns.hints import suggests
from survnet.reading.frames import Frames, as_filtered
from survnet.tables.cells.columns import ORIGINS, Table
from survnet.tables.cells.preparing import found_in
from survnet.tables.formats.origins import origins


def _goes_back_and_forth(rows: pd.DataFrame, *, is_site: bool) -> bool:
    """Whether many rows return to an earlier `place` than that of their asset's row before.

    Files of years come in one order for all assets, and sites in an order of each asset's own.
    """
    rows = rows.dropna().sort_values("at", kind="stable")
    order = rows.groupby(["id", "place"] if is_site else "place", sort=False).ngroup()
    returns = (order.groupby(rows["id"]).diff() < 0).sum()
    return bool(returns >= max(FEWEST / 2, (1 - NEARLY_ALL) * len(rows)))


def _spread(table: pd.DataFrame, options: dict[str, Any]) -> pd.DataFrame:
    """A sample from all over the table, without the rows that overlapping exports repeat."""
    kept = as_filtered(table, options)
    sample = kept.iloc[:: 1 + len(kept) // SAMPLE]
    return sample[~sample.astype(str).duplicated()]


def _shared_by_places(records: Described, table: pd.DataFrame, *, is_log: bool) -> Nonsense | None:
    options = records.options
    unit = found_in(Table(table), options.get("log_unit"), options.get("unit"))
    time = found_in(Table(table), options.get("log_time"), options.get("time"))
    sites = [name for name in table if is_log and unit and suggests(name, hints.SITE)]
    is_a_series = unit or is_log or options.get("layout") in ("states", "readings")
    if time is None or not is_a_series or not (sites or ORIGINS in table.attrs):
        return None
    spread = _spread(table, options)
    records = replace(records, frames=Frames(spread, {}, None), options=options | {"unit": unit})
    rows = pd.DataFrame({"at": as_seconds(column_of(spread, time), options)})
    rows["id"] = "" if records.ids is None else records.ids.to_numpy(object)
    counted = are_failures(records) if is_log else slice(None)
    for name, values in (*origins(spread).items(), *spread[sites].items()):
        rows["place"] = values.to_numpy(object)
        if _goes_back_and_forth(rows[counted], is_site=name in sites):
            apart = "+".join(filter(None, (str(name), unit)))
            text = (
                f"Rows that differ in {name!r} are read as one asset's, but cover the same time. "
                f"If they are of different machines or plants, add {as_flags({'unit': apart})}; "
                f"if not, {as_flags({'unit': unit or ''})}."
            )
            return Nonsense(text, ("unit",))
    return None


def one_id_in_several_places(records: Described) -> Nonsense | None:
    """It passes over lives, which may share an id, and a historian's file for each tag."""
    frames, options = records.frames, records.options
    are_lives = options.get("layout") in ("lives", "counts") or options.get("gaps")
    tables = [(log, True) for log in frames.logs["log"] if len(log)]
    if frames.readings is not None and not are_lives and not options.get("tag"):
        tables.append((frames.readings, False))
    found = (_shared_by_places(records, table, is_log=is_log) for table, is_log in tables)
    return next(filter(None, found), None)
