"""Which assets to service now, at what threshold, and what that saves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from survnet.errors import SurvnetError, SurvnetWarning

if TYPE_CHECKING:
    from survnet import (
        bayes,
        datasets,
        evaluation,
        maintenance,
        monitoring,
        repairable,
        report,
        training,
    )
    from survnet.experiments.conformance import check_conformance
    from survnet.fleet.fleet import Fleet
    from survnet.maintenance.advising import advise
    from survnet.maintenance.monitor import Monitor
    from survnet.models.base import Model
    from survnet.models.by_mode import ByMode
    from survnet.models.cox_net import CoxNet
    from survnet.models.distributed import fit_distributed
    from survnet.models.distributions import LifeDistribution
    from survnet.models.fitted import Law
    from survnet.models.kaplan_meier import KaplanMeier
    from survnet.models.lifelines import LifelinesCox, LifelinesWeibull
    from survnet.models.registry import load, register
    from survnet.models.remaining_life import RemainingLifeNet
    from survnet.models.search import search_architectures
    from survnet.models.weibull import Weibull, WeibullPH
    from survnet.progress import show_progress
    from survnet.reading.fleets import read_fleet
    from survnet.reading.tables import read_table
    from survnet.workers import parallel

__version__ = "0.1.0"

# Loaded on first use, so that `import survnet` costs nothing.
_HOMES = {
    "Law": "models.fitted",
    "Model": "models.base",
    "check_conformance": "experiments.conformance",
    "register": "models.registry",
    "LifeDistribution": "models.distributions",
    "KaplanMeier": "models.kaplan_meier",
    "ByMode": "models.by_mode",
    "CoxNet": "models.cox_net",
    "Fleet": "fleet.fleet",
    "LifelinesCox": "models.lifelines",
    "LifelinesWeibull": "models.lifelines",
    "Monitor": "maintenance.monitor",
    "RemainingLifeNet": "models.remaining_life",
    "Weibull": "models.weibull",
    "WeibullPH": "models.weibull",
    "advise": "maintenance.advising",
    "fit_distributed": "models.distributed",
    "load": "models.registry",
    "parallel": "workers",
    "read_fleet": "reading.fleets",
    "read_table": "reading.tables",
    "search_architectures": "models.search",
    "show_progress": "progress",
}
__all__ = [
    "ByMode",
    "CoxNet",
    "Fleet",
    "KaplanMeier",
    "Law",
    "LifeDistribution",
    "LifelinesCox",
    "LifelinesWeibull",
    "Model",
    "Monitor",
    "RemainingLifeNet",
    "SurvnetError",
    "SurvnetWarning",
    "Weibull",
    "WeibullPH",
    "advise",
    "bayes",
    "check_conformance",
    "datasets",
    "evaluation",
    "fit_distributed",
    "load",
    "maintenance",
    "monitoring",
    "parallel",
    "read_fleet",
    "read_table",
    "register",
    "repairable",
    "report",
    "search_architectures",
    "show_progress",
    "training",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"survnet.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"survnet.{name}")
    raise AttributeError(f"module 'survnet' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
