"""What all proportional-hazards models share: hazard = baseline(t) * exp(G(covariates))."""

from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import warn
from survnet.fleet.fleet import Fleet, require_exact_failures, require_fleet
from survnet.hazard.baselines import (
    BreslowBaseline,
    WeibullBaseline,
    WeibullFit,
    fit_breslow,
    fit_weibull,
)
from survnet.hazard.dynamic import integration_constants
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.models.base import Model
from survnet.models.fitted import Law, strata_levels
from survnet.storage import stored

Baseline = Literal["weibull", "breslow"]


@stored("proportional-hazards")
@dataclass(frozen=True)
class ProportionalHazards(Law):
    """The context of a row is its log-risk G and its stratum."""

    network: Network
    centre: float
    baseline: WeibullBaseline | BreslowBaseline

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.column_stack([self.network(inputs)[:, 0] - self.centre, strata])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        return self.baseline.hazard(context[:, 0], context[:, 1].astype(int), start, stop)

    def risk(self, context: Floats, age: Floats) -> Floats:
        return context[:, 0]

    def details(self, context: Floats, fleet: Fleet, cumulative: Floats) -> dict[str, Floats]:
        from_new = self.hazard(context, np.zeros(len(fleet)), fleet.stop)
        return {
            "log_risk": context[:, 0],
            "integration_constant": integration_constants(from_new, cumulative),
        }

    @property
    def weibull(self) -> WeibullBaseline:
        return self.baseline.tail if isinstance(self.baseline, BreslowBaseline) else self.baseline


def weibull_per_stratum(fleet: Fleet, log_risk: Floats, *, report: bool = True) -> list[WeibullFit]:
    levels, strata = strata_levels(fleet)
    arrays = (fleet.start, fleet.stop, fleet.event, fleet.weight, log_risk)
    fits = []
    for index, level in enumerate(levels or [""]):
        rows: Any = strata == index if levels else slice(None)
        if not fleet.event[rows].any():
            warn(f"Stratum {level!r} has no failures, so it takes the whole fleet's baseline.")
            rows = slice(None)
        fits.append(fit_weibull(*(array[rows] for array in arrays)))
        if report:
            report_bound(fits[-1], level)
    return fits


def report_bound(fit: WeibullFit, level: str) -> None:
    if fit.at_bound:
        warn(
            f"The Weibull shape{f' of stratum {level!r}' if level else ''} ran to its bound, "
            f"{fit.shape:g}: there are too few distinct failure times, or a covariate "
            'stands in for age. With covariates, baseline="breslow" assumes no shape.'
        )


def as_baseline(fits: list[WeibullFit]) -> WeibullBaseline:
    return WeibullBaseline(
        np.array([fit.shape for fit in fits]), np.array([fit.log_scale for fit in fits])
    )


def complete_law(
    network: Network, scores: Floats, fleet: Fleet, sets: RiskSets, baseline: Baseline
) -> ProportionalHazards:
    """Centre the scores on the time at risk, and fit a baseline under them."""
    exposure = fleet.exposure
    centre = float(exposure @ scores / exposure.sum())
    log_risk = scores - centre
    weibull = as_baseline(weibull_per_stratum(fleet, log_risk, report=baseline == "weibull"))
    if baseline == "weibull":
        return ProportionalHazards(network, centre, weibull)
    oldest = np.zeros(len(weibull.shape))
    np.maximum.at(oldest, strata_levels(fleet)[1], fleet.stop)
    return ProportionalHazards(network, centre, fit_breslow(sets, log_risk, oldest, weibull))


def fitting_rows(fleet: Fleet, *, dynamic: bool) -> tuple[Fleet, Ints | int]:
    """The rows to fit on, and which of the fleet's they are. Static inputs need one per spell."""
    return (fleet, len(fleet)) if dynamic else fleet.spells()


@dataclass(eq=False)
class ProportionalModel(Model):
    @property
    def _law(self) -> ProportionalHazards:
        return cast(ProportionalHazards, self._fitted.law)

    def _per_stratum(self, values: Floats) -> Any:
        strata = self._fitted.strata
        return pd.Series(values, index=list(strata)) if strata else float(values[0])

    @property
    def shape_(self) -> Any:
        """The Weibull shape; a Series if there are strata."""
        return self._per_stratum(self._law.weibull.shape)

    @property
    def scale_(self) -> Any:
        """The Weibull scale at the training fleet's mean log-risk; a Series if there are strata."""
        return self._per_stratum(np.exp(np.minimum(self._law.weibull.log_scale, 709)))

    @property
    def partial_log_likelihood_(self) -> float:
        """On the training fleet."""
        return self._fitted.statistics["partial_log_likelihood"]

    def partial_log_likelihood(self, fleet: Fleet) -> float:
        """The log partial likelihood of `fleet`, in its own risk sets. Higher is better."""
        require_fleet(fleet)
        require_exact_failures(fleet, "The partial likelihood")
        context = self._fitted.track(fleet).context
        ties = self._settings().get("ties", "efron")
        sets = RiskSets(
            fleet.start, fleet.stop, fleet.event, fleet.weight, context[:, 1].astype(int), ties
        )
        return sets.log_likelihood(context[:, 0])
