"""How well a linear Cox model knows log H(t | x).

    Var log H = own(t) + (x - centre(t))' V (x - centre(t))

V is the coefficients' covariance, own(t) the baseline's variance were they known, and centre(t) the
covariates at which an error in them leaves H as it is (Tsiatis 1981).
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import TIME_TOLERANCE, Floats, Ints
from survnet.features.encoding import NamedColumns
from survnet.features.scaling import Scaling
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.newton import LinearFit, LinearLikelihood
from survnet.models.contract.fitted import strata_levels
from survnet.storage import stored

_MOST_STEPS = 2000


@stored("curve-spread")
@dataclass(frozen=True)
class CurveSpread:
    """Of one stratum, at some rising ages."""

    ages: Floats
    own: Floats
    centre: Floats
    covariance: Floats

    def error(self, inputs: Floats, ages: Floats) -> Floats:
        row = np.searchsorted(self.ages[1:], ages * (1 + TIME_TOLERANCE), "right")
        away = inputs - self.centre[row]
        return np.sqrt(self.own[row] + np.einsum("ni,ij,nj->n", away, self.covariance, away))


def _under_a_weibull(
    ages: Floats, inputs: Floats, weight: Floats, covariance: Floats, shape: float
) -> CurveSpread:
    """From the failing rows, whose log ages tell the hazard's level and its rise."""
    logs = np.log(ages)
    design = np.column_stack([np.ones(len(ages)), logs - logs.mean()])
    inverse = np.linalg.pinv((design.T * weight) @ design)
    spread = max(logs.std(), 1e-3)
    grid = spread * np.linspace(-12, 6, 361)
    # For a Weibull, the mean log age of the hazard up to t is log t - 1 / shape.
    at = np.column_stack([np.ones(len(grid)), grid - 1 / shape])
    centre = at @ inverse @ (design.T * weight) @ inputs
    variance = np.einsum("ni,ij,nj->n", at, inverse, at)
    return CurveSpread(np.exp(logs.mean() + grid), variance, centre, covariance)


def _in_steps(sets: RiskSets, inputs: Floats, fit: LinearFit, count: int) -> list[CurveSpread]:
    at = sets.evaluate(inputs @ fit.coef)
    means = LinearLikelihood(sets, inputs).means(at)
    steps = sets.mean_weight / (at.at_risk[sets.slot] * at.remaining)
    steps /= steps.max()
    spreads = []
    for stratum in range(count):
        in_stratum = sets.slot_strata[sets.slot] == stratum
        in_stratum = in_stratum if in_stratum.any() else ~in_stratum
        total = np.cumsum(steps[in_stratum])
        variance = np.cumsum(steps[in_stratum] ** 2 / sets.mean_weight[in_stratum]) / np.maximum(
            total**2, 1e-300
        )
        centre = (
            np.cumsum(steps[in_stratum, None] * means[in_stratum], axis=0)
            / np.maximum(total, 1e-300)[:, None]
        )
        kept = slice(None, None, in_stratum.sum() // _MOST_STEPS + 1)
        spreads.append(
            CurveSpread(
                sets.times[sets.slot][in_stratum][kept],
                variance[kept],
                centre[kept],
                fit.covariance,
            )
        )
    return spreads


def curve_spread(
    fleet: Fleet,
    scaling: Scaling,
    columns: NamedColumns,
    rows: Ints | int,
    fit: LinearFit,
    shapes: Floats,
    baseline: str,
) -> tuple[CurveSpread, ...]:
    """One per stratum."""
    levels, strata = strata_levels(fleet)
    rows = np.arange(rows) if isinstance(rows, int) else rows
    if baseline != "weibull":
        sets = RiskSets.of(fleet, "efron" if baseline == "efron" else "breslow")
        return tuple(_in_steps(sets, scaling.matrix(columns, rows), fit, len(levels) or 1))
    spreads = []
    for stratum in range(len(levels) or 1):
        failed = fleet.event & (strata == stratum)
        failed = failed if failed.any() else fleet.event
        inputs = scaling.matrix(columns, rows[failed])
        spreads.append(
            _under_a_weibull(
                fleet.stop[failed], inputs, fleet.weight[failed], fit.covariance, shapes[stratum]
            )
        )
    return tuple(spreads)
