"""Choose a life regression from accelerated tests, then schedule maintenance by it."""

from typing import Annotated, Literal

import numpy as np
import pandas as pd
from annotated_types import MinLen

from survnet.bayes.families import Family
from survnet.bayes.life import LifeRegression, select_life_model
from survnet.bayes.priors import Priors
from survnet.datasets.published import pressure_life_test
from survnet.evaluation.probability import probability_points
from survnet.experiments.fleet_data import TableData
from survnet.experiments.posteriors import add_posterior
from survnet.experiments.result import Result
from survnet.experiments.schema import Section, StudyConfig
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.adoption import adopt
from survnet.maintenance.rules.policies import ReliabilityThreshold
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.worklist.scheduling import schedule
from survnet.models.finished_fits import FinishedFits
from survnet.notices import doubt
from survnet.reading.route import fleet_of_rows
from survnet.settings import OpenProbability
from survnet.tables.cells.columns import match_name

_SURFACE_STEPS = 61


class Schedule(Section):
    threshold: OpenProbability = 0.4
    data: TableData = TableData()
    standby_at_zero: str | None = None


class Config(StudyConfig):
    data: TableData = TableData()
    family: Family = "normal"
    priors: Literal["paper"] | Priors | None = None
    candidates: Annotated[dict[str, list[str] | None], MinLen(1)] = {"linear": None}
    use_conditions: dict[str, float | str] | None = None
    shares: Annotated[list[OpenProbability], MinLen(1)] = [0.01, 0.1, 0.5]
    schedule: Schedule | None = None


def _simulated_trace(seed: int) -> Fleet:
    """700 hours near 4 bar, with a failure at 130 and standby from 552 to 600."""
    hours = np.arange(1, 701)
    pressure = 4 + 0.5 * np.sin(hours / 35) + np.random.default_rng(seed).normal(0, 0.15, 700)
    frame = pd.DataFrame({"unit": "simulated", "hours": hours, "failed": hours == 130})
    frame["pressure_bar"] = np.where((hours > 552) & (hours <= 600), 0, pressure)
    frame["temperature_c"] = 30.0
    return fleet_of_rows(frame, time="hours", event="failed", unit="unit")


def _add_schedule(result: Result, model: LifeRegression, config: Config, plan: Schedule) -> None:
    if plan.data.path is None and config.data.path is not None:
        doubt(
            "section left out",
            "The schedule is left out. Name the monitored readings in schedule.data.path.",
            "schedule",
        )
        return
    trace = plan.data.read(config.time_unit) if plan.data.path else _simulated_trace(config.seed)
    idle = None
    if plan.standby_at_zero:
        idle = trace.covariates[match_name(plan.standby_at_zero, list(trace.covariates))] == 0
    policy = ReliabilityThreshold(plan.threshold)
    table = schedule(model, trace, policy, standby=idle)
    adopt(model, policy, Terms(float(np.median(np.diff(np.union1d(trace.start, trace.stop))))))
    actions = table[table["action"].isin(["preventive", "corrective"])].reset_index(drop=True)
    source = plan.data.path or "a simulated pressure trace"
    result.add("renewals", f"Renewals along {source}", actions)
    result.add(
        "schedule", f"Reliability along {source}", table[table["unit"] == table["unit"][0]], False
    )
    planned = actions.loc[actions["action"] == "preventive", "time"]
    result.findings.append(
        f"Along {source}, {policy} calls for {len(planned)} preventive renewal(s)"
        + (f", the first at {planned.min():g} {config.time_unit}." if len(planned) else ".")
    )


def _add_error_surface(result: Result, model: LifeRegression, fleet: Fleet) -> None:
    """Leoni's Eq. 17, half the mean squared error, over the 95% intervals of a straight line."""
    limits = model.summary().drop("sigma")
    term = limits.index[-1]
    plain = model.family == "normal" and len(limits) == 2 and term in fleet.covariates
    if not (plain and fleet.event.all() and len(fleet) == fleet.n_units):
        return
    axes = [np.linspace(row.q025, row.q975, _SURFACE_STEPS) for row in limits.itertuples()]
    intercept, slope = (grid.ravel() for grid in np.meshgrid(*axes))
    columns = np.column_stack([np.ones(len(fleet)), fleet.covariates[term], fleet.stop])
    products = (columns.T * fleet.weight) @ columns / fleet.weight.sum()
    lines = np.column_stack([intercept, slope, np.full(len(slope), -1)])
    error = (lines @ products * lines).sum(axis=1) / 2
    surface = pd.DataFrame({"intercept": intercept, term: slope, "error": error})
    result.add("error_surface", "Half the mean squared error of each line", surface, shown=False)
    result.facts["least_error"] = surface.loc[surface["error"].idxmin()].to_dict()


def run(config: Config, finished: FinishedFits) -> Result:
    path = config.data.files
    fleet = config.data.read(config.time_unit) if path else pressure_life_test()
    result = Result(
        f"{path or 'Leoni et al. 2022, Tables 1-2'} ({fleet.describe()})", config.time_unit
    )
    candidates = {
        name: LifeRegression(
            None if terms is None else tuple(terms), config.family, config.priors, seed=config.seed
        )
        for name, terms in config.candidates.items()
    }
    best, table = select_life_model(candidates, fleet)
    chosen = table["chosen"].idxmax()
    result.findings.append(f"Chosen model: {chosen!r}, with DIC {best.dic_:.1f}.")
    result.add("selection", "Candidates", table)
    add_posterior(result, "life-regression", f"Posterior of {chosen!r}", best)
    _add_error_surface(result, best, fleet)
    if config.use_conditions is not None:
        lives = best.b_life(config.use_conditions, config.shares)
        result.add("b_lives", "Ages by which a share of units fails, at use conditions", lives)
        row = lives.iloc[int(np.argmin(np.abs(lives["share"] - 0.1)))]
        result.findings.append(
            f"At use conditions {row['share']:.0%} fail by {row['median']:.4g} {config.time_unit} "
            f"(95% interval {row['q025']:.4g} to {row['q975']:.4g})."
        )
    if config.schedule:
        _add_schedule(result, best, config, config.schedule)
    if fleet.event.any():
        result.add("probability", "Probability plot", probability_points(best, fleet), shown=False)
    result.note_data(fleet)
    return result
