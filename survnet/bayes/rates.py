"""The Gamma-Poisson failure rate, pooled or hierarchical (BahooToroody's thesis, chapter 2)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from survnet.arrays import Floats, chunks
from survnet.bayes.base import BayesianModel, describe, thinned, wide_exp
from survnet.bayes.laws import SteadyRate
from survnet.bayes.posterior import Posterior
from survnet.bayes.priors import GAMMA, LOG_NORMAL, Prior, Priors, checked_priors
from survnet.bayes.sampler import CHAINS, Draws
from survnet.errors import SurvnetError
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import strata_levels
from survnet.models.contract.model import Learnt
from survnet.reading.route import fleet_of_rows
from survnet.tables.cells.columns import Table, as_label

JEFFREYS = (0.5, 0.0)
_MEAN_RATE_LOG_SD = 3.0
_SPREAD_PRIOR = (float(np.log(0.5)), 1.0)
_SMALLEST_RATE = 1e-140


@dataclass(frozen=True)
class _Sources:
    names: list[str]
    failures: Floats
    exposure: Floats
    copies: Floats
    """How many like sources each stands for."""

    @classmethod
    def of(cls, fleet: Fleet) -> Self:
        names, codes = strata_levels(fleet)
        failures = fleet.event * fleet.weight
        exposure = fleet.exposure
        if names:
            return cls(
                list(names),
                np.bincount(codes, failures),
                np.bincount(codes, exposure),
                np.ones(len(names)),
            )
        group = fleet.groups[fleet.codes]
        first = np.unique(fleet.groups, return_index=True)[1]
        copies = fleet.weight[fleet.first[first]]
        labels = (fleet.units if fleet.assets is None else fleet.assets)[first]
        failures, exposure = (
            np.bincount(group, per_row) / copies for per_row in (failures, exposure)
        )
        return cls(list(map(as_label, labels)), failures, exposure, copies)


@dataclass(eq=False, kw_only=True)
class ConstantRate(BayesianModel):
    """Perfect repair. Each source has its own constant rate, drawn from one Gamma distribution.

    The sources are the strata if there are any, and otherwise the units. Predictions are for a
    source not seen before; `sources_` has each one's own rate.

    Args:
        hierarchical: False, or a single source, gives one pooled rate, in closed form.
        priors: `mean_rate`, and `spread` (the deviation of the rates over their mean), take
            `median` and `log_sd`. The pooled `rate` takes a Gamma's `shape` and `rate`.
    """

    kind: ClassVar[str] = "bayes-rate"
    follows_age: ClassVar[bool] = False

    hierarchical: bool = True
    priors: Priors | None = None

    def fit_counts(
        self, failures: Sequence[float], exposure: Sequence[float], sources: Sequence[object] = ()
    ) -> Self:
        """Learn from each source's number of failures and its time at risk."""
        names = list(sources) or list(range(1, len(failures) + 1))
        if not len(failures) == len(exposure) == len(names):
            raise SurvnetError("Give one count, one exposure and one name for each source.")
        given = {"source": names, "failures": list(failures), "exposure": list(exposure)}
        table = Table(pd.DataFrame(given, index=range(1, len(names) + 1)), "source")
        counts = table.numbers("failures")
        time = table.numbers("exposure")
        table.check("failures", (counts < 0) | (counts % 1 > 0), "{} is no count. Correct it.")
        table.check("exposure", time <= 0, "the exposure {} is not above 0. Correct it.")
        # So many failures in so much time is that many like rows, each with its part of the time.
        weight = np.maximum(counts, 1)
        frame = pd.DataFrame({"source": names, "t": time / weight, "w": weight, "e": counts > 0})
        return self.fit(fleet_of_rows(frame, time="t", event="e", weight="w", strata="source"))

    def learn(self, fleet: Fleet) -> Learnt:
        sources = _Sources.of(fleet)
        failures = fleet.counts()["failures"]
        exposure = float(fleet.exposure.sum())
        fit = self._hierarchy if self.hierarchical and sources.copies.sum() > 1 else self._pooled
        statistics = fit(sources, failures, exposure)
        statistics["sources"] = {
            "names": sources.names,
            "failures": sources.failures,
            "exposure": sources.exposure,
        }
        if failures:
            statistics["pooled_rate"] = failures / exposure
        return Pipeline(), SteadyRate(statistics.pop("predicted")), statistics

    def _pooled(self, sources: _Sources, failures: float, exposure: float) -> dict[str, Any]:
        from scipy import special, stats

        before = checked_priors(self.priors, {"rate": GAMMA}).get("rate", JEFFREYS)
        shape = before[0] + failures
        rate = before[1] + exposure
        exact = stats.gamma(shape, scale=1 / rate)
        values = exact.rvs((CHAINS, self.draws // CHAINS), np.random.default_rng(self.seed))
        values = np.maximum(values, _SMALLEST_RATE)
        quantities = {"rate": values, "mean_time_to_failure": 1 / values}
        draws = Draws(values[..., None], values)
        statistics = describe(quantities, draws, {"rate": before[0] / shape}, failures)
        limits = np.maximum(exact.interval(0.95), _SMALLEST_RATE)
        statistics["table"][0, :4] = exact.mean(), exact.std(), *limits
        statistics["table"][1, 2:4] = 1 / limits[::-1]
        if shape > 2:
            statistics["table"][1, :2] = rate / (shape - 1) * np.array([1, (shape - 2) ** -0.5])
        at_mean = failures * np.log(exact.mean()) - exact.mean() * exposure
        effective = 2 * failures * (np.log(shape) - special.digamma(shape))
        return statistics | {"predicted": exact.mean(), "dic": 2 * float(effective - at_mean)}

    def _hierarchy(self, sources: _Sources, failures: float, exposure: float) -> dict[str, Any]:
        from scipy.special import gammaln

        usual = (failures + 0.5) / exposure
        pairs, which = np.unique([sources.failures, sources.exposure], axis=1, return_inverse=True)
        count = pairs[0]
        expected = pairs[1] * usual
        copies = np.bincount(which.ravel(), sources.copies)

        def negative_binomial(log_mean: Floats, log_spread: Floats) -> Floats:
            """Of the failure times, with each source's own rate integrated out."""
            shape = np.exp(np.minimum(-2 * log_spread, 16))
            logs = gammaln(count + shape) - gammaln(shape) + count * (log_mean - np.log(shape))
            return copies * (logs - (count + shape) * np.log1p(np.exp(log_mean) * expected / shape))

        given = checked_priors(self.priors, {"mean_rate": LOG_NORMAL, "spread": LOG_NORMAL})
        median, log_sd = given.get("mean_rate", (np.log(usual), _MEAN_RATE_LOG_SD))
        prior = Prior(2)
        prior.normal(0, median - np.log(usual), log_sd)
        prior.normal(1, *given.get("spread", _SPREAD_PRIOR))
        posterior = Posterior(np.ones((len(count), 1)), negative_binomial, prior)
        draws = posterior.sample(np.zeros(2), self.method, self.draws, self.seed)
        mean = usual * wide_exp(draws.values[..., 0])
        spread = wide_exp(draws.values[..., 1])
        new = mean * spread**2 * np.random.default_rng(self.seed).gamma(spread**-2)
        quantities = {
            "rate": new,
            "mean_rate": mean,
            "spread": spread,
            "mean_time_to_failure": 1 / np.maximum(mean, _SMALLEST_RATE),
        }
        shares = dict(
            zip(("mean_rate", "spread"), posterior.prior_share(draws, np.eye(2)), strict=True)
        )
        statistics = describe(quantities, draws, shares, failures)
        statistics["table"][0, 0] = mean.mean()  # the same mean, without the last draw's noise
        dic = posterior.deviance_criterion(draws) - 2 * failures * np.log(usual)
        return statistics | {"predicted": float(mean.mean()), "dic": float(dic)}

    def summary(self) -> pd.DataFrame:
        """The posterior, beside the pooled maximum-likelihood answer. `rate` is a new source's."""
        table = super().summary()
        rate = self.fitted_.statistics.get("pooled_rate")
        if rate is None:
            return table
        best = {"rate": rate, "mean_rate": rate, "spread": 0.0, "mean_time_to_failure": 1 / rate}
        return table.assign(maximum_likelihood=pd.Series(best))

    @property
    def sources_(self) -> pd.DataFrame:
        """Per source: its own maximum-likelihood rate, and its posterior with a 95% interval."""
        sources = self.fitted_.statistics["sources"]
        draws = self.draws_
        failures = sources["failures"]
        exposure = sources["exposure"]
        table = pd.DataFrame(
            {"failures": failures, "exposure": exposure, "maximum_likelihood": failures / exposure},
            pd.Index(sources["names"], name="source"),
        )
        if "spread" not in draws:
            return table.assign(**self.summary().loc["rate", ["mean", "q025", "q975"]])
        wanted = int(np.clip(2e6 / len(table), 200, 20_000))
        some = thinned(np.tile(draws[["mean_rate", "spread"]], (5, 1)), wanted)
        shape = some[:, 1:] ** -2
        generator = np.random.default_rng(self.seed)
        parts = []
        for chunk in chunks(len(table), 1000):
            own_shape = shape + failures[chunk]
            own_rate = shape / some[:, :1] + exposure[chunk]
            limits = np.quantile(generator.gamma(own_shape) / own_rate, [0.025, 0.975], axis=0)
            parts.append(np.vstack([(own_shape / own_rate).mean(axis=0), limits]))
        return table.assign(**dict(zip(("mean", "q025", "q975"), np.hstack(parts), strict=True)))
