"""The Weibull distribution, and the Weibull proportional-hazards model."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp
from survnet.errors import listing, warn
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Pipeline, RegimeColumns, prepare
from survnet.features.scaling import Scaling
from survnet.fleet.fleet import Fleet
from survnet.hazard.baselines import WeibullFit
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.hazard.network import Network
from survnet.hazard.newton import LinearFit, fit_linear, pilot_sample
from survnet.models.base import Learnt
from survnet.models.linear import Z_95, LinearModel, coefficient_statistics
from survnet.models.proportional import (
    Baseline,
    ProportionalHazards,
    ProportionalModel,
    as_baseline,
    complete_law,
    fitting_rows,
    weibull_per_stratum,
    with_movement,
)


@dataclass(eq=False)
class Weibull(ProportionalModel):
    """Two parameters and age only, by maximum likelihood; one pair per stratum."""

    kind: ClassVar[str] = "weibull"

    def _fit_strata(self, spells: Fleet) -> list[WeibullFit]:
        return weibull_per_stratum(spells, np.zeros(len(spells)))

    def _learn(self, fleet: Fleet) -> Learnt:
        spells, _ = fleet.spells()
        fits = self._fit_strata(spells)
        law = ProportionalHazards(Network.linear(np.zeros(0)), 0.0, as_baseline(fits))
        sets = RiskSets.of(spells)
        statistics = {
            "log_likelihood": sum(fits[own].log_likelihood for own in np.unique(sets.slot_strata)),
            "partial_log_likelihood": sets.log_likelihood(np.zeros(len(spells))),
            "log_covariance": np.array([fit.covariance for fit in fits]),
        }
        return Pipeline(), law, statistics

    @property
    def log_likelihood_(self) -> float:
        return self._fitted.statistics["log_likelihood"]

    def summary(self) -> pd.DataFrame:
        """Shape and scale, with standard errors and log-normal 95% intervals."""
        weibull = self._law.weibull
        logs = np.column_stack([np.log(weibull.shape), weibull.log_scale]).ravel()
        spread = np.sqrt(self._fitted.statistics["log_covariance"][:, [0, 1], [0, 1]]).ravel()
        suffixes = [f" [{level}]" for level in self._fitted.strata] or [""]
        return pd.DataFrame(
            {
                "estimate": bounded_exp(logs),
                "se": bounded_exp(logs) * spread,
                "q025": bounded_exp(logs - Z_95 * spread),
                "q975": bounded_exp(logs + Z_95 * spread),
            },
            index=[name + suffix for suffix in suffixes for name in ("shape", "scale")],
        )


@dataclass(eq=False, kw_only=True)
class WeibullPH(LinearModel):
    """A linear log-risk, by Newton's method on the partial likelihood, over a Weibull baseline.

    Args:
        dynamic: Follow the covariates row by row. False takes each unit's whole-life mean.
        ties: How failures at one time share their risk set.
        baseline: "breslow" assumes no shape.
        clustered: Standard errors that allow for dependence among one unit's rows.
        regimes: Covariates that define operating regimes, or "auto". Every numeric covariate is
            then standardised within its regime.
        history: Add each numeric covariate's exponential means, trends and drift.
    """

    kind: ClassVar[str] = "weibull-ph"

    dynamic: bool = True
    ties: Ties = "efron"
    baseline: Baseline = "weibull"
    clustered: bool = False
    regimes: RegimeColumns = ()
    history: bool = False

    def _maximise(
        self,
        fleet: Fleet,
        sets: RiskSets,
        scaling: Scaling,
        columns: NamedColumns,
        rows: Ints | int,
    ) -> tuple[LinearFit, Floats]:
        """The fit, and every row's score."""
        needed = rows
        if sets.used.mean() < 0.7:  # rows at risk at no failure time are not worth carrying along
            fleet = replace(fleet, covariates={}).take(sets.used)
            needed = np.flatnonzero(sets.used) if isinstance(rows, int) else rows[sets.used]
            sets = RiskSets.of(fleet, self.ties)
        pilot, inputs = pilot_sample(fleet, sets.used, self.ties), scaling.matrix(columns, needed)
        clusters = fleet.groups[fleet.codes] if self.clustered else None
        fit = fit_linear(sets, inputs, clusters, pilot=pilot)
        if needed is rows:
            return fit, inputs @ fit.coef
        return fit, scaling.through(lambda some: some @ fit.coef, columns, rows)

    def _learn(self, fleet: Fleet) -> Learnt:
        pipeline, fleet, columns = prepare(
            fleet, unit_means=not self.dynamic, regimes=self.regimes, history=self.history
        )
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        sets = RiskSets.of(fleet, self.ties)
        fit, scores = self._maximise(fleet, sets, pipeline.scaling, columns, rows)
        if fit.diverging.any():
            warn(
                f"Separation: {listing(np.array(pipeline.scaling.names)[fit.diverging])} tells "
                "failures from survivors perfectly, so its coefficient has no finite best value. "
                "Check that it does not leak the outcome, or merge rare categories."
            )
        elif not fit.converged:
            warn("Newton's method did not converge. Look for extreme covariate values.")
        law = complete_law(Network.linear(fit.coef), scores, fleet, sets, self.baseline)
        law = with_movement(law, scores, fleet, pipeline, columns)
        statistics = coefficient_statistics(
            pipeline.scaling, fit.coef, fit.covariance, fit.identified
        )
        return pipeline, law, {**statistics, "partial_log_likelihood": fit.log_likelihood}
