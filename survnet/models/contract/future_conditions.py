"""The hazard along a plan of future conditions."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, listing
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.life import HazardAhead
from survnet.models.contract.fitted import Fitted, Law, Track
from survnet.notices import remark
from survnet.tables.cells.columns import Table, as_category, as_label, match_name, name_key


@dataclass(frozen=True)
class PlannedPath:
    """Per unit and step: the context, and how long from now it begins."""

    law: Law
    age: Floats
    contexts: Floats
    begins: Floats
    outside_training: Flags

    def by_mode(self) -> dict[str, HazardAhead]:
        modes = self.law.modes(self.contexts)
        return {
            mode: replace(self, law=law, contexts=mode_contexts)
            for mode, (law, mode_contexts) in modes.items()
        }

    def __call__(self, ahead: Floats) -> Floats:
        edges = self.age[:, None] + np.minimum(
            np.column_stack([self.begins, ahead]), ahead[:, None]
        )
        flat = self.contexts.reshape(self.begins.size, -1)
        hazard = self.law.hazard(flat, edges[:, :-1].ravel(), edges[:, 1:].ravel())
        return hazard.reshape(self.begins.shape).sum(axis=1)


def _steps(table: Table, fleet: Fleet, unit: Any) -> tuple[Floats, Floats]:
    """Per unit and step, the plan's row (-1 for none) and its time. Step 0 is the present."""
    after = table.numbers("after")
    table.check("after", after < 0, "{} is in the past. Count from each unit's last row.")
    owner = np.zeros(len(after), int)
    if unit is not None:
        owner = pd.Index(map(as_label, fleet.units)).get_indexer(table.labels(unit))
        table.check(unit, owner < 0, "the fleet has no unit {}. Check the id.")
    steps = pd.DataFrame({"owner": owner, "after": after})
    table.check("after", steps.duplicated(), "two steps begin at {}. Merge them.")
    rank = steps.groupby("owner")["after"].rank().to_numpy(int)
    rows = np.full((1 if unit is None else fleet.n_units, rank.max() + 1), -1)
    rows[owner, rank] = np.arange(len(after))
    rows = np.broadcast_to(rows, (fleet.n_units, rows.shape[1]))
    return rows, np.maximum.accumulate(np.where(rows < 0, 0.0, after[rows]), axis=1)


def _planned_values(table: Table, column: Any, now: Any, rows: Floats) -> Any:
    text = isinstance(now, pd.Categorical)
    given = as_category(table[column]) if text else table.numbers(column, blanks=True)
    values = np.append(np.asarray(given, object if text else float), np.nan)[rows]
    values[:, 0] = now
    source = np.where(pd.isna(values), 0, np.arange(rows.shape[1]))
    held = np.take_along_axis(values, np.maximum.accumulate(source, axis=1), axis=1).ravel()
    return as_category(held) if text else held


def follow_plan(fitted: Fitted, fleet: Fleet, track: Track, plan: pd.DataFrame) -> PlannedPath:
    if fitted.pipeline.unit_means or fitted.pipeline.lag or not fitted.law.takes_plans:
        raise SurvnetError(
            "This model cannot follow a plan: it does not take conditions as imposed from row to "
            "row. Use a dynamic WeibullPH or CoxNet."
        )
    table = Table(plan)
    ids = {"unit", name_key(fleet.columns.unit or "unit")}
    unit = next((name for name in plan.columns if name_key(name) in ids), None)
    rows, begins = _steps(table, fleet, unit)
    future = fleet.take(np.repeat(fleet.last, rows.shape[1]))
    covariates = dict(future.covariates)
    unused = []
    for column in plan.columns.drop([table.name("after"), *([] if unit is None else [unit])]):
        name = match_name(column, list(covariates), "covariate")
        covariates[name] = _planned_values(table, column, fleet.covariates[name][fleet.last], rows)
        if name_key(name) not in map(name_key, fitted.pipeline.encoding.names):
            unused.append(name)
    if unused:
        remark(
            "unused conditions",
            f"The model does not use {listing(unused)}, so planning it changes nothing.",
        )
    age = fleet.stop[fleet.last]
    ends = np.column_stack([begins[:, 1:], begins[:, -1]])
    future = replace(
        future,
        start=(age[:, None] + begins).ravel(),
        stop=(age[:, None] + ends).ravel(),
        event=np.zeros(len(future), bool),
        covariates=covariates,
    )
    encoding = fitted.pipeline.encoding
    outside = encoding.outside_training(
        encoding.apply(future, track.after)[0], np.arange(len(future))
    )
    contexts = fitted.track(future, track.after).context
    return PlannedPath(fitted.law, age, contexts, begins, np.bincount(future.codes, outside) > 0)
