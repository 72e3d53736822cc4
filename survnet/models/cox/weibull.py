"""The Weibull distribution, and the Weibull proportional-hazards model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp
from survnet.errors import listing
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Pipeline, RegimeColumns, prepare
from survnet.features.scaling import Scaling
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wild import wild_rows
from survnet.hazard.baselines import WeibullFit
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.hazard.network import Network
from survnet.hazard.newton import LinearFit, fit_linear, pilot_sample
from survnet.models.contract.fitted import strata_levels
from survnet.models.contract.life_limits import LifeLikelihood, log_ages
from survnet.models.contract.model import Learnt
from survnet.models.contract.new_units import Limits, hazard_from_new, log_hazard_limits
from survnet.models.cox.curve_spread import curve_spread
from survnet.models.cox.linear import Z_95, LinearModel, coefficient_statistics
from survnet.models.cox.proportional import (
    Baseline,
    ProportionalHazards,
    ProportionalModel,
    as_baseline,
    complete_law,
    fitting_rows,
    weibull_per_stratum,
    with_movement,
)
from survnet.notices import doubt
from survnet.settings import Positive
from survnet.storage import Later, resolved


def _of_known_shape(spells: Fleet, shape: float) -> WeibullFit:
    oldest = spells.stop.max()
    failures = spells.counts()["failures"]
    exposure = spells.weight @ ((spells.stop / oldest) ** shape - (spells.start / oldest) ** shape)
    if not failures:
        doubt(
            "no failures",
            "Nothing has failed, so the scale is only a lower limit, at 63% confidence.",
        )
    log_scale = np.log(oldest) + np.log(exposure / (failures or 1)) / shape
    log_ages = np.log(spells.stop[spells.event])
    log_hazards = np.log(shape) + (shape - 1) * log_ages - shape * log_scale
    likelihood = spells.weight[spells.event] @ log_hazards - failures
    covariance = np.diag([0, 1 / ((failures or 1) * shape**2)])
    return WeibullFit(shape, float(log_scale), float(likelihood), covariance)


@dataclass(eq=False)
class Weibull(ProportionalModel):
    """Two parameters and age only, by maximum likelihood; one pair per stratum.

    Args:
        shape: Take it as known, for few failures or none (Weibayes). With none, the scale is
            that at which one would have been expected: its 63% lower limit.
    """

    kind: ClassVar[str] = "weibull"
    weighs_counts: ClassVar[bool] = True

    shape: Positive | None = None

    @property
    def needs_failures(self) -> bool:  # type: ignore[override]
        return self.shape is None

    def _fit_strata(self, spells: Fleet) -> list[WeibullFit]:
        return weibull_per_stratum(spells, np.zeros(len(spells)))

    def learn(self, fleet: Fleet) -> Learnt:
        spells, _ = fleet.spells()
        levels, strata = strata_levels(spells)
        groups = [spells.take(strata == index) for index in range(len(levels))] or [spells]
        fits = (
            self._fit_strata(spells)
            if self.shape is None
            else [_of_known_shape(group, self.shape) for group in groups]
        )
        law = ProportionalHazards(Network.linear(np.zeros(0)), 0.0, as_baseline(fits))
        failures = [group.counts()["failures"] for group in groups]

        def likelihoods() -> tuple[LifeLikelihood, ...]:
            lives = (group if group.event.any() else spells for group in groups)
            return tuple(LifeLikelihood.of(log_ages(group), "weibull") for group in lives)

        def partial_likelihood() -> float:
            rows = spells.expanded()
            return RiskSets.of(rows).log_likelihood(np.zeros(len(rows))) if any(failures) else 0.0

        statistics = {
            "failures": np.array(failures),
            "likelihoods": Later(likelihoods) if self.shape is None else (),
            "log_likelihood": sum(
                fit.log_likelihood for fit, count in zip(fits, failures, strict=True) if count
            ),
            "partial_log_likelihood": Later(partial_likelihood),
            "log_covariance": np.array([fit.covariance for fit in fits]),
        }
        return Pipeline(), law, statistics

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        """From the likelihood ratio; or with a known shape, the exact limits of a Poisson count."""
        from scipy.special import gammaincinv

        statistics = self.fitted_.statistics
        stratum = self.fitted_.strata_of(new)[0]
        if "likelihoods" not in statistics:  # a file of format 1
            return super().curve_limits(new, confidence)
        if self.shape is None:
            return resolved(statistics["likelihoods"])[stratum].limits(confidence)
        count = statistics["failures"][stratum]
        tail = (1 - confidence) / 2
        most = gammaincinv(count + 1, 1 - tail)
        fewest = gammaincinv(count, tail) if count else 0
        hazard = hazard_from_new(self.fitted_, new)
        return lambda ages: np.exp(-np.outer([most, fewest], hazard(ages)) / (count or 1))

    @property
    def log_likelihood_(self) -> float:
        return self.fitted_.statistics["log_likelihood"]

    def summary(self) -> pd.DataFrame:
        """Shape and scale, with standard errors and log-normal 95% intervals."""
        weibull = self._law.weibull
        logs = np.column_stack([np.log(weibull.shape), weibull.log_scale]).ravel()
        spread = np.sqrt(self.fitted_.statistics["log_covariance"][:, [0, 1], [0, 1]]).ravel()
        suffixes = [f" [{level}]" for level in self.fitted_.strata] or [""]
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
        baseline: "breslow" and "efron" assume no shape. Under heavy ties, Efron's steps are truer.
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
        needed, is_sample = rows, fleet.columns.sampling_weights
        if sets.used.mean() < 0.7:  # rows at risk at no failure time are not worth carrying along
            fleet = replace(fleet, covariates={}).take(sets.used)
            needed = np.flatnonzero(sets.used) if isinstance(rows, int) else rows[sets.used]
            sets = RiskSets.of(fleet, self.ties)
        pilot = pilot_sample(fleet, sets.used, self.ties)
        inputs = scaling.matrix(columns, needed)
        clusters = fleet.groups[fleet.codes] if self.clustered or is_sample else None
        fit = fit_linear(sets, inputs, clusters, pilot=pilot)
        if needed is rows:
            return fit, inputs @ fit.coef
        return fit, scaling.through(lambda some: some @ fit.coef, columns, rows)

    def learn(self, fleet: Fleet) -> Learnt:
        pipeline, fleet, columns = prepare(
            fleet, unit_means=not self.dynamic, regimes=self.regimes, history=self.history
        )
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        sets = RiskSets.of(fleet, self.ties)
        fit, scores = self._maximise(fleet, sets, pipeline.scaling, columns, rows)
        # A wild value flattens the likelihood too, since it shrinks all others once scaled.
        diverging = np.array(pipeline.scaling.names)[fit.diverging]
        if separating := [name for name in diverging if not wild_rows(columns[name]).size]:
            doubt(
                "separation",
                f"Separation: {listing(separating)} tells "
                "failures from survivors perfectly, so its coefficient has no finite best value. "
                "Check that it does not leak the outcome, or merge rare categories.",
                listing(separating),
            )
        elif diverging.size or not fit.converged:
            doubt("not converged", "The fit did not converge. Look for extreme covariate values.")
        law = complete_law(Network.linear(fit.coef), scores, fleet, sets, self.baseline)
        law = with_movement(law, scores, fleet, pipeline, columns)
        statistics = coefficient_statistics(
            pipeline.scaling, fit.coef, fit.covariance, fit.identified, pipeline.inputs_of_history
        )
        statistics["partial_log_likelihood"] = fit.log_likelihood
        spread = partial(
            curve_spread,
            fleet,
            pipeline.scaling,
            columns,
            rows,
            fit,
            law.weibull.shape,
            self.baseline,
        )
        return pipeline, law, statistics | {"curve_spread": Later(spread)}

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        """Normal limits on log H, with the errors of both the coefficients and the baseline."""
        fitted = self.fitted_
        if "curve_spread" not in fitted.statistics:  # a file of format 1
            return super().curve_limits(new, confidence)
        spread = resolved(fitted.statistics["curve_spread"])[fitted.strata_of(new)[0]]
        inputs = fitted.pipeline.scaling.matrix(fitted.pipeline.derive(new, {}).at_start, 1)[0]
        hazard = hazard_from_new(fitted, new)
        return lambda ages: log_hazard_limits(hazard(ages), spread.error(inputs, ages), confidence)
