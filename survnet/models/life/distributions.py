"""Exponential, Weibull, log-normal and log-logistic lives."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp
from survnet.errors import SurvnetError
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.distributions import FAMILIES, Family, LifeFit, fit_life, log_survival
from survnet.models.contract.fitted import Law, strata_levels
from survnet.models.contract.life_limits import LifeLikelihood, log_ages
from survnet.models.contract.model import Learnt, Model
from survnet.models.contract.new_units import Limits
from survnet.models.cox.linear import Z_95
from survnet.notices import doubt
from survnet.storage import stored


@stored("life-distribution")
@dataclass(frozen=True)
class LifeLaw(Law):
    """A context is the stratum's slope, and its z at age 1."""

    family: str
    lines: Floats

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return self.lines[strata]

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            before, after = (
                log_survival(self.family, context[:, 0] * np.log(age) + context[:, 1])
                for age in (start, stop)
            )
        return np.maximum(before - after, 0)


def _aic(family: str, fits: list[LifeFit]) -> float:
    parameters = len(fits) * (1 if family == "exponential" else 2)
    return 2 * parameters - 2 * sum(fit.log_likelihood for fit in fits)


@dataclass(eq=False)
class LifeDistribution(Model):
    """A life from age alone, by maximum likelihood; one per stratum.

    It takes late entry, counts, and failures that were found at inspections.

    Args:
        family: "best" fits all four, and keeps that with the lowest AIC.

    >>> import survnet
    >>> model = LifeDistribution().fit(survnet.datasets.simulate_fleet(300))
    >>> model.ranking_.index[-1]
    'exponential'
    """

    kind: ClassVar[str] = "life-distribution"
    takes_intervals: ClassVar[bool] = True
    weighs_counts: ClassVar[bool] = True

    family: Literal["best"] | Family = "best"

    def learn(self, fleet: Fleet) -> Learnt:
        spells = fleet.spells()[0]
        levels, strata = strata_levels(spells)
        groups = [spells.take(strata == index) for index in range(len(levels))] or [spells]
        for level, group in zip(levels, groups, strict=False):
            if not group.event.any():
                raise SurvnetError(
                    f"Stratum {level!r} has no failures. Merge it, or use Weibull(shape=)."
                )
        ages = list(map(log_ages, groups))
        families = FAMILIES if self.family == "best" else (self.family,)
        fits = {family: [fit_life(age, family) for age in ages] for family in families}
        sound = [family for family in families if all(fit.converged for fit in fits[family])]
        if not sound:
            raise SurvnetError(
                f"The failures are too few or too alike to settle a {self.family} life. Give its "
                "shape, as in Weibull(shape=2), or use a Bayesian model."
            )
        ranked = sorted(sound, key=lambda family: _aic(family, fits[family]))
        if ranked[0] != "exponential" and min(group.counts()["failures"] for group in groups) < 3:
            doubt(
                "shape unsettled",
                "Fewer than 3 failures cannot settle a shape. Give it, as in Weibull(shape=2).",
            )
        best = [
            LifeLikelihood.of(age, ranked[0], fit)
            for age, fit in zip(ages, fits[ranked[0]], strict=True)
        ]
        lines = np.array(
            [[fit.point[1], -fit.point[1] * np.log(fit.unit) - fit.point[0]] for fit in best]
        )
        statistics = {
            "families": tuple(ranked),
            "ranking": np.array(
                [
                    [sum(fit.log_likelihood for fit in fits[family]), _aic(family, fits[family])]
                    for family in ranked
                ]
            ),
            "likelihoods": tuple(best),
        }
        return Pipeline(), LifeLaw(ranked[0], lines), statistics

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        stratum = self.fitted_.strata_of(new)[0]
        return self.fitted_.statistics["likelihoods"][stratum].limits(confidence)

    @property
    def family_(self) -> str:
        """That which was kept."""
        return self.fitted_.statistics["families"][0]

    @property
    def ranking_(self) -> pd.DataFrame:
        """By `family`, the `log_likelihood` and the `aic`; the best first."""
        statistics = self.fitted_.statistics
        index = pd.Index(statistics["families"], name="family")
        return pd.DataFrame(statistics["ranking"], index, ["log_likelihood", "aic"])

    @property
    def log_likelihood_(self) -> float:
        return float(self.fitted_.statistics["ranking"][0, 0])

    @property
    def aic_(self) -> float:
        return float(self.fitted_.statistics["ranking"][0, 1])

    def summary(self) -> pd.DataFrame:
        """With standard errors and log-normal 95% intervals.

        The `scale` is exp of the location of log life. Its spread is `sigma` for a log-normal life,
        and for the others 1 / `shape`.
        """
        rows: dict[str, Any] = {}
        suffixes = [f" [{level}]" for level in self.fitted_.strata] or [""]
        for suffix, fit in zip(suffixes, self.fitted_.statistics["likelihoods"], strict=True):
            offset, slope = fit.point
            spread = ("sigma", -1) if fit.family == "log-normal" else ("shape", 1)
            logs = {
                spread[0]: (spread[1] * np.log(slope), [0, 1 / slope]),
                "scale": (np.log(fit.unit) + offset / slope, [1 / slope, -offset / slope**2]),
            }
            for name, (value, gradient) in list(logs.items())[fit.family == "exponential" :]:
                error = np.sqrt(np.array(gradient) @ fit.covariance @ gradient)
                estimate, low, high = bounded_exp(value + Z_95 * error * np.array([0, -1, 1]))
                rows[name + suffix] = estimate, estimate * error, low, high
        return pd.DataFrame.from_dict(rows, "index", columns=["estimate", "se", "q025", "q975"])
