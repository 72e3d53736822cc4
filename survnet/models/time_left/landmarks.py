"""Moments in the training units' lives, from which time left is learnt."""

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.pipeline import Prepared
from survnet.fleet.table.cutting import steps_below, steps_up_to
from survnet.fleet.table.lives import runs_between_repairs
from survnet.hazard.time_left import Landmarks
from survnet.models.contract.fitted import strata_levels


def with_age(inputs: Floats, strata: Ints, levels: int, age: Floats, run: float) -> Floats:
    marks = strata[:, None] == np.arange(1, levels)
    return np.column_stack([inputs, marks, 4 * np.log1p(age / run) - 1.5])


def landmarks_of(prepared: Prepared, step: float, time_unit: float, run: float) -> Landmarks:
    """At each reading, or where rows are known from their start, at the multiples of `step`."""
    pipeline, fleet, columns = prepared
    runs = runs_between_repairs(fleet)
    end = np.searchsorted(runs, runs, "right") - 1
    if fleet.known_at_start:
        age = fleet.start
        wanted = (steps_up_to(age, step) > steps_below(age, step)) | (np.diff(runs, prepend=0) > 0)
    else:
        age = fleet.stop
        columns = pipeline.derive(fleet, {}).at_stop
        wanted = np.ones(len(fleet), bool)
    # Operating time, so that standby is not counted as life.
    operated = np.cumsum(fleet.stop - fleet.start)
    left = operated[end] - operated + (fleet.stop - age)
    rows = np.flatnonzero(wanted & (left > 0))
    failed = fleet.event[end[rows]]
    if not failed.any():
        raise SurvnetError("No failure has a reading before it. Add earlier readings, or start.")
    levels, strata = strata_levels(fleet)
    inputs = pipeline.scaling.matrix(columns, rows, np.float32)
    return Landmarks(
        inputs=with_age(inputs, strata[rows], len(levels), age[rows].astype(np.float32), run),
        left=left[rows] / time_unit,
        failed=failed,
        weight=fleet.weight[rows],
        life=runs[rows] - 1,
        asset=fleet.groups[fleet.codes[rows]],
    )
