"""The non-homogeneous Poisson process, pooled or per system."""

from dataclasses import dataclass
from typing import Any, ClassVar, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError, listing
from survnet.features.design import Design, learn_design
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Learnt, NotFittedError, refuse_strata
from survnet.models.cox.linear import Z_95
from survnet.notices import remark
from survnet.repairable.base import (
    Estimates,
    ProcessModel,
    estimate_rows,
    report_boundaries,
    system_table,
)
from survnet.repairable.differences import jacobian
from survnet.repairable.intensities import INTENSITIES, Intensity, IntensityName
from survnet.repairable.laws import PoissonProcess, ProcessPerSystem
from survnet.repairable.pooled import PooledFit, fit_pooled
from survnet.tables.cells.columns import as_label

# A coefficient per standard deviation that is this uncertain has no finite best value.
_UNDETERMINED = 100.0


def _parameter_rows(intensity: Intensity, fit: PooledFit, reference: float) -> Floats:
    matrix, shift = intensity.to_user(reference)

    def own(point: Floats) -> Floats:
        return matrix @ [intensity.first(point[0], point[1]), point[1]] + shift

    slopes = jacobian(own, fit.point)
    variances = np.diag(slopes @ fit.covariance[:2, :2] @ slopes.T)
    return estimate_rows(intensity, own(fit.point), variances, fit.edge)


def _coefficient_rows(design: Design, fit: PooledFit) -> tuple[Floats, tuple[str, ...]]:
    se = np.sqrt(np.diag(fit.covariance)[2:])
    factor = design.scaling.factor
    lost = se > _UNDETERMINED
    coef = fit.coef[1:] * factor
    se = np.where(lost, np.inf, se * factor)
    words = f"{listing(np.array(design.names[1:])[lost])} is collinear or separates the failures"
    return np.column_stack([coef, se, coef - Z_95 * se, coef + Z_95 * se]), (words,) * bool(
        lost.any()
    )


@dataclass(eq=False)
class NHPP(ProcessModel):
    """Failures at an intensity that changes with age, and that a repair leaves as it was.

    A system whose last row is a failure is failure-truncated, and otherwise time-truncated.

    Args:
        intensity: Its form; see docs/repairable.md.
        per_system: Fit each system alone. New systems, and those that never failed, get the
            pooled fit, which `params_` and `summary` give.
        terms: Covariates that multiply the intensity, as for `bayes.LifeRegression`; None for
            all. The parameters are those at the covariates' means.
    """

    kind: ClassVar[str] = "nhpp"

    intensity: IntensityName = "power-law"
    per_system: bool = False
    terms: tuple[str, ...] | None = ()

    def learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, "NHPP")
        intensity = INTENSITIES[self.intensity]
        reference = float(fleet.stop.max())
        pipeline, design, matrix = learn_design(fleet, self.terms)
        if self.per_system and design.terms:
            raise SurvnetError("per_system takes no terms. Leave out one of the two.")
        fit = fit_pooled(intensity, fleet, reference, matrix)
        rows = _parameter_rows(intensity, fit, reference)
        (effects, lost) = _coefficient_rows(design, fit)
        statistics: dict[str, Any] = {
            "names": (*intensity.names, *design.names[1:]),
            "table": np.vstack([rows, effects]),
            "params": dict(zip(intensity.names, rows[:, 0].tolist(), strict=True)),
            "log_likelihood": fit.log_likelihood,
            "parameters": len(rows) + len(effects),
            "boundary": (() if fit.edge is None else (intensity.edges[fit.edge],)) + lost,
            "covariance": fit.covariance[None, :2, :2],
        }
        law = PoissonProcess(self.intensity, reference, design, fit.coef, fit.form)
        if self.per_system:
            law = self._separately(fleet, law, statistics)
        report_boundaries(statistics["boundary"])
        return pipeline, law, statistics

    def _separately(
        self, fleet: Fleet, pooled: PoissonProcess, statistics: dict[str, Any]
    ) -> ProcessPerSystem:
        intensity = INTENSITIES[self.intensity]
        fits = {}
        for unit, first, last in zip(fleet.units, fleet.first, fleet.last, strict=True):
            if fleet.event[first : last + 1].any():
                system = fleet.take(np.arange(first, last + 1))
                fits[as_label(unit)] = fit_pooled(intensity, system, pooled.reference)
        if len(fits) < fleet.n_units:
            remark(
                "never failed",
                f"{fleet.n_units - len(fits)} system(s) never failed, and take the pooled fit.",
            )
        for edge, words in enumerate(intensity.edges):
            if stuck := [name for name, fit in fits.items() if fit.edge == edge]:
                statistics["boundary"] += (f"for {listing(stuck)}, {words}",)
        statistics["system_table"] = np.array(
            [_parameter_rows(intensity, fit, pooled.reference) for fit in fits.values()]
        )
        own_covariances = [fit.covariance for fit in fits.values()]
        statistics["covariance"] = np.concatenate([own_covariances, statistics["covariance"]])
        statistics["log_likelihood"] = sum(fit.log_likelihood for fit in fits.values())
        statistics["parameters"] *= len(fits)
        points = np.array([fit.point for fit in fits.values()])
        return ProcessPerSystem(**vars(pooled), systems=tuple(fits), points=points)

    @property
    def systems_(self) -> pd.DataFrame:
        """With `per_system`, the summary of each system that failed."""
        law = self.fitted_.law
        if not isinstance(law, ProcessPerSystem):
            raise NotFittedError("A pooled fit has no systems_. Fit with per_system=True.")
        return system_table(law.systems, law.intensity, self.fitted_.statistics["system_table"])

    def _estimates(self, fleet: Fleet) -> Estimates:
        law = cast(PoissonProcess, self.fitted_.law)
        covariance = self.fitted_.statistics["covariance"]
        context = self.fitted_.track(fleet).context
        if isinstance(law, ProcessPerSystem):
            system_covariance = covariance[law.positions(fleet)]
            return Estimates(context[fleet.last], system_covariance, np.zeros(len(fleet)))
        points = np.tile([law.coef[0], law.form], (fleet.n_units, 1))
        shared = np.repeat(covariance, fleet.n_units, axis=0)
        return Estimates(points, shared, context[:, 0] - law.coef[0], shared=True)
