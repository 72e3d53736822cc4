"""Predicted against true time left: C-MAPSS's standard protocol, or a fleet's held-out failures."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from survnet.datasets.cmapss import VARIABLES, read_cmapss, read_cmapss_test
from survnet.errors import SurvnetError
from survnet.evaluation.time_left import time_left_scores
from survnet.experiments.advice_section import BEST, Replay, add_actions, add_advice, with_own_plans
from survnet.experiments.fleet_data import FleetData
from survnet.experiments.result import Result
from survnet.experiments.schema import ModelSpecs, StudyConfig, build_model
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import runs_between_repairs
from survnet.maintenance.adviser.question import Question
from survnet.models.finished_fits import FinishedFits
from survnet.models.fitting import fit_all
from survnet.settings import Count, OpenProbability, Positive


class Config(StudyConfig):
    data: FleetData = FleetData()
    models: ModelSpecs = {"remaining-life": {"kind": "remaining-life"}}
    cap: Positive | None = None
    repeats: Count = 1
    test_size: OpenProbability = 0.3
    replay: Replay | None = Replay()


def _cut_short(fleet: Fleet, seed: int) -> tuple[Fleet, np.ndarray]:
    """Each unit that failed, up to a random row before its first failure; and the time left."""
    runs = runs_between_repairs(fleet)
    end = np.searchsorted(runs, runs[fleet.first], "right") - 1
    usable = fleet.event[end] & (end > fleet.first)
    if not usable.any():
        raise SurvnetError("No held-out failure has a reading before it. Add readings or units.")
    last = np.random.default_rng(seed).integers(fleet.first, np.maximum(end, fleet.first + 1))
    seen = usable[fleet.codes] & (np.arange(len(fleet)) <= last[fleet.codes])
    return fleet.take(seen), (fleet.stop[end] - fleet.stop[last])[usable]


def _cases(config: Config) -> Iterator[tuple[str, Fleet, Fleet, np.ndarray]]:
    data = config.data
    if data.format != "cmapss":
        train, test = data.load(config.seed, config.time_unit).split(config.test_size, config.seed)
        yield "held out", train, *_cut_short(test, config.seed)
        return
    path = data.folder()
    names = VARIABLES if data.covariates is None else data.covariates
    for subset in data.subsets:
        test, left = read_cmapss_test(path, subset, covariates=names)
        train = read_cmapss(path, [subset], parts=["train"], covariates=names)
        yield subset, train, test, left.to_numpy()


def _add_decision(
    result: Result,
    config: Config,
    settings: Replay,
    known: Fleet,
    running: Fleet,
    finished: FinishedFits,
) -> None:
    """Policies are priced within the training units, whose ends are known."""
    models = {name: result.models[name] for name in config.models}
    question = Question(models, config.seed, time_unit=result.time_unit, finished=finished)
    advice = settings.advice(known, question)
    result.models |= with_own_plans(models, advice)
    add_advice(result, advice)
    add_actions(result, result.models[BEST], running)


def run(config: Config, finished: FinishedFits) -> Result:
    result = Result(config.data.source(), config.time_unit)
    cases = list(_cases(config))
    forecasts = []
    result.note_data(cases[0][1])
    seeds = range(config.seed, config.seed + config.repeats)
    runs = list(product(cases, config.models.items(), seeds))
    jobs = [(build_model(spec, seed), case[1]) for case, (_, spec), seed in runs]
    for run, model in zip(runs, fit_all(jobs, "Fitting models", finished), strict=True):
        (subset, _, test, left), (name, _), seed = run
        result.models.setdefault(f"{name}-{subset}" if cases[1:] else name, model)
        forecast = model.forecast(test, float(np.median(left)), cap=config.cap)
        truth = np.minimum(left, config.cap or np.inf)
        forecasts.append(forecast.assign(model=name, subset=subset, seed=seed, time_left=truth))
    table = pd.concat(forecasts, ignore_index=True)
    groups = table.groupby(["model", "subset", "seed"], sort=False)
    scores = pd.DataFrame([time_left_scores(one) for _, one in groups], index=groups.size().index)
    means = scores.groupby(["model", "subset"], sort=False).mean().reset_index()
    result.facts["seeds"] = list(seeds)
    result.add("scores", f"Time left of test units, mean of {len(seeds)} seed(s)", means)
    result.add("seeds", "Each seed", scores.reset_index(), shown=False)
    shown = ["model", "subset", "unit", "time_left", "mean_life", "life_q05", "life_q95"]
    first = table.loc[table["seed"] == config.seed, shown]
    result.add("time_left", "Forecasts", first.iloc[:: len(first) // 2000 + 1], shown=False)
    if config.replay and len(cases) == 1:
        _add_decision(result, config, config.replay, cases[0][1], cases[0][2], finished)
    for name, group in means.groupby("model", sort=False):
        errors = ", ".join(f"{row.rmse:.4g} ({row.subset})" for row in group.itertuples())
        coverage = np.average(group["coverage"], weights=group["units"])
        result.findings.append(f"{name}: RMSE {errors}; 90% intervals cover {coverage:.1%}.")
    return result
