"""Whether covariates tell anything, and which models a fleet can support."""

from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from survnet.errors import SurvnetError
from survnet.features.pipeline import prepare
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.repairs import comes_back
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.fleet.table.wear_readings import stated_limit
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.unknown_ages import as_evidence
from survnet.hazard.virtual_age import KINDS
from survnet.models.contract.model import Model
from survnet.models.cox.weibull import WeibullPH
from survnet.models.life.flexible import flexible_fit
from survnet.models.store.registry import model_class
from survnet.notices import quietly

_FOR_IMPORTANCE_SAMPLING = 3
_FOR_COVARIATES = 10
_FOR_NETWORKS = 60
_FOR_SAMPLED_ROWS, _ROWS_PER_FAILURE = 400, 20
_ROWS_PER_UNIT_FOR_HISTORY = 3
_ROWS_PER_UNIT_FOR_TIME_LEFT = 10
_FAILURES_PER_TERM = 3
# Up to this many inputs, every product of two is tried, and a short training is enough.
_FEW_INPUTS = 6
_TELLING = 0.01
_MOST_REPAIRS_TO_TEST = 5000
# Of the machines' own rates, as a share of their mean.
_LEAST_SPREAD = 0.15


def p_value_of_fit(model: WeibullPH, fleet: Fleet) -> float:
    """Of the likelihood-ratio test that none of the model's terms matters."""
    from scipy.special import chdtrc

    gain = model.partial_log_likelihood_ - RiskSets.of(fleet).log_likelihood(np.zeros(len(fleet)))
    return float(chdtrc(len(model.coef_), max(2 * gain, 0))) if len(model.coef_) else 1.0


def _tamed(fleet: Fleet, *, history: bool = False) -> Fleet:
    """With a network's inputs as its covariates, so that no wild value decides a linear test."""
    pipeline, fleet, columns = prepare(fleet, network=True, history=history)
    inputs = pipeline.scaling.matrix(columns, len(fleet)).T
    return replace(fleet, covariates=dict(zip(pipeline.scaling.names, inputs, strict=True)))


def _rows_per_unit(fleet: Fleet) -> float:
    return float(fleet.weight.sum() / fleet.weight[fleet.last].sum())


def history_tells(fleet: Fleet) -> bool:
    """Whether a unit's earlier readings add to its latest, by a likelihood-ratio test and AIC."""
    from scipy.special import chdtrc

    if _rows_per_unit(fleet) < _ROWS_PER_UNIT_FOR_HISTORY:
        return False
    try:
        with quietly():
            plain = WeibullPH().fit(_tamed(fleet))
            longer = WeibullPH().fit(_tamed(fleet, history=True))
    except SurvnetError:
        return False
    terms = int((longer.coef_ != 0).sum() - (plain.coef_ != 0).sum())
    gain = longer.partial_log_likelihood_ - plain.partial_log_likelihood_
    supported = fleet.n_failures >= _FAILURES_PER_TERM * terms
    return bool(supported and 0 < terms < gain and chdtrc(terms, 2 * gain) < _TELLING)


def _with_products(fleet: Fleet) -> Fleet:
    """With the inputs as a network sees them, and their squares and products."""
    inputs = list(_tamed(fleet).covariates.values())
    if len(inputs) <= _FEW_INPUTS:
        inputs += [column * other for column, other in combinations_with_replacement(inputs, 2)]
    else:
        inputs += [np.square(column) for column in inputs]
    return replace(fleet, covariates={str(index): column for index, column in enumerate(inputs)})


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


def _repair_settings(fleet: Fleet) -> dict[str, object] | None:
    """Of the virtual-age model, if repairs clearly take off age or machines clearly differ."""
    if not comes_back(fleet) or fleet.strata is not None:
        return None
    bare = as_evidence(replace(fleet, covariates={}))
    if bare.n_failures > _MOST_REPAIRS_TO_TEST:
        bare = bare.take(
            bare.groups[bare.codes] % (bare.n_failures // _MOST_REPAIRS_TO_TEST + 1) == 0
        )
    kept: list[dict[str, object]] = [{"repair": kind, "own_rates": True} for kind in KINDS]
    try:
        with quietly():
            fits: list[Any] = [model_class("virtual-age")(**own).fit(bare) for own in kept]
    except SurvnetError:
        return None
    best = max(fits, key=lambda fit: fit.log_likelihood_)
    if best.summary().loc["age_kept", "q975"] < 1:
        return kept[fits.index(best)]
    return {"age_kept": 1.0, "own_rates": True} if best.params_["spread"] > _LEAST_SPREAD else None


def has_few_failures(fleet: Fleet) -> bool:
    return fleet.n_failures < _FOR_COVARIATES


def suited_settings(fleet: Fleet) -> dict[str, dict[str, object]]:
    """By name, which is the kind unless that is given; the simplest first."""
    if (stated := stated_limit(fleet)) is None:
        return _of_failures(fleet)
    wear: dict[str, object] = {"reading": stated[0], "limit": stated[1]}
    return ({} if has_few_failures(fleet) else _of_failures(fleet)) | {"degradation": wear}


def _of_failures(fleet: Fleet) -> dict[str, dict[str, object]]:
    """Networks join where they have something to learn, and history where it tells more."""
    settings: dict[str, dict[str, object]] = {}
    if fleet.n_failures < _FOR_COVARIATES or fleet.last_ok is not None:
        # Importance sampling is far quicker than MCMC, but needs a posterior with a peak.
        sampling = {"method": "laplace"} if fleet.n_failures >= _FOR_IMPORTANCE_SAMPLING else {}
        settings["bayes-weibull"] = {**sampling}
        if fleet.covariates and fleet.strata is None and fleet.n_failures:
            settings["life-regression"] = {"family": "weibull", **sampling}
    else:
        settings["weibull"] = {}
        if flexible_fit(fleet).chances["Weibull"] < _TELLING * 10:
            settings["flexible-life"] = {}
        if imperfect := _repair_settings(fleet):
            settings["virtual-age"] = imperfect
        history = bool(fleet.covariates) and history_tells(fleet)
        if fleet.covariates:
            settings["weibull-ph"] = {}
        if history:
            settings["history-ph"] = {"kind": "weibull-ph", "history": True}
        if fleet.covariates and fleet.n_failures >= _FOR_NETWORKS and covariates_tell(fleet):
            settings["cox-net"] = {"history": True} if history else {}
            if fleet.n_failures >= _FOR_SAMPLED_ROWS and len(fleet) > fleet.n_units:
                settings["cox-net"]["rows_per_failure"] = _ROWS_PER_FAILURE
            if _rows_per_unit(fleet) > _ROWS_PER_UNIT_FOR_TIME_LEFT:
                short = {"members": 3, "epochs": 3, "noise": 0.03}
                settings["remaining-life"] = (
                    {**short} if len(fleet.covariates) <= _FEW_INPUTS else {}
                )
    return settings


def suited_models(fleet: Fleet, seed: int) -> dict[str, Model]:
    models = {}
    for name, settings in suited_settings(fleet).items():
        model = models[name] = model_class(str(settings.pop("kind", name)))(**settings)
        if hasattr(model, "seed"):
            model.seed = seed
    return models


def suited_specs(fleet: Fleet) -> dict[str, Any]:
    """The models that the adviser would take, for a user who changes one of them."""
    parts = map(fleet.of_component, fleet.component_names)
    largest = max(parts, key=lambda part: part.n_failures, default=fleet)
    with quietly():
        return suited_settings(without_spin_downs(largest.pooling()))
