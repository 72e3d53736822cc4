"""A new unit under steady conditions, and its curve."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeAlias

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.encoding import Category
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.life import HazardAhead, time_to_reach
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.incidence import chances_from_new
from survnet.settings import probability
from survnet.tables.cells.columns import Table, match_name

Conditions: TypeAlias = Mapping[str, object] | pd.DataFrame | None
# From ages to the lower and upper limits on the reliability at each, as (2, ages).
Limits: TypeAlias = Callable[[Floats], Floats]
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


def new_fleet(fitted: Fitted, frame: pd.DataFrame) -> Fleet:
    """A unit for each row. A covariate that is not named takes its usual value."""
    stratum = stratum_name(fitted)
    encoded = fitted.pipeline.encoding.covariates
    known = [
        *(covariate.name for covariate in encoded),
        *fitted.law.columns,
        *filter(None, [stratum]),
    ]
    frame = frame.rename(columns=lambda name: match_name(name, known, "covariate"))
    if stratum and stratum not in frame:
        raise SurvnetError(
            f"The model has a curve for each {stratum}. Name one, as in "
            f"conditions={{{stratum!r}: {fitted.strata[0]!r}}}."
        )
    columns = fitted.unread(len(frame))
    columns |= {name: Table(frame).numbers(name) for name in columns if name in frame}
    for covariate in encoded:
        usual = (
            covariate.levels[covariate.usual] if isinstance(covariate, Category) else covariate.fill
        )
        table = Table(frame if covariate.name in frame else frame.assign(**{covariate.name: usual}))
        columns[covariate.name] = table.covariate(
            covariate.name, categorical=isinstance(covariate, Category)
        )
    strata = Table(frame).labels(stratum) if stratum else None
    rows = np.arange(len(frame))
    zero = np.zeros(len(frame))
    age = zero + _NEWBORN * fitted.oldest
    # No name of a known system, which some models would recognise.
    names = np.full(len(frame), "(new)", object)
    return Fleet(fitted.columns, names, rows, zero, age, zero > 0, zero + 1, columns, strata)


def new_units(fitted: Fitted, frame: pd.DataFrame) -> Iterator[Fleet]:
    fleet = new_fleet(fitted, frame)
    return (fleet.take(np.array([row])) for row in range(len(fleet)))


def newborn(fleet: Fleet, fitted: Fitted) -> Fleet:
    """For each unit a new one in its place, with the readings that it began with, but no wear."""
    opening = fleet.take(fleet.first)
    zero = np.zeros(len(opening))
    unworn = {
        match_name(name, list(fleet.covariates), "covariate"): zero + np.nan
        for name in fitted.law.columns[:1]
    }
    return replace(
        opening,
        start=zero,
        stop=zero + _NEWBORN * fitted.oldest,
        event=zero > 0,
        mode=None,
        covariates=opening.covariates | unworn,
    )


def hazard_from_new(fitted: Fitted, new: Fleet) -> HazardAhead:
    """For any number of ages of the one unit."""
    outlook = fitted.track(new).outlook

    def hazard(ages: Floats) -> Floats:
        return fitted.law.held(outlook.repeat(len(ages), axis=0), np.zeros(len(ages)))(ages)

    return hazard


def checked_ages(times: Any) -> Floats:
    ages = pd.to_numeric(pd.Series(np.atleast_1d(times)), errors="coerce").to_numpy(float)
    if not ages.size or not (np.isfinite(ages) & (ages >= 0)).all():
        raise SurvnetError(f"times must be finite ages of 0 or above, not {times!r:.60}.")
    return ages


class HasCurves(Protocol):
    @property
    def fitted_(self) -> Fitted: ...
    def known_until(self, new: Fleet) -> float: ...
    def curve_limits(self, new: Fleet, confidence: float) -> Limits: ...


def curve_table(
    model: HasCurves, times: Any, conditions: Conditions, confidence: float
) -> pd.DataFrame:
    fitted = model.fitted_
    frame = as_frame(conditions)
    ages = checked_ages(times)
    confidence = probability("confidence", confidence)
    tables = []
    for row, new in enumerate(new_units(fitted, frame)):
        unknown = np.where(ages > model.known_until(new), np.nan, 1)
        low, high = model.curve_limits(new, confidence)(ages) * unknown
        table = pd.DataFrame(
            {
                "time": ages,
                "reliability": np.exp(-hazard_from_new(fitted, new)(ages)) * unknown,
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


def _age_at(
    reliability: Callable[[Floats], Floats], shares: Floats, oldest: float, until: float
) -> Floats:
    """When each share has failed; NaN if that is not known. On a flat step, its middle."""

    def hazard(ages: Floats) -> Floats:
        # A limit has no value once the last unit has failed.
        left = np.nan_to_num(reliability(np.minimum(ages, until)), nan=0)
        return -np.log(np.clip(left, 1e-300, 1))

    def first_age(levels: Floats) -> Floats:
        scale = np.full(len(levels), oldest)
        reached = hazard(scale * 1e17) >= levels
        return np.where(reached, time_to_reach(hazard, levels, scale, steps=55), np.inf)

    early, late = (first_age(-np.log1p(-shares) * (1 + side * 1e-11)) for side in (-1, 1))
    ages = (early + np.maximum(np.minimum(late, until), early)) / 2
    unknown = np.isnan(reliability(np.full(len(shares), min(oldest, until) / 1e6)))
    return np.where(unknown | (ages > until * (1 + 1e-9)), np.nan, ages)


def b_life_table(
    model: HasCurves, conditions: Conditions, shares: Any, confidence: float
) -> pd.DataFrame:
    fitted = model.fitted_
    frame = as_frame(conditions)
    tables = []
    shares = np.array([probability("A share", share) for share in np.atleast_1d(shares)])
    levels = {("q025", "q975"): 0.95, ("low", "high"): probability("confidence", confidence)}
    for row, new in enumerate(new_units(fitted, frame)):
        hazard = hazard_from_new(fitted, new)
        span = (fitted.oldest, model.known_until(new))
        life = _age_at(partial(_survival, hazard), shares, *span)
        columns = {"share": shares, "mean": life, "median": life}
        for names, level in levels.items():
            limits = model.curve_limits(new, level)
            for side, name in enumerate(names):
                columns[name] = _age_at(partial(_side, limits, side), shares, *span)
        repeated = frame.loc[[row] * len(shares)].reset_index(drop=True)
        tables.append(pd.concat([repeated, pd.DataFrame(columns)], axis=1))
    return pd.concat(tables, ignore_index=True)


def _survival(hazard: HazardAhead, ages: Floats) -> Floats:
    return np.exp(-hazard(ages))


def _side(limits: Limits, side: int, ages: Floats) -> Floats:
    return limits(ages)[side]


def log_hazard_limits(hazard: Floats, error: Floats, confidence: float) -> Floats:
    """Normal limits on log H, whose standard `error` is given, as limits on exp(-H)."""
    from scipy.special import ndtri

    factor = np.exp(np.minimum(ndtri(0.5 + confidence / 2) * np.nan_to_num(error), 300))
    return np.exp(-np.minimum(hazard, 1e100) * np.array([factor, 1 / factor]))
