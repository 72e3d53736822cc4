"""What a planner asks of any fitted process: residuals, bands, spares and overhaul ages."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, bounded_exp
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.fleet.table.lives import running_sum, runs_between_repairs
from survnet.models.contract.model import Model
from survnet.models.cox.linear import Z_95
from survnet.notices import remark
from survnet.repairable.differences import jacobian
from survnet.repairable.intensities import INTENSITIES, Intensity
from survnet.repairable.laws import expected_between
from survnet.settings import positive, probability

_LARGEST_LOG_VARIANCE = 9.0
# An overhaul age beyond this many times the oldest age seen is no plan.
_FURTHEST_OVERHAUL = 1e3


@dataclass(frozen=True)
class Estimates:
    """Per system, its level and form with their covariance."""

    points: Floats
    covariance: Floats
    offset: Floats
    """Per row, what its covariates add to the level. Their coefficients count as known."""
    shared: bool = False
    """Whether the systems have one error between them."""


def estimate_rows(
    intensity: Intensity, values: Floats, variances: Floats, edge: int | None, z: float = Z_95
) -> Floats:
    """Per parameter: estimate, standard error and 95% limits, log-normal for a positive one."""
    se = np.sqrt(np.maximum(variances, 0))
    estimate, low, high = (intensity.natural(values + side * z * se) for side in (0, -1, 1))
    rows = np.stack([estimate, np.where(intensity.logged, estimate, 1) * se, low, high], axis=-1)
    for index, limit in enumerate(() if edge is None else intensity.at_edges[edge]):
        if limit is not None:
            rows[index] = limit, np.inf, 0 if intensity.logged[index] else -np.inf, np.inf
    return rows


def report_boundaries(boundaries: tuple[str, ...]) -> None:
    if boundaries:
        remark(
            "on a boundary",
            f"The fit is on a boundary: {'; '.join(boundaries)}. The usual standard errors do not "
            "hold there, and a simpler model fits as well.",
        )


@dataclass(eq=False)
class ProcessModel(Model):
    def _estimates(self, fleet: Fleet) -> Estimates:
        raise NotImplementedError

    def summary(self) -> pd.DataFrame:
        """Estimates, standard errors and 95% intervals, and which are on a boundary."""
        statistics = self.fitted_.statistics
        columns = ["estimate", "se", "q025", "q975"]
        table = pd.DataFrame(statistics["table"], list(statistics["names"]), columns)
        return table.assign(boundary=np.isinf(table["se"]))

    @property
    def params_(self) -> dict[str, float]:
        """The intensity's parameters, in the data's time unit."""
        return dict(self.fitted_.statistics["params"])

    @property
    def boundary_(self) -> tuple[str, ...]:
        """In words, each boundary that the fit is on."""
        return self.fitted_.statistics["boundary"]

    @property
    def log_likelihood_(self) -> float:
        return self.fitted_.statistics["log_likelihood"]

    @property
    def aic_(self) -> float:
        return 2 * self.fitted_.statistics["parameters"] - 2 * self.log_likelihood_

    @property
    def bic_(self) -> float:
        """With the number of failures as the sample size."""
        size = self.fitted_.counts["failures"]
        return (
            float(np.log(size)) * self.fitted_.statistics["parameters"] - 2 * self.log_likelihood_
        )

    def _expected(self, points: Floats, start: Floats, stop: Floats) -> Floats:
        law: Any = self.fitted_.law
        return expected_between(law.intensity, law.reference, points, start, stop)

    def _known(self, fleet: Fleet) -> Estimates:
        require_fleet(fleet)
        return self._estimates(fleet)

    def residuals(self, fleet: Fleet) -> pd.DataFrame:
        """Per failure: the system's `failures` so far, those `expected` with a 95% band, and the
        `residual` expected since the one before, which is standard exponential if the model holds.
        """
        known = self._known(fleet)

        def per_row(points: Floats) -> Floats:
            return np.exp(known.offset) * self._expected(
                points[fleet.codes], fleet.start, fleet.stop
            )

        expected, spread = _with_log_variance(
            lambda points: running_sum(per_row(points), fleet.codes),
            known.points,
            known.covariance[fleet.codes],
        )
        table = pd.DataFrame(
            {
                "unit": fleet.units[fleet.codes],
                "time": fleet.stop,
                "failures": running_sum(fleet.event.astype(int), fleet.codes),
                "expected": expected,
                "q025": expected * np.exp(-Z_95 * np.sqrt(spread)),
                "q975": expected * np.exp(Z_95 * np.sqrt(spread)),
                "residual": running_sum(per_row(known.points), runs_between_repairs(fleet)),
            }
        )
        return table[fleet.event].reset_index(drop=True)

    def mean_squared_errors(self, fleet: Fleet) -> pd.Series:
        """Per system that failed, between its counted and its expected cumulative failures."""
        table = self.residuals(fleet)
        errors = np.square(table["failures"] - table["expected"])
        return errors.groupby(table["unit"], sort=False).mean().rename("mse")

    def spares(
        self, fleet: Fleet, horizon: float, *, confidence: float = 0.9, total: bool = False
    ) -> pd.DataFrame:
        """Per system, or in `total`, the failures `expected` in the next `horizon`.

        `low` and `high` bound the count, allowing for chance and for the error of the estimates.
        """
        from scipy.stats import nbinom

        known = self._known(fleet)
        tail = (1 - probability("confidence", confidence)) / 2
        age = fleet.stop[fleet.last]
        risk = np.exp(known.offset[fleet.last])
        ahead = age + positive("horizon", horizon)

        def each(points: Floats) -> Floats:
            return np.minimum(risk * self._expected(points, age, ahead), 1e15)

        mean, spread = _with_log_variance(each, known.points, known.covariance)
        table = pd.DataFrame({"unit": fleet.units, "age": age})
        doubt = mean**2 * np.expm1(spread)
        if total:
            table = pd.DataFrame({"systems": [fleet.counts()["units"]]})
            copies = fleet.weight[fleet.last]
            mean = np.array([copies @ mean])
            doubt = np.array([copies @ doubt])
            if known.shared:
                spread = _with_log_variance(
                    lambda points: np.array([copies @ each(points)]),
                    known.points,
                    known.covariance[:1],
                )[1]
                doubt = mean**2 * np.expm1(spread)
        mean = np.maximum(mean, 1e-100)
        size = mean**2 / np.maximum(doubt, 1e-7 * mean**2)
        share = np.minimum(size / (size + mean), 1 - 1e-15)
        low, high = (nbinom.ppf(level, size, share) for level in (tail, 1 - tail))
        return table.assign(expected=mean, low=low, high=high)

    def overhaul(self, fleet: Fleet, *, overhaul_cost: float, repair_cost: float) -> pd.DataFrame:
        """Per system, the age at which an overhaul to as good as new costs least per unit time.

        A system that is not wearing out enough has the `advice` "never", and an infinite age.
        """
        known = self._known(fleet)
        law = cast(Any, self.fitted_.law)
        ratio = positive("overhaul_cost", overhaul_cost) / positive("repair_cost", repair_cost)
        intensity = INTENSITIES[law.intensity]
        reference = law.reference
        level = known.points[:, 0] + known.offset[fleet.last]
        form = known.points[:, 1]

        def so_far(age: Floats) -> Floats:
            return self._expected(np.column_stack([level, form]), 0 * age, age * reference)

        def past_best(log_age: Floats) -> Floats:
            age = np.exp(log_age)
            marginal = bounded_exp(level + log_age + intensity.log_curve(age, form))
            return (marginal - so_far(age) > ratio) | (marginal > 1e200)

        low, high = np.full(len(level), -30.0), np.full(len(level), np.log(_FURTHEST_OVERHAUL))
        pays = past_best(high)
        for _ in range(50):
            middle = (low + high) / 2
            past = past_best(middle)
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        best = np.exp(high)
        age = fleet.stop[fleet.last]
        return pd.DataFrame(
            {
                "unit": fleet.units,
                "age": age,
                "advice": np.where(
                    pays, np.where(age >= best * reference, "now", "later"), "never"
                ),
                "overhaul_age": np.where(pays, best * reference, np.inf),
                "cost_rate": repair_cost * (pays * ratio + so_far(best)) / (best * reference),
                "extrapolated": pays & (best > 1),
            }
        )


def _with_log_variance(
    function: Callable[[Floats], Floats], points: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    """A positive function's values, and by the delta method the variances of their logarithms."""
    slopes = jacobian(lambda at: np.log(np.maximum(function(at), 1e-300)), points)
    variance = np.einsum("ni,nij,nj->n", slopes, covariance, slopes)
    return function(points), np.clip(variance, 0, _LARGEST_LOG_VARIANCE)


def system_table(systems: tuple[str, ...], intensity: str, rows: Floats) -> pd.DataFrame:
    """`rows` is (systems, parameters, 4), each from `estimate_rows`."""
    names = INTENSITIES[intensity].names
    index = pd.MultiIndex.from_product([systems, names], names=["unit", "parameter"])
    table = pd.DataFrame(rows.reshape(-1, 4), index, ["estimate", "se", "q025", "q975"])
    return table.assign(boundary=np.isinf(table["se"]))
