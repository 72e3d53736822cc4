"""A second table with a row for each unit: its traits, how its life ended, or that it survived."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import TIME_TOLERANCE, Ints
from survnet.errors import SurvnetError, listing
from survnet.fleet.records import Records
from survnet.notices import read_as
from survnet.options import Columns
from survnet.reading.from_table.layouts import SURVIVOR
from survnet.settings import positive
from survnet.tables.cells.columns import Table, as_category, as_label, match_name, pick
from survnet.tables.cells.ledger import READ
from survnet.tables.cells.preparing import found_in, with_joined_id

_COUNT = "(count)"
_OF_A_LIFE = ("event", "weight", "mode", "cost", "removed", "strata")


def _id_in(register: Table, given: Columns) -> pd.Categorical:
    """A table with no ids goes by its rows, counted from 1."""
    name = found_in(register, given.log_unit, given.unit)
    if given.unit is None:
        raise SurvnetError("A second table is joined by the units' id. Name it with unit (--unit).")
    if name is None:
        return as_category(
            1 + (np.arange(len(register)) if register.positions is None else register.positions)
        )
    ids = with_joined_id(register, name).labels(name)
    register.check(
        name.split("+")[0],
        pd.Series(ids).duplicated(),
        "the unit {} is listed twice. Keep one row.",
    )
    return ids


def _rows_in(register: Table, table: Table, given: Columns) -> Ints:
    known = pd.Index(np.asarray(_id_in(register, given)))
    ids = with_joined_id(table, given.unit).labels(given.unit)
    return known.get_indexer(ids.categories)[ids.codes]


def with_traits(table: Table, register: Table, given: Columns, names: Sequence[Any] = ()) -> Table:
    """With those of the register's columns that it lacks, or only the `names`."""
    rows = _rows_in(register, table, given)
    if (rows < 0).all():
        raise SurvnetError(f"No unit of {table.file} is in {register.file}. Check the ids.")
    names = names or [
        name for name in register.frame if not table.has(name) and name != given.log_unit
    ]
    traits = {
        name: register[name].reset_index(drop=True).reindex(rows).to_numpy() for name in names
    }
    return table.with_columns(traits)


def _counted(given: Columns) -> pd.DataFrame:
    try:
        pairs = [tuple(map(float, text.split("@"))) for text in given.survivors]
        return pd.DataFrame(pairs, columns=["count", "age"]).map(partial(positive, "survivors"))
    except ValueError:
        raise SurvnetError(
            f"survivors takes a count and an age, as in 362@1000, not {listing(given.survivors)}."
        ) from None


def with_survivors(table: Table, register: Table | None, given: Columns) -> tuple[Table, Columns]:
    """With rows for the units that had not failed: counted, or the rest of the register."""
    time = table.name(given.time)
    if register is None:
        counted = _counted(given)
        weight = given.weight or _COUNT
        table = table if given.weight else table.with_columns({weight: 1})
        others = pd.DataFrame({time: counted["age"], table.name(weight): counted["count"]})
        ids: Any = [f"survivors {number + 1}" for number in range(len(others))]
        given = replace(given, weight=weight)
        table.enter(len(others), READ)
    else:
        failed = np.isin(np.arange(len(register)), _rows_in(register, table, given))
        table = with_traits(table, register, given) if failed.any() else table
        ages = found_in(register, given.log_time, given.time)
        others = register.frame[~failed].rename(columns={ages and register.name(ages): time})
        ids = np.asarray(_id_in(register, given))[~failed]
        register.enter(len(register), "assets")
        table.enter(len(others), READ)
    if given.unit is not None:
        table = with_joined_id(table, given.unit)
        others[table.name(given.unit)] = ids
    if given.event is not None:
        others[table.name(given.event)] = table[given.event].iloc[0]
    others = others.set_axis([f"of survivors {number + 1}" for number in range(len(others))])
    whole = copy(table)
    parts = [table.frame.assign(**{SURVIVOR: False}), others.assign(**{SURVIVOR: True})]
    whole.frame = pd.concat([part.dropna(axis=1, how="all") for part in parts]).reindex(
        columns=parts[0].columns
    )
    whole.frame.attrs = table.frame.attrs
    return whole, given


def options_of_each(readings: Table, lives: Table, given: Columns) -> tuple[Columns, Columns]:
    """For the readings, and for the table of their lives."""

    def wanted(table: Table) -> Any:
        return given.covariates and [name for name in given.covariates if table.has(name)]

    time = found_in(lives, given.log_time, given.time) or given.log_time or given.time
    _id_in(lives, given)
    if given.covariates is not None:
        for name in given.covariates:
            match_name(
                name,
                [*readings.frame, *(own for own in lives.frame if not readings.has(own))],
                "covariate",
            )
    without: dict[str, Any] = dict.fromkeys(_OF_A_LIFE)
    plain: dict[str, Any] = {"layout": None, "keep": (), "drop": ()}
    return (
        replace(
            given,
            **without,
            layout=None,
            failure_mode=(),
            covariates=wanted(readings),
            categorical=[n for n in given.categorical if readings.has(n)],
        ),
        replace(
            given,
            **plain,
            time=time,
            unit=found_in(lives, given.log_unit, given.unit),
            start=None,
            covariates=wanted(lives),
            categorical=[n for n in given.categorical if lives.has(n)],
        ),
    )


def with_lives(readings: Records, lives: Records, given: Columns) -> Records:
    """Each life's readings, of which the last holds until its end."""
    ids = lives.units if lives.columns.unit else lives.units + 1
    place = pd.Index(map(as_label, ids)).get_indexer(list(map(as_label, readings.units)))
    if (place < 0).any():
        raise SurvnetError(
            f"The table of lives lacks {listing(readings.units[place < 0])}. Add how each ended."
        )
    life = place[readings.codes]
    within = readings.stop <= lives.stop[life] * (1 + TIME_TOLERANCE)
    if not within.all():
        read_as(
            "outside service",
            f"{(~within).sum():,} reading(s) come after their unit's end, and are left out.",
        )
    rows = np.flatnonzero(within)
    latest = np.full(lives.n_units, -1)
    latest[life[rows]] = rows
    read_until = np.where(latest < 0, lives.start, readings.stop[latest])
    unread = np.flatnonzero(read_until < lives.stop * (1 - TIME_TOLERANCE))
    codes = np.append(life[rows], unread)
    order = np.argsort(codes, kind="stable")
    codes, source = codes[order], np.append(rows, latest[unread])[order]
    closing = np.where(np.append(np.diff(codes) > 0, True), codes, -1)
    spread = lives.take(codes)
    covariates = {name: pick(values, source) for name, values in readings.covariates.items()}
    parts = {name: getattr(lives.columns, name) for name in _OF_A_LIFE}
    return replace(
        spread,
        columns=replace(readings.columns, layout=given.layout, **parts),
        units=ids,
        start=np.append(readings.start[rows], read_until[unread])[order],
        stop=np.append(readings.stop[rows], lives.stop[unread])[order],
        event=spread.event & (closing >= 0),
        price=None if lives.price is None else pick(lives.price, closing),
        mode=None if lives.mode is None else pick(lives.mode, closing),
        ended=lives.ended,
        covariates=spread.covariates | covariates,
        known_at_start=readings.known_at_start,
    )
