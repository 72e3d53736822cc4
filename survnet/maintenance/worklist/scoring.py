"""Ranking the units of a file of any size, in memory that does not grow with it."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, cast

import pandas as pd

from survnet.arrays import chunks
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, describe
from survnet.maintenance.rules.adoption import plan_of
from survnet.maintenance.worklist.actions import (
    SERVICE,
    parts_of,
    planned,
    rank_key,
    ranked,
    recommend,
    unit_actions,
)
from survnet.maintenance.worklist.staleness import Signs, signs_of, stale_notices
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.models.store.new_data import fleet_for, reader_for
from survnet.notices import give, quietly
from survnet.options import READ_OPTIONS
from survnet.reading.read_back import read_back
from survnet.runtime.stopping import removed_afterwards
from survnet.runtime.workers import completed
from survnet.tables.cells.columns import Table
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import filter_columns, with_joined_id
from survnet.tables.formats import spilling
from survnet.tables.formats.locations import Location, shown

CHUNK_ROWS = 100_000
Counts = dict[str, float]


def _score(
    model: Model,
    horizon: float,
    changes: dict[str, Any],
    frame: pd.DataFrame,
    before: int = 0,
    *,
    whole: bool = False,
) -> tuple[pd.DataFrame, Fleet | Counts, Signs]:
    fleet = fleet_for(model, frame, **changes)
    if fleet.columns.unit is None:
        fleet = replace(fleet, units=fleet.units + before)
    fleet = fleet.pooling()
    return (
        ranked(unit_actions(model, fleet, horizon)),
        fleet if whole else fleet.counts(),
        signs_of(model.fitted_, fleet),
    )


def score_fleet(model: Model, fleet: Fleet, horizon: float) -> pd.DataFrame:
    """`recommend`'s table, with a notice if the model has gone stale."""
    fleet = fleet.pooling()
    table = recommend(model, fleet, horizon)
    if not isinstance(model, ByComponent):
        _report(model, [signs_of(model.fitted_, fleet)])
        return table
    with quietly():
        parts = list(parts_of(model, fleet))
    for name, component_model, component_fleet in parts:
        fitted = component_model.fitted_
        for notice in stale_notices(fitted, signs_of(fitted, component_fleet)):
            give(notice.within("component", name))
    return table


def _report(model: Model, signs: list[Signs]) -> None:
    give(*stale_notices(model.fitted_, sum(signs[1:], signs[0])))


def _needed(model: Model, frame: pd.DataFrame) -> pd.DataFrame:
    fitted = model.fitted_
    table = Table(frame)
    named = [column for column in vars(fitted.columns).values() if isinstance(column, str)]
    named += [piece for name in named for piece in name.split("+")] + filter_columns(fitted.columns)
    if fitted.columns.meter is not None:
        named += [name for name in frame.columns if holds_dates(frame[name])]
    names = list(dict.fromkeys(map(table.name, [*filter(table.has, named), *fitted.covariates])))
    for name in names:
        table.refuse_doubt(name)
    return frame[names]


def _partitions(
    model: Model, frames: Iterable[pd.DataFrame], parts: int, folder: Path
) -> Iterator[tuple[pd.DataFrame, int]]:
    """Frames of whole units, each with the number of rows before it."""
    unit = model.fitted_.columns.unit
    before = 0
    frames = (_needed(model, frame) for frame in frames)
    if unit is not None:
        frames = (with_joined_id(Table(frame), unit).frame for frame in frames)
        frames = (frame.rename(columns={Table(frame).name(unit): unit}) for frame in frames)
        frames = spilling.regrouped(frames, unit, parts, folder)
    for frame in frames:
        yield frame, before
        before += len(frame)


def score_file(
    model: Model, path: Location, horizon: float, say: Callable[[str], None], **options: Any
) -> Iterator[pd.DataFrame]:
    """`recommend`'s table, in pieces. Rows may come in any order; they are regrouped on disk."""
    reader = reader_for(model, **{key: options.pop(key) for key in READ_OPTIONS if key in options})
    read = reader.chunks(path, CHUNK_ROWS, reader.wanted)
    opening = [chunk for _, chunk in zip(range(2), read, strict=False)]
    if not opening:
        raise SurvnetError(f"{shown(path)} has no rows below its header. Check the file.")
    if len(opening) == 1:
        table, fleet, signs = _score(model, horizon, options, opening[0][0], whole=True)
        say(read_back(cast(Fleet, fleet)))
        _report(model, [signs])
        yield planned(table, model)
        return
    if options.get("bad_rows") or options.get("keep") or options.get("drop"):
        raise SurvnetError(
            f"{shown(path)} is scored in parts, which takes no new filter and writes no "
            "bad_rows. Use --skip-bad-rows, or filter the file first."
        )
    parts = int(opening[0][1] // CHUNK_ROWS) + 1
    totals = Counter[str]()
    paths = {}
    frames = (frame for frame, _ in chain((opening.pop(0) for _ in range(2)), read))
    with removed_afterwards(Path(mkdtemp(prefix="survnet-"))) as folder:
        tasks = (
            (model, horizon, options, *partition)
            for partition in _partitions(model, frames, parts, folder)
        )
        all_signs = []
        for index, (table, counts, signs), notices in completed(_score, tasks):
            all_signs.append(signs)
            totals.update(counts)
            give(*notices)
            paths[index] = Path(folder, f"ranked {index}")
            for piece in chunks(len(table), max(CHUNK_ROWS // parts, 100)):
                spilling.append(paths[index], table.iloc[piece])
        say(f"A table of {describe(dict(totals))}.")
        _report(model, all_signs)
        pieces = iter(spilling.merged([paths[index] for index in sorted(paths)], rank_key))
        if (plan := plan_of(model)) and plan.terms.is_limited:
            yield planned(_through_the_last_due(pieces), model)
        yield from pieces


def _through_the_last_due(pieces: Iterator[pd.DataFrame]) -> pd.DataFrame:
    held = []
    for piece in pieces:
        held.append(piece)
        if (piece["action"] != SERVICE).any():
            break
    return pd.concat(held, ignore_index=True)
