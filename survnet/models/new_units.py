"""A new unit under steady conditions, and its curve."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.encoding import Category
from survnet.fleet.columns import Table, match_name
from survnet.fleet.fleet import Fleet
from survnet.models.fitted import Fitted
from survnet.models.incidence import chances_from_new
from survnet.settings import probability

if TYPE_CHECKING:
    from survnet.models.base import Model

Conditions: TypeAlias = Mapping[str, object] | pd.DataFrame | None
# Of the oldest age: the first moment of a life.
_NEWBORN = 1e-12


def as_frame(conditions: Conditions) -> pd.DataFrame:
    if isinstance(conditions, pd.DataFrame):
        return conditions.reset_index(drop=True)
    if not isinstance(conditions, Mapping | None):
        raise SurvnetError(f"conditions must be a dict or a table, not {conditions!r:.60}.")
    return pd.DataFrame([dict(conditions or {})])


def stratum_name(fitted: Fitted) -> str | None:
    return (
        str(fitted.columns.strata).strip("()")
        if fitted.strata and fitted.law.reads_strata
        else None
    )


def new_units(fitted: Fitted, frame: pd.DataFrame) -> Iterator[Fleet]:
    """One for each row. A covariate that is not named takes its usual value."""
    stratum, encoded = stratum_name(fitted), fitted.pipeline.encoding.covariates
    known = [one.name for one in encoded] + ([stratum] if stratum else [])
    frame = frame.rename(columns=lambda name: match_name(name, known, "covariate"))
    if stratum and stratum not in frame:
        raise SurvnetError(
            f"The model has a curve for each {stratum}. Name one, as in "
            f"conditions={{{stratum!r}: {fitted.strata[0]!r}}}."
        )
    columns: dict[str, Any] = {}
    for one in encoded:
        usual = one.levels[one.usual] if isinstance(one, Category) else one.fill
        table = Table(frame if one.name in frame else frame.assign(**{one.name: usual}))
        columns[one.name] = table.covariate(one.name, categorical=isinstance(one, Category))
    strata = Table(frame).labels(stratum) if stratum else None
    rows, zero = np.arange(len(frame)), np.zeros(len(frame))
    age = zero + _NEWBORN * fitted.oldest
    # No name of a known system, which some models would recognise.
    names = np.full(len(frame), "(new)", object)
    fleet = Fleet(fitted.columns, names, rows, zero, age, zero > 0, zero + 1, columns, strata)
    return (fleet.take(rows[row : row + 1]) for row in rows)


def newborn(fleet: Fleet, oldest: float) -> Fleet:
    """For each unit a new one in its place, with the readings that it began with."""
    opening = fleet.take(fleet.first)
    zero = np.zeros(len(opening))
    return replace(opening, start=zero, stop=zero + _NEWBORN * oldest, event=zero > 0, mode=None)


def hazard_from_new(fitted: Fitted, new: Fleet, times: Floats) -> Floats:
    outlook = fitted.track(new).outlook.repeat(len(times), axis=0)
    return fitted.law.held(outlook, np.zeros(len(times)))(times)


def checked_ages(times: Any) -> Floats:
    ages = pd.to_numeric(pd.Series(np.atleast_1d(times)), errors="coerce").to_numpy(float)
    if not ages.size or not (np.isfinite(ages) & (ages >= 0)).all():
        raise SurvnetError(f"times must be finite ages of 0 or above, not {times!r:.60}.")
    return ages


def curve_table(
    model: "Model", times: Any, conditions: Conditions, confidence: float
) -> pd.DataFrame:
    fitted, frame, ages = model._fitted, as_frame(conditions), checked_ages(times)
    confidence, tables = probability("confidence", confidence), []
    for row, new in enumerate(new_units(fitted, frame)):
        low, high = model._limits(new, ages, confidence)
        table = pd.DataFrame(
            {
                "time": ages,
                "reliability": np.exp(-hazard_from_new(fitted, new, ages)),
                "low": low,
                "high": high,
                **(
                    chances_from_new(fitted.law, fitted.track(new).outlook, ages, hold=True)
                    if fitted.law.parts
                    else {}
                ),
            }
        )
        if len(frame) > 1:
            table = pd.concat([frame.loc[[row] * len(ages)].reset_index(drop=True), table], axis=1)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
