"""A study's checks and explanations on held-out units."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pandas as pd

from survnet import evaluation
from survnet.errors import SurvnetError
from survnet.evaluation.checks import calibration_in
from survnet.evaluation.explanations import effects_in, importance_in, interactions_in
from survnet.evaluation.probability import probability_points
from survnet.evaluation.windows import forecast_windows
from survnet.experiments.result import Result
from survnet.fleet.table.cutting import cut_every
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.notices import remark

_PATHS = 4
_POINTS_PER_PATH = 400


@contextmanager
def if_possible(what: str) -> Iterator[None]:
    """Too little data for one piece of evidence should not cost the whole study."""
    try:
        yield
    except SurvnetError as error:
        remark("section left out", f"{what} left out: {error}", what)


def add_checks(result: Result, models: Mapping[str, Model], test: Fleet, horizon: float) -> None:
    result.facts["horizon"] = horizon
    checks, scores = {}, {}
    for name, model in models.items():
        with if_possible("Held-out checks"):
            checks[name] = evaluation.check_model(model, test, horizon)
            scores[name] = evaluation.scores(model, test)
    if scores:
        table = pd.DataFrame.from_dict(scores, orient="index").rename_axis("model")
        result.add("scores", "Concordance and the integrated Brier score, on held-out units", table)
    if checks:
        table = pd.DataFrame.from_dict(checks, orient="index").rename_axis("model")
        result.add("checks", f"Checks on held-out units, forecasting {horizon:g} ahead", table)


def add_paths(result: Result, model: Model, fleet: Fleet, covariate: str | None) -> None:
    """A few units' reliability, beside the covariate that moves it most."""
    failed_first = np.argsort(~fleet.event[fleet.last], kind="stable")
    picks = np.union1d(failed_first[: _PATHS - 1], failed_first[-1:])
    some = fleet.take(np.isin(fleet.codes, picks))
    if (
        len(some) == some.n_units and some.last_ok is None
    ):  # a single row would draw as a straight line
        some = cut_every(some, some.stop.max() / 60)
    paths = model.reliability(some)[["unit", "time", "reliability"]]
    paths = paths.assign(start=some.start, failed=some.event)
    if covariate in some.covariates:
        paths = paths.assign(covariate=covariate, value=some.covariates[covariate])
    stride = len(paths) // (_PATHS * _POINTS_PER_PATH) + 1
    keep = (np.arange(len(paths)) % stride == 0) | some.event
    result.add("paths", "Reliability paths", paths[keep].reset_index(drop=True), shown=False)


def add_explanations(result: Result, model: Model, test: Fleet, horizon: float, seed: int) -> None:
    leading = None
    with if_possible("Calibration and explanations"):
        windows = forecast_windows(model.fitted_, test, horizon)
        result.add("calibration", "Calibration", calibration_in(windows), False)
        if model.fitted_.pipeline.inputs_by_covariate():
            importance = importance_in(windows, seed, repeats=5)
            leading = importance["covariate"].iloc[0].split(" + ")[0]
            effects = effects_in(windows, seed)
            pairs = interactions_in(windows, seed)
            result.add("importance", "Permutation importance", importance, shown=False)
            result.add("effects", "Effect curves", effects, shown=False)
            if len(pairs):
                result.add("interactions", "Strongest interactions", pairs.head(5))
    add_paths(result, model, test, leading)
    if len(test) == test.n_units and test.event.any():
        result.add("probability", "Probability plot", probability_points(model, test), shown=False)
