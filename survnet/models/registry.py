"""Every model by name, and opening a model file."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from survnet import storage
from survnet.errors import SurvnetError, suggestion
from survnet.files import PathLike
from survnet.models.base import Model
from survnet.models.trial_run import trial_run

MODELS = {
    "weibull": "models.weibull:Weibull",
    "weibull-ph": "models.weibull:WeibullPH",
    "cox-net": "models.cox_net:CoxNet",
    "remaining-life": "models.remaining_life:RemainingLifeNet",
    "kaplan-meier": "models.kaplan_meier:KaplanMeier",
    "life-distribution": "models.distributions:LifeDistribution",
    "by-mode": "models.by_mode:ByMode",
    "by-component": "models.by_component:ByComponent",
    "lifelines-weibull": "models.lifelines:LifelinesWeibull",
    "lifelines-cox": "models.lifelines:LifelinesCox",
    "bayes-weibull": "bayes.weibull:Weibull",
    "bayes-power-law": "bayes.weibull:PowerLawProcess",
    "life-regression": "bayes.life:LifeRegression",
    "bayes-rate": "bayes.rates:ConstantRate",
    "bayes-logistic": "bayes.events:LogisticRegression",
    "bayes-poisson": "bayes.events:PoissonRegression",
    "nhpp": "repairable.nhpp:NHPP",
    "mixed-nhpp": "repairable.mixed:MixedNHPP",
}


def model_class(kind: str) -> type[Model]:
    if kind not in MODELS:
        raise SurvnetError(f"There is no model {kind!r}. {suggestion(kind, MODELS)}")
    module, name = MODELS[kind].split(":")
    return getattr(import_module(f"survnet.{module}"), name)


def rebuild(path: PathLike, kind: str, build: Callable[[], dict[str, Any]]) -> Model:
    if kind not in MODELS:
        raise SurvnetError(
            f"{path} holds a {kind!r}, which is no model that this survnet knows. Open a monitor "
            "with Monitor.load; otherwise check the path, or upgrade survnet."
        )
    cls = model_class(kind)
    if kind.startswith("by-"):  # its parts may be of any kind, whose classes must be known
        for other in MODELS:
            model_class(other)
    content = build()
    model = cls(**content["settings"])
    model.set_fitted(content["fitted"])
    trial_run(model)
    return model


def load(path: PathLike) -> Model:
    """Open a file that a model's `save` wrote."""
    kind, build = storage.read(path)
    with storage.damage_reported(path):
        return rebuild(path, kind, build)
