"""The Bayesian Weibull life and power-law process (BahooToroody's thesis, chapters 2 and 3)."""

from dataclasses import dataclass
from math import lgamma
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.bayes.base import credible, wide_exp
from survnet.bayes.laws import PosteriorLife
from survnet.bayes.life import LOG_LIFE_PRIOR, LOG_SIGMA_PRIOR, LifeModel
from survnet.bayes.priors import LOG_NORMAL, Prior, Priors, checked_priors
from survnet.bayes.rates import ConstantRate
from survnet.errors import SurvnetError
from survnet.features.design import Design
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.baselines import fit_weibull, power_increment
from survnet.models.contract.model import Learnt
from survnet.settings import positive

_log_gamma = np.vectorize(lgamma)


def _mean_life(log_scale: Floats, shape: Floats) -> Floats:
    return wide_exp(log_scale + _log_gamma(1 + 1 / shape))


@dataclass(eq=False, kw_only=True)
class Weibull(LifeModel):
    """A Weibull life from age alone. It takes inspection intervals, and fleets with no failure.

    Args:
        priors: `shape` and `scale` each take `median` and `log_sd`.
    """

    kind: ClassVar[str] = "bayes-weibull"
    _recurrent: ClassVar[bool] = False

    priors: Priors | None = None

    def learn(self, fleet: Fleet) -> Learnt:
        pipeline, law, statistics = self._learn_lives(
            fleet, (), "weibull", recurrent=self._recurrent
        )
        if fleet.last_ok is None and fleet.event.any():
            arrays = (fleet.start, fleet.stop, fleet.event, fleet.weight, np.zeros(len(fleet)))
            if not (best := fit_weibull(*arrays)).at_bound:
                log_scale, shape = np.array([[best.log_scale], [best.shape]])
                values = (wide_exp(log_scale), shape, _mean_life(log_scale, shape))
                statistics["maximum_likelihood"] = np.concatenate(values)
        return pipeline, law, statistics

    def _prior(self, design: Design, reference: float) -> Prior:
        given = checked_priors(self.priors, {"shape": LOG_NORMAL, "scale": LOG_NORMAL})
        prior = Prior(2)
        scale = given.get("scale")
        shape = given.get("shape")
        prior.normal(0, *((scale[0] - np.log(reference), scale[1]) if scale else LOG_LIFE_PRIOR))
        # A process is as likely to improve as to wear out; a life more often wears out.
        usual = (0.0, 1.0) if self._recurrent else LOG_SIGMA_PRIOR
        prior.normal(1, *((-shape[0], shape[1]) if shape else usual))
        return prior

    def _quantities(self, law: PosteriorLife, points: Floats) -> dict[str, Floats]:
        log_scale = points[..., 0] + np.log(law.reference)
        shape = wide_exp(-points[..., 1])
        first = "mean_time_to_first" if self._recurrent else "mean_life"
        return {"scale": wide_exp(log_scale), "shape": shape, first: _mean_life(log_scale, shape)}

    def summary(self) -> pd.DataFrame:
        """The posterior, beside the maximum-likelihood answer where there is one."""
        best = self.fitted_.statistics.get("maximum_likelihood")
        table = super().summary()
        return table if best is None else table.assign(maximum_likelihood=best)


@dataclass(eq=False, kw_only=True)
class PowerLawProcess(Weibull):
    """Minimal repair: `(age / scale) ** shape` failures are expected by each age.

    The time to the first failure is Weibull, so `b_life` gives its quantiles.
    """

    kind: ClassVar[str] = "bayes-power-law"
    takes_intervals: ClassVar[bool] = False
    _recurrent: ClassVar[bool] = True

    def failures_between(self, start: float, stop: float) -> dict[str, float]:
        """One system's expected failures between two ages, and 95% limits on their `count`."""
        from scipy.stats import poisson

        if positive("stop", stop) <= positive("start", start, or_zero=True):
            raise SurvnetError(f"stop, {stop:g}, must come after start, {start:g}.")
        shape, scale = self.draws_[["shape", "scale"]].to_numpy().T
        expected = power_increment(np.array(start), np.array(stop), shape, -shape * np.log(scale))
        expected = np.minimum(expected, 1e12)
        levels = np.random.default_rng(self.seed).random((10, len(expected)))
        low, high = np.quantile(
            poisson.ppf(levels, expected), [0.025, 0.975], method="inverted_cdf"
        )
        of_the_mean = {name: float(value) for name, value in credible(expected).items()}
        return of_the_mean | {"count_q025": float(low), "count_q975": float(high)}


def compare_repair(fleet: Fleet, *, seed: int = 0) -> pd.DataFrame:
    """Perfect repair (a constant rate) against minimal repair (a power law), by both methods.

    `mean_time_to_failure` is from new. The Bayesian one is a median: its mean can be infinite.
    """
    models = {
        "perfect": ConstantRate(hierarchical=False, seed=seed).fit(fleet),
        "minimal": PowerLawProcess(seed=seed).fit(fleet),
    }
    rows: list[tuple[object, ...]] = []
    for repair, model in models.items():
        time = credible(model.draws_.iloc[:, -1].to_numpy())
        summary = model.summary()
        shape = summary.reindex(["shape"], fill_value=1.0).iloc[0]
        rows.append((repair, "Bayesian", shape["mean"], time["median"], time["q025"], time["q975"]))
        if "maximum_likelihood" in summary:
            best = (shape["maximum_likelihood"], summary["maximum_likelihood"].iloc[-1])
            rows.append((repair, "maximum likelihood", *best, np.nan, np.nan))
    columns = ["repair", "method", "shape", "mean_time_to_failure", "q025", "q975"]
    return pd.DataFrame(rows, columns=columns)
