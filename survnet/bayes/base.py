"""What the Bayesian lifetime models share: settings, summaries and notices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from annotated_types import Ge, Le

from survnet.arrays import Floats, bounded_exp
from survnet.bayes.sampler import CHAINS, Draws, Method
from survnet.models.contract.model import Model
from survnet.notices import doubt
from survnet.settings import Seed

COLUMNS = ("mean", "sd", "q025", "q975", "r_hat", "ess")
KEPT_PER_CHAIN = 1000
_NOTABLE_SHARE = 0.2


def wide_exp(exponent: Floats) -> Floats:
    """exp, held where squares of it still have a sum."""
    return bounded_exp(np.minimum(exponent, 300))


def credible(values: Floats) -> dict[str, Floats]:
    """The mean, median and 95% interval over the first axis."""
    low, middle, high = np.quantile(values, [0.025, 0.5, 0.975], axis=0)
    return {"mean": values.mean(axis=0), "median": middle, "q025": low, "q975": high}


def thinned(values: Floats, count: int, axis: int = 0) -> Floats:
    size = values.shape[axis]
    return values.take(np.linspace(0, size - 1, min(count, size)).astype(int), axis)


def describe(
    quantities: Mapping[str, Floats], draws: Draws, shares: Mapping[str, float], failures: float
) -> dict[str, Any]:
    """A fit's statistics, from each quantity's (chains, draws). Gives the notices that are due."""
    values = np.stack(list(quantities.values()), axis=-1)
    flat = values.reshape(-1, len(quantities))
    r_hat, ess = draws.diagnostics(values)
    converged = draws.converged(r_hat, ess)
    if not converged:
        doubt(
            "not converged",
            f"The sampler did not converge (R-hat up to {r_hat.max():.3f}, effective draws down "
            f"to {ess.min():.0f}{'' if draws.sound else ', unstable importance weights'}). Raise "
            'draws, set method="mcmc", drop a term or narrow the priors.',
        )
    notable = {name: share for name, share in shares.items() if share > _NOTABLE_SHARE}
    if notable or failures < 2:
        ranked = sorted((notable or shares).items(), key=lambda item: -item[1])[:6]
        parts = ", ".join(f"{share:.0%} for {name!r}" for name, share in ranked)
        cause = (
            f"There {'is one failure' if failures else 'are no failures'}"
            if failures < 2
            else "Failures are few, or terms are collinear or separate them perfectly"
        )
        doubt(
            "rests on the prior",
            f"{cause}, so part of the result rests on the prior: {parts}. Check the priors.",
        )
    low, high = np.quantile(flat, [0.025, 0.975], axis=0)
    return {
        "names": tuple(quantities),
        "table": np.column_stack([flat.mean(axis=0), flat.std(axis=0), low, high, r_hat, ess]),
        "draws": thinned(values, KEPT_PER_CHAIN, axis=1),
        "converged": converged,
        "prior_share": {name: float(share) for name, share in shares.items()},
    }


@dataclass(eq=False, kw_only=True)
class BayesianModel(Model):
    needs_failures: ClassVar[bool] = False

    seed: Seed = 0
    draws: Annotated[int, Ge(100 * CHAINS), Le(10**6)] = 16_000
    method: Method = "auto"

    def summary(self) -> pd.DataFrame:
        """Posterior means, deviations and 95% intervals, with R-hat and effective sample sizes."""
        statistics = self.fitted_.statistics
        return pd.DataFrame(statistics["table"], list(statistics["names"]), list(COLUMNS))

    @property
    def draws_(self) -> pd.DataFrame:
        """Up to 1,000 draws of each chain."""
        statistics = self.fitted_.statistics
        chains, each, width = statistics["draws"].shape
        index = pd.MultiIndex.from_product([range(chains), range(each)], names=["chain", "draw"])
        return pd.DataFrame(
            statistics["draws"].reshape(-1, width), index, list(statistics["names"])
        )

    @property
    def converged_(self) -> bool:
        """R-hat is at most 1.01 and there are 400 effective draws, for every row of the summary."""
        return self.fitted_.statistics["converged"]

    @property
    def prior_share_(self) -> pd.Series:
        """Per parameter, the share of its posterior precision that comes from the prior."""
        return pd.Series(self.fitted_.statistics["prior_share"], name="prior_share")

    @property
    def dic_(self) -> float:
        """The deviance information criterion. Lower is better."""
        return self.fitted_.statistics["dic"]
