"""Bayesian logistic regression of exceedance or failure (BahooToroody's thesis, chapter 4)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, cast

import numpy as np
import pandas as pd
from annotated_types import Ge, Le

from survnet.arrays import Floats, chunks, weighted_quantile
from survnet.bayes.base import BayesianModel, credible, describe, thinned
from survnet.bayes.laws import LogisticRate, representative
from survnet.bayes.posterior import Posterior
from survnet.bayes.priors import Prior, Priors, add_coefficients, checked_priors, coefficient_forms
from survnet.errors import SurvnetError
from survnet.fleet.fleet import Fleet, require_fleet
from survnet.models.base import Learnt, refuse_strata
from survnet.models.design import learn_design
from survnet.settings import Positive, probability

_INTERCEPT_SD = 5.0


@dataclass(eq=False)
class LogisticRegression(BayesianModel):
    """The log odds of an event within one step are `intercept + terms @ coefficients`.

    A longer row counts as several steps, with any event in its last.

    Args:
        terms: As for `LifeRegression`.
        lag: Take the readings of this many rows before; 1 gives tomorrow's event from today's.
        step: Default: the median length of a row.
        priors: `intercept`, a term or all `coefficients` take `mean` and `sd`.
    """

    kind: ClassVar[str] = "bayes-logistic"

    terms: tuple[str, ...] | None = None
    lag: Annotated[int, Ge(0), Le(1000)] = 0
    step: Positive | None = None
    priors: Priors | None = None

    def _learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, type(self).__name__)
        pipeline, design, matrix = learn_design(fleet, self.terms, self.lag)
        length = fleet.stop - fleet.start
        step = self.step or weighted_quantile(length[length > 0], fleet.weight[length > 0], 0.5)
        used = np.arange(len(fleet)) - fleet.first[fleet.codes] >= self.lag
        if not used.any():
            raise SurvnetError(f"No unit has more than {self.lag} row(s). Lower lag.")
        events = (fleet.event * fleet.weight)[used]
        trials = (np.maximum(length / step, fleet.event) * fleet.weight)[used]
        rows, which = np.unique(matrix[used], axis=0, return_inverse=True)
        events, trials = (np.bincount(which.ravel(), values) for values in (events, trials))
        start, prior = np.zeros(len(design.names)), Prior(len(design.names))
        start[0] = np.log((events.sum() + 0.5) / (trials.sum() - events.sum() + 0.5))
        given = checked_priors(self.priors, coefficient_forms(design))
        add_coefficients(prior, design, given, (start[0], _INTERCEPT_SD))
        posterior = Posterior(
            rows, lambda odds, _: events * odds - trials * np.logaddexp(0, odds), prior
        )
        draws = posterior.sample(start, self.method, self.draws, self.seed)
        points = draws.values.reshape(-1, len(start))
        coefficients = np.moveaxis(draws.values @ design.to_user().T, -1, 0)
        quantities = dict(zip(design.names, coefficients, strict=True))
        shares = dict(
            zip(design.names, posterior.prior_share(draws, design.to_user()), strict=True)
        )
        statistics = {
            **describe(quantities, draws, shares, events.sum()),
            "points": thinned(points, 4000),
            "dic": posterior.deviance_criterion(draws),
            "step": step,
        }
        law = LogisticRate(1 / step, design, representative(points, events.sum()))
        return pipeline, law, statistics

    def _design_and_draws(self, fleet: Fleet) -> tuple[Floats, Floats]:
        require_fleet(fleet)
        fitted = self._fitted
        columns = fitted.pipeline.derive(fleet, {}).at_start
        points = thinned(fitted.statistics["points"], int(np.clip(2e7 / len(fleet), 400, 4000)))
        return cast(LogisticRate, fitted.law).design.of(columns, len(fleet)), points

    def probability(self, fleet: Fleet) -> pd.DataFrame:
        """Per row, the `probability` of an event within one step, with its 95% interval."""
        design, points = self._design_and_draws(fleet)
        parts = [
            pd.DataFrame(credible(np.exp(-np.logaddexp(0, -points @ design[part].T))))
            for part in chunks(len(design), 500)
        ]
        table = pd.concat(parts, ignore_index=True).rename(columns={"mean": "probability"})
        table = table.assign(unit=fleet.units[fleet.codes], time=fleet.stop)
        return table[["unit", "time", "probability", "q025", "q975"]]

    def count_quantiles(
        self, fleet: Fleet, shares: Sequence[float] = (0.025, 0.5, 0.975)
    ) -> pd.Series:
        """Quantiles of the number of steps with an event, over all of the fleet's rows."""
        levels = [probability("A share", share) for share in shares]
        design, points = self._design_and_draws(fleet)
        generator, counts = np.random.default_rng(self.seed), np.zeros(len(points))
        steps = fleet.exposure / self._fitted.statistics["step"]
        for part in chunks(len(design), 500):
            chance = np.exp(-np.logaddexp(0, -points @ design[part].T))
            trials = np.floor(steps[part] + generator.random(chance.shape)).astype(np.int64)
            counts += generator.binomial(trials, chance).sum(axis=1)
        return pd.Series(np.quantile(counts, levels, method="inverted_cdf"), levels, name="count")
