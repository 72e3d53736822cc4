"""Every model by name, and building one from a file."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, TypeVar

from survnet import storage
from survnet.errors import SurvnetError, suggestion
from survnet.models.contract.fitted import Law
from survnet.models.contract.model import Model
from survnet.models.store.trial_run import trial_run
from survnet.runtime.files import PathLike

MODELS = {
    "weibull": "models.cox.weibull:Weibull",
    "weibull-ph": "models.cox.weibull:WeibullPH",
    "cox-net": "models.cox.network:CoxNet",
    "remaining-life": "models.time_left.remaining_life:RemainingLifeNet",
    "kaplan-meier": "models.life.kaplan_meier:KaplanMeier",
    "life-distribution": "models.life.distributions:LifeDistribution",
    "flexible-life": "models.life.flexible:FlexibleLife",
    "degradation": "models.wear.degradation:Degradation",
    "by-mode": "models.composite.by_mode:ByMode",
    "by-component": "models.composite.by_component:ByComponent",
    "lifelines-weibull": "models.cox.lifelines:LifelinesWeibull",
    "lifelines-cox": "models.cox.lifelines:LifelinesCox",
    "bayes-weibull": "bayes.weibull:Weibull",
    "bayes-power-law": "bayes.weibull:PowerLawProcess",
    "life-regression": "bayes.life:LifeRegression",
    "bayes-rate": "bayes.rates:ConstantRate",
    "bayes-logistic": "bayes.events:LogisticRegression",
    "bayes-poisson": "bayes.events:PoissonRegression",
    "nhpp": "repairable.nhpp:NHPP",
    "virtual-age": "repairable.virtual_age:VirtualAge",
    "mixed-nhpp": "repairable.mixed:MixedNHPP",
}


_REGISTERED: dict[str, type[Model]] = {}
_LAWS: dict[str, type[Law]] = {}
_Class = TypeVar("_Class", bound=type[Model] | type[Law])


def register(cls: _Class) -> _Class:
    """Make your own `Model` loadable and usable in configs, or your own `Law` storable.

    A model goes by its `kind`, and a law by its class's name.

    Returns:
        The class, so that this works as a decorator.
    """
    if not (
        isinstance(cls, type)
        and issubclass(cls, Model | Law)
        and hasattr(cls, "__dataclass_fields__")
    ):
        raise SurvnetError(f"register takes a dataclass of Model or of Law, not {cls!r:.60}.")
    known: dict[str, Any] = _REGISTERED if issubclass(cls, Model) else _LAWS
    name = getattr(cls, "kind", None) if known is _REGISTERED else cls.__name__
    if not isinstance(name, str) or name in MODELS:
        raise SurvnetError(f'{cls.__name__} needs a kind of its own. Add a line kind = "my-name".')
    # A notebook defines the same class again whenever its cell is run.
    earlier = known.get(name, cls)
    if (earlier.__module__, earlier.__qualname__) != (cls.__module__, cls.__qualname__):
        raise SurvnetError(f"{name!r} is taken by a class in {earlier.__module__}. Rename one.")
    known[name] = cls
    if known is _LAWS:
        storage.stored(f"{storage.OF_A_USER}{name}")(cls)
    return cls


def model_class(kind: str) -> type[Model]:
    if kind in _REGISTERED:
        return _REGISTERED[kind]
    if kind not in MODELS:
        known = [*MODELS, *_REGISTERED]
        raise SurvnetError(f"There is no model {kind!r}. {suggestion(kind, known)}")
    module, name = MODELS[kind].split(":")
    return getattr(import_module(f"survnet.{module}"), name)


def rebuild(path: PathLike, kind: str, build: Callable[[], dict[str, Any]]) -> Model:
    if kind not in MODELS and kind not in _REGISTERED:
        raise SurvnetError(
            f"{path} holds a {kind!r}, which is no model that this survnet knows. If it is your "
            "own, register it first (--plugin). Open a monitor with Monitor.load; otherwise check "
            "the path, or upgrade survnet."
        )
    cls = model_class(kind)
    if (
        kind.startswith("by-") or kind in _REGISTERED
    ):  # its parts may be of any kind, whose classes must be known
        for other in MODELS:
            model_class(other)
    content = build()
    model = cls(**content["settings"])
    model.set_fitted(content["fitted"])
    trial_run(model)
    return model
