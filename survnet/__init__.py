"""Which assets to service now, at what threshold, and what that saves."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from survnet.errors import SurvnetError, SurvnetWarning
from survnet.version import __version__ as __version__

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
    from survnet.fleet.table.fleet import Fleet
    from survnet.maintenance.adviser.advising import advise
    from survnet.maintenance.rules.saved import load
    from survnet.maintenance.worklist.monitor import Monitor
    from survnet.models.composite.by_mode import ByMode
    from survnet.models.contract.fitted import Law
    from survnet.models.contract.model import Model
    from survnet.models.cox.distributed import fit_distributed
    from survnet.models.cox.lifelines import LifelinesCox, LifelinesWeibull
    from survnet.models.cox.network import CoxNet
    from survnet.models.cox.weibull import Weibull, WeibullPH
    from survnet.models.life.distributions import LifeDistribution
    from survnet.models.life.kaplan_meier import KaplanMeier
    from survnet.models.search import search_architectures
    from survnet.models.store.registry import register
    from survnet.models.time_left.remaining_life import RemainingLifeNet
    from survnet.models.wear.degradation import Degradation
    from survnet.reading.understanding import read_fleet
    from survnet.runtime.progress import show_progress
    from survnet.runtime.workers import parallel
    from survnet.tables.formats.tables import read_table

# Loaded on first use, so that `import survnet` costs nothing.
_HOMES = {
    "Law": "models.contract.fitted",
    "Model": "models.contract.model",
    "check_conformance": "experiments.conformance",
    "register": "models.store.registry",
    "LifeDistribution": "models.life.distributions",
    "KaplanMeier": "models.life.kaplan_meier",
    "ByMode": "models.composite.by_mode",
    "CoxNet": "models.cox.network",
    "Degradation": "models.wear.degradation",
    "Fleet": "fleet.table.fleet",
    "LifelinesCox": "models.cox.lifelines",
    "LifelinesWeibull": "models.cox.lifelines",
    "Monitor": "maintenance.worklist.monitor",
    "RemainingLifeNet": "models.time_left.remaining_life",
    "Weibull": "models.cox.weibull",
    "WeibullPH": "models.cox.weibull",
    "advise": "maintenance.adviser.advising",
    "fit_distributed": "models.cox.distributed",
    "load": "maintenance.rules.saved",
    "parallel": "runtime.workers",
    "read_fleet": "reading.understanding",
    "read_table": "tables.formats.tables",
    "search_architectures": "models.search",
    "show_progress": "runtime.progress",
}
__all__ = [
    "ByMode",
    "CoxNet",
    "Degradation",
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
