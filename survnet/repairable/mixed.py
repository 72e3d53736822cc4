"""The mixed-effects non-homogeneous Poisson process (Mun, Kvam and Bae 2021)."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, cast

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError, suggestion
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Learnt, NotFittedError, refuse_strata
from survnet.notices import doubt
from survnet.repairable.base import (
    Estimates,
    ProcessModel,
    estimate_rows,
    report_boundaries,
    system_table,
)
from survnet.repairable.differences import jacobian
from survnet.repairable.histories import Histories
from survnet.repairable.intensities import INTENSITIES, Intensity, IntensityName
from survnet.repairable.laws import ProcessMixture, normal_lattice
from survnet.repairable.least_squares import as_points, fit_least_squares, predicted_systems
from survnet.repairable.marginal import fit_mixed, population_at
from survnet.repairable.pooled import PooledFit, fit_pooled
from survnet.repairable.quadrature import Population, Quadrature
from survnet.tables.cells.columns import as_label


@dataclass(frozen=True)
class _Found:
    """A fit by either method. Ages are in multiples of the reference."""

    mean: Floats
    root: Floats
    """The random effects on (first, form) are this times two standard normals."""
    typical: Floats
    """(first, form) as the intensity takes them, with `covariance` that of their estimates."""
    covariance: Floats
    log_likelihood: float
    converged: bool
    residual_variance: float = 0.0


def _by_likelihood(
    intensity: Intensity, systems: Histories, pooled: PooledFit, effects: Flags, reference: float
) -> _Found:
    fit = fit_mixed(intensity, systems, pooled, effects)
    population = population_at(intensity, fit.point)
    slopes = jacobian(lambda at: [population_at(intensity, at).first, at[1]], fit.point)
    mean = np.array([population.first, population.form])
    value = fit.log_likelihood - systems.copies @ systems.counts * np.log(reference)
    covariance = slopes @ fit.covariance @ slopes.T
    return _Found(mean, population.root, mean, covariance, value, fit.converged)


def _logged(intensity: Intensity, natural: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    slopes = 1 / np.where(intensity.logged, natural, 1)
    values = np.where(intensity.logged, -np.log(np.abs(slopes)), natural)
    return values, covariance * slopes[..., :, None] * slopes[..., None, :]


def _by_least_squares(
    intensity: Intensity, systems: Histories, pooled: PooledFit, effects: Flags, logs: bool
) -> _Found:
    if len(intensity.names) < 2 or len(systems.start) > len(systems):
        raise SurvnetError(
            "Least squares needs an intensity with two parameters, and systems watched without a "
            'break. Use method="likelihood".'
        )
    form = np.array(pooled.form if pooled.edge is None else np.clip(pooled.form, -3, 3))
    start = intensity.natural(np.array([intensity.first(pooled.coef[0], form), form]))
    fit = fit_least_squares(intensity, systems, start, effects, logs)
    typical, covariance = _logged(intensity, fit.mean, fit.covariance)
    quality = (fit.log_likelihood, fit.converged, fit.residual_variance)
    return _Found(fit.mean, fit.root, typical, covariance, *quality)


@dataclass(eq=False)
class MixedNHPP(ProcessModel):
    """Each system has its own intensity, whose parameters vary normally over the fleet.

    Predictions for a system follow its own record, by empirical Bayes.

    Args:
        intensity: Its form; see docs/repairable.md.
        random: The parameters that vary, on the log scale if they are positive. Default: all.
        covariance: "diagonal" makes the two effects independent.
        method: "least-squares" fits the cumulative counts, as the published tables do. Counts are
            not independent, so its intervals are too narrow. The same holds for "log-counts",
            which fits their logarithms; with `linear`, that is the paper's linear mixed model.
        linear: The power law as Eqs. 7-8 have it, with an `intercept` and a `slope` in log age.
    """

    kind: ClassVar[str] = "mixed-nhpp"

    intensity: IntensityName = "power-law"
    random: str | tuple[str, ...] | None = None
    covariance: Literal["general", "diagonal"] = "general"
    method: Literal["likelihood", "least-squares", "log-counts"] = "likelihood"
    linear: bool = False

    def _varying(self, intensity: Intensity) -> list[str]:
        names = intensity.names
        given = [self.random] if isinstance(self.random, str) else self.random
        for name in given or ():
            if name not in (*names, "both"):
                raise SurvnetError(f"random: there is no {name!r}. {suggestion(name, names)}")
        if given == ():
            raise SurvnetError("random names no parameter. Name one, or use NHPP.")
        return [name for name in names if given is None or name in given or "both" in given]

    def learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, "MixedNHPP")
        if self.linear and self.intensity != "power-law":
            raise SurvnetError("Only the power law has a linear form. Leave out linear.")
        if fleet.counts()["units"] < 2:
            raise SurvnetError("Random effects need at least two systems. Use NHPP.")
        key = "linear-power-law" if self.linear else self.intensity
        reference = float(fleet.stop.max())
        intensity = INTENSITIES[key]
        systems = Histories.of(fleet, reference)
        varying = self._varying(intensity)
        tied = len(varying) == 2 and self.covariance == "general"
        first, form = (name in varying for name in (*intensity.names, "")[:2])
        effects = np.array([form, tied, first])
        pooled = fit_pooled(intensity, fleet, reference)
        if self.method == "likelihood":
            found = _by_likelihood(intensity, systems, pooled, effects, reference)
        else:
            found = _by_least_squares(
                intensity, systems, pooled, effects, self.method == "log-counts"
            )
        if not found.converged:
            doubt(
                "not converged",
                "The mixed fit did not converge. Try fewer random effects, or another intensity.",
            )
        law = self._mixture(key, reference, found)
        statistics = self._statistics(law, found, varying, systems.copies.sum())
        statistics["parameters"] = (
            len(intensity.names) + int(effects.sum()) + (self.method != "likelihood")
        )
        values, covariance = self._posteriors(law, statistics, systems)[1]
        matrix, shift = intensity.to_user(reference)
        variances = np.einsum("ki,nij,kj->nk", matrix, covariance, matrix)
        statistics["systems"] = tuple(map(as_label, fleet.units))
        statistics["system_table"] = estimate_rows(
            intensity, values @ matrix.T + shift, variances, None
        )
        report_boundaries(statistics["boundary"])
        return Pipeline(), law, statistics

    def _mixture(self, key: str, reference: float, found: _Found) -> ProcessMixture:
        intensity = INTENSITIES[key]
        directions, sizes, _ = np.linalg.svd(found.root)
        lattice, log_weights = normal_lattice(int((sizes > 1e-9 * sizes[0]).sum()))
        # The decomposition's signs are arbitrary, and the lattice is not symmetric.
        directions *= np.where(directions[0] < 0, -1, 1)
        values = found.mean + lattice @ (directions * sizes).T
        if self.method == "likelihood":
            points = np.column_stack([intensity.level(*values.T), values[:, 1]])
        else:
            points = as_points(intensity, values)
        possible = np.isfinite(points).all(axis=1)
        return ProcessMixture(key, reference, points[possible], log_weights[possible])

    def _statistics(
        self, law: ProcessMixture, found: _Found, varying: list[str], systems: float
    ) -> dict[str, Any]:
        from scipy.special import stdtrit

        intensity = INTENSITIES[law.intensity]
        matrix, shift = intensity.to_user(law.reference)
        bounds = intensity.bounds if len(intensity.names) > 1 else ()
        beyond = [
            side * (found.typical[1] - bound) >= 0
            for side, bound in zip((-1, 1), bounds, strict=False)
        ]
        edge = beyond.index(True) if any(beyond) else None
        variances = np.diag(matrix @ found.covariance @ matrix.T)
        z = float(stdtrit(systems - 1, 0.975))
        rows = estimate_rows(intensity, matrix @ found.typical + shift, variances, edge, z)
        boundary = [] if edge is None else [intensity.edges[edge]]
        boundary += [
            f"the variance of {name!r} is at zero"
            for name, effect in zip(intensity.names, found.root, strict=False)
            if name in varying and not effect.any()
        ]
        if found.root[:, 0].all() and not found.root[0, 1]:
            boundary.append("the two effects are perfectly correlated")
        params = dict(zip(intensity.names, rows[:, 0].tolist(), strict=True))
        if self.linear:
            params |= {"scale": float(np.exp(-rows[0, 0] / rows[1, 0])), "shape": params["slope"]}
        root = matrix @ found.root * (1 if self.method == "likelihood" else np.exp(shift)[:, None])
        return {
            "names": intensity.names,
            "table": rows,
            "params": params,
            "log_likelihood": float(found.log_likelihood),
            "boundary": tuple(boundary),
            "effects": root @ root.T,
            "population": {
                "mean": found.mean,
                "root": found.root,
                "noise": found.residual_variance,
            },
        }

    def _posteriors(
        self, law: ProcessMixture, statistics: dict[str, Any], systems: Histories
    ) -> tuple[tuple[Floats, Floats], tuple[Floats, Floats]]:
        """Each system's means and covariances: of (level, form), and of (first, form)."""
        intensity = INTENSITIES[law.intensity]
        mean, root, noise = (statistics["population"][key] for key in ("mean", "root", "noise"))
        if self.method == "likelihood":
            population = Population(mean[0], mean[1], root[1, 0], root[0, 0], root[0, 1])
            means, spread = Quadrature(intensity, systems).posteriors(population, 21)
            return (means[:, :2], spread[:, :2, :2]), (means[:, :0:-1], spread[:, :0:-1, :0:-1])
        logs = self.method == "log-counts"
        per_system = _logged(
            intensity, *predicted_systems(intensity, systems, mean, root, noise, logs)
        )

        def as_point(values: Floats) -> Floats:
            return np.column_stack([intensity.level(*values.T), values[:, 1]])

        slopes = jacobian(as_point, per_system[0])
        return (as_point(per_system[0]), slopes @ per_system[1] @ slopes.swapaxes(1, 2)), per_system

    def _estimates(self, fleet: Fleet) -> Estimates:
        law = cast(ProcessMixture, self.fitted_.law)
        systems = Histories.of(fleet, law.reference)
        points, covariance = self._posteriors(law, self.fitted_.statistics, systems)[0]
        return Estimates(points, covariance, np.zeros(len(fleet)))

    @property
    def systems_(self) -> pd.DataFrame:
        """Each training system's empirical Bayes estimates."""
        statistics = self.fitted_.statistics
        law = cast(ProcessMixture, self.fitted_.law)
        return system_table(statistics["systems"], law.intensity, statistics["system_table"])

    @property
    def effects_(self) -> pd.DataFrame:
        """The covariance of the random effects: of the logs of positive parameters by likelihood,
        and of the parameters themselves by least squares."""
        names = list(self.fitted_.statistics["names"])
        return pd.DataFrame(self.fitted_.statistics["effects"], names, names)

    @property
    def residual_variance_(self) -> float:
        """Of the cumulative counts, by least squares."""
        if self.method == "likelihood":
            raise NotFittedError('A fit by method="likelihood" has no residual variance.')
        return self.fitted_.statistics["population"]["noise"]

    def summary(self) -> pd.DataFrame:
        """The typical system's parameters, and the deviation of each one's random effect."""
        table = super().summary().assign(effect_sd=np.sqrt(np.diag(self.effects_)))
        table["boundary"] |= np.array(
            [
                any(
                    f"{name!r}" in boundary or "correlated" in boundary
                    for boundary in self.boundary_
                )
                for name in table.index
            ]
        )
        return table
