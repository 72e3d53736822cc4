"""The check that an id is that of one asset."""

from dataclasses import replace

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


def _goes_back_and_forth(rows: pd.DataFrame, places: pd.Series, *, is_site: bool) -> bool:
    """Tables of years come in one order for all assets. One that is moved has its own order."""
    rows = (
        rows.join(places.astype(object).rename("place")).dropna().sort_values("at", kind="stable")
    )
    order = rows.groupby(["id", "place"] if is_site else "place", sort=False).ngroup()
    returns = (order.groupby(rows["id"]).diff() < 0).sum()
    return bool(returns >= max(FEWEST / 2, (1 - NEARLY_ALL) * len(rows)))


def _shared_by_places(records: Described, table: pd.DataFrame, *, is_log: bool) -> Nonsense | None:
    options = records.options
    unit = found_in(Table(table), options.get("log_unit"), options.get("unit"))
    time = found_in(Table(table), options.get("log_time"), options.get("time"))
    sites = [name for name in table if is_log and unit and suggests(name, hints.SITE)]
    is_a_series = unit or is_log or options.get("layout") in ("states", "readings")
    if time is None or not is_a_series or not (sites or ORIGINS in table.attrs):
        return None
    spread = as_filtered(table, options)
    spread = spread.iloc[:: 1 + len(spread) // SAMPLE]
    spread = spread[~spread.astype(str).duplicated()]  # exports may overlap
    places = origins(spread).reset_index(drop=True)
    spread = spread.reset_index(drop=True)
    records = replace(records, frames=Frames(spread, {}, None))
    rows = pd.DataFrame({"at": as_seconds(column_of(spread, time), options)})
    rows["id"] = "" if records.ids is None else records.ids.astype(object)
    rows = rows[are_failures(records)] if is_log else rows
    for name, values in (*places.items(), *spread[sites].items()):
        if _goes_back_and_forth(rows, values, is_site=name in sites):
            apart = "+".join(filter(None, (str(name), unit)))
            text = (
                f"The rows of one asset come by turns from different values of {name!r}. "
                f"If those are different machines or plants, add {as_flags({'unit': apart})}; "
                f"if not, {as_flags({'unit': unit or ''})}."
            )
            return Nonsense(text, ("unit",))
    return None


def one_id_in_several_places(records: Described) -> Nonsense | None:
    """Lives that each count from new may share an id, and tags may each have a file."""
    frames, options = records.frames, records.options
    are_lives = options.get("layout") in ("lives", "counts") or options.get("gaps")
    tables = [(log, True) for log in frames.logs["log"] if len(log)]
    if frames.readings is not None and not are_lives and not options.get("tag"):
        tables.append((frames.readings, False))
    found = (_shared_by_places(records, table, is_log=is_log) for table, is_log in tables)
    return next(filter(None, found), None)
