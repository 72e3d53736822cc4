"""Whether covariates tell anything, and which models a fleet can support."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from survnet.errors import SurvnetError, quietly
from survnet.features.pipeline import learn_pipeline
from survnet.fleet.fleet import Fleet
from survnet.hazard.likelihood import RiskSets
from survnet.models.base import Model
from survnet.models.registry import model_class
from survnet.models.weibull import WeibullPH

_FOR_COVARIATES = 10
_FOR_NETWORKS = 60
_ROWS_PER_UNIT_FOR_HISTORY = 10
# Up to this many inputs, every product of two is tried, and a short training is enough.
_FEW_INPUTS = 6
_TELLING = 0.01


def p_value_of_fit(model: WeibullPH, fleet: Fleet) -> float:
    """Of the likelihood-ratio test that none of the model's terms matters."""
    from scipy.special import chdtrc

    gain = model.partial_log_likelihood_ - RiskSets.of(fleet).log_likelihood(np.zeros(len(fleet)))
    return float(chdtrc(len(model.coef_), max(2 * gain, 0))) if len(model.coef_) else 1.0


def _with_products(fleet: Fleet) -> Fleet:
    """With the inputs as a network sees them, and their squares and products."""
    pipeline, columns = learn_pipeline(fleet, network=True)
    inputs = list(pipeline.scaling.matrix(columns, len(fleet)).T)
    if len(inputs) <= _FEW_INPUTS:
        inputs += [one * other for one, other in combinations_with_replacement(inputs, 2)]
    else:
        inputs += [np.square(one) for one in inputs]
    return replace(fleet, covariates={str(index): one for index, one in enumerate(inputs)})


def covariates_tell(fleet: Fleet) -> bool:
    """Whether they bear on failure: as they are, curved or in pairs, or through their history."""

    def tells(model: WeibullPH, own: Fleet) -> bool:
        return p_value_of_fit(model.fit(own), own) < _TELLING

    try:
        with quietly():
            return (
                tells(WeibullPH(), fleet)
                or tells(WeibullPH(), _with_products(fleet))
                or (len(fleet) > fleet.n_units and tells(WeibullPH(history=True), fleet))
            )
    except SurvnetError:
        return False


def suited_settings(fleet: Fleet) -> dict[str, dict[str, object]]:
    """By kind of model, the simplest first. Networks join where they have something to learn."""
    settings: dict[str, dict[str, object]] = {}
    if fleet.n_failures < _FOR_COVARIATES or fleet.last_ok is not None:
        settings["bayes-weibull"] = {}
        if fleet.covariates and fleet.strata is None and fleet.n_failures:
            settings["life-regression"] = {"family": "weibull"}
    else:
        settings["weibull"] = {}
        if fleet.covariates:
            settings["weibull-ph"] = {}
        if fleet.covariates and fleet.n_failures >= _FOR_NETWORKS and covariates_tell(fleet):
            settings["cox-net"] = {}
            if len(fleet) > _ROWS_PER_UNIT_FOR_HISTORY * fleet.n_units:
                short = {"members": 3, "epochs": 10}
                settings["remaining-life"] = (
                    {**short} if len(fleet.covariates) <= _FEW_INPUTS else {}
                )
    return settings


def suited_models(fleet: Fleet, seed: int) -> dict[str, Model]:
    models = {kind: model_class(kind)(**own) for kind, own in suited_settings(fleet).items()}
    for model in models.values():
        if hasattr(model, "seed"):
            model.seed = seed
    return models
