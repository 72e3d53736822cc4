"""Bayesian logistic and Poisson regression of events (BahooToroody's thesis, chapter 4)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self, cast

import numpy as np
import pandas as pd
from annotated_types import Ge, Le

from survnet.arrays import Floats, Ints, chunks, weighted_quantile
from survnet.bayes.base import BayesianModel, credible, describe, thinned, wide_exp
from survnet.bayes.laws import LogisticRate, PoissonRate, representative
from survnet.bayes.posterior import Posterior
from survnet.bayes.priors import Prior, Priors, add_coefficients, checked_priors, coefficient_forms
from survnet.errors import SurvnetError
from survnet.features.design import learn_design
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.models.contract.model import Learnt, refuse_strata
from survnet.reading.route import fleet_of_rows
from survnet.settings import Positive, probability
from survnet.tables.cells.columns import Table

_INTERCEPT_SD = 5.0
_BANDS_OF_RISK = 10


@dataclass(eq=False)
class _EventRegression(BayesianModel):
    """A link of the mean number of events in one step is `intercept + terms @ coefficients`."""

    law: ClassVar[type[LogisticRate]]

    terms: tuple[str, ...] | None = None
    lag: Annotated[int, Ge(0), Le(1000)] = 0
    step: Positive | None = None
    priors: Priors | None = None

    def _mean(self, linear: Floats) -> Floats:
        """The events expected in one step."""
        raise NotImplementedError

    def _log_normaliser(self, linear: Floats) -> Floats:
        """A row's log likelihood is events * linear - steps * this."""
        raise NotImplementedError

    def _steps(self, fleet: Fleet, step: float) -> Floats:
        return fleet.exposure / step

    def _draw(self, generator: np.random.Generator, steps: Floats, mean: Floats) -> Ints:
        raise NotImplementedError

    def _start(self, events: float, steps: float, step: float) -> tuple[float, float]:
        """The intercept with no terms, and what takes it from one step to the user's scale."""
        raise NotImplementedError

    def learn(self, fleet: Fleet) -> Learnt:
        refuse_strata(fleet, type(self).__name__)
        pipeline, design, matrix = learn_design(fleet, self.terms, self.lag)
        length = fleet.stop - fleet.start
        step = self.step or weighted_quantile(length[length > 0], fleet.weight[length > 0], 0.5)
        used = np.arange(len(fleet)) - fleet.first[fleet.codes] >= self.lag
        if not used.any():
            raise SurvnetError(f"No unit has more than {self.lag} row(s). Lower lag.")
        rows, which = np.unique(matrix[used], axis=0, return_inverse=True)
        events = np.bincount(which.ravel(), (fleet.event * fleet.weight)[used])
        steps = np.bincount(which.ravel(), self._steps(fleet, step)[used])
        start = np.zeros(len(design.names))
        start[0], offset = self._start(events.sum(), steps.sum(), step)
        prior = Prior(len(design.names))
        given = checked_priors(self.priors, coefficient_forms(design))
        add_coefficients(prior, design, given, (start[0], _INTERCEPT_SD))

        def log_likelihood(linear: Floats, _: Floats) -> Floats:
            return events * (linear + offset) - steps * self._log_normaliser(linear + offset)

        posterior = Posterior(rows, log_likelihood, prior)
        draws = posterior.sample(start, self.method, self.draws, self.seed)
        coefficients = np.moveaxis(draws.values @ design.to_user().T, -1, 0)
        quantities = dict(zip(design.names, coefficients, strict=True))
        shares = posterior.prior_share(draws, design.to_user())
        points = draws.values.reshape(-1, len(start)).copy()
        points[:, 0] += offset
        statistics = {
            **describe(
                quantities, draws, dict(zip(design.names, shares, strict=True)), events.sum()
            ),
            "points": thinned(points, 4000),
            "dic": posterior.deviance_criterion(draws),
            "p_value": self._p_value(rows, events, steps, thinned(points, 400)),
            "step": step,
        }
        return (
            pipeline,
            self.law(1 / step, design, representative(points, events.sum())),
            statistics,
        )

    def _p_value(self, rows: Floats, events: Floats, steps: Floats, points: Floats) -> float:
        """The share of draws whose replicated counts have the larger chi-square statistic.

        Rows are pooled into bands of rising risk. Row by row, one event at a tiny chance would
        outweigh all the rest.
        """
        order = np.argsort(rows @ points.mean(axis=0))
        rows = rows[order]
        events = events[order]
        steps = steps[order]
        typical = steps * self._mean(rows @ points.mean(axis=0))
        share_below = (np.cumsum(typical) - typical) / typical.sum()
        opens = np.flatnonzero(np.diff((share_below * _BANDS_OF_RISK).astype(int), prepend=-1))
        counted = np.add.reduceat(events, opens)
        generator = np.random.default_rng(self.seed)
        larger = []
        for point in points:
            expected = np.add.reduceat(steps * self._mean(rows @ point), opens) + 1e-12
            trials = np.add.reduceat(steps, opens)
            again = self._draw(
                generator, trials, np.minimum(expected / trials, self._mean(np.array(300.0)))
            )
            larger.append(
                np.sum((again - expected) ** 2 / expected)
                >= np.sum((counted - expected) ** 2 / expected)
            )
        return float(np.mean(larger))

    @property
    def p_value_(self) -> float:
        """The Bayesian p-value of the chi-square statistic. Near 0, the terms do not fit."""
        return self.fitted_.statistics.get("p_value", np.nan)

    def _means(self, fleet: Fleet) -> Iterator[tuple[slice, Floats]]:
        """For some rows at a time, (draws, rows): the events expected in one step."""
        require_fleet(fleet)
        fitted = self.fitted_
        columns = fitted.pipeline.derive(fleet, {}).at_start
        points = thinned(fitted.statistics["points"], int(np.clip(2e7 / len(fleet), 400, 4000)))
        design = cast(LogisticRate, fitted.law).design.of(columns, len(fleet))
        for chunk in chunks(len(design), 500):
            yield chunk, self._mean(points @ design[chunk].T)

    def _per_row(self, fleet: Fleet, name: str, factor: float = 1.0) -> pd.DataFrame:
        parts = [pd.DataFrame(credible(factor * means)) for _, means in self._means(fleet)]
        table = pd.concat(parts, ignore_index=True).rename(columns={"mean": name})
        table = table.assign(unit=fleet.units[fleet.codes], time=fleet.stop)
        return table[["unit", "time", name, "q025", "q975"]]

    def running_counts(self, fleet: Fleet) -> Iterator[Ints]:
        """For some rows at a time, (draws, rows): simulated counts of the events so far."""
        generator = np.random.default_rng(self.seed)
        so_far = np.zeros((1, 1), int)
        for chunk, means in self._means(fleet):
            steps = fleet.exposure[chunk] / self.fitted_.statistics["step"]
            so_far = so_far[:, -1:] + self._draw(generator, steps, means).cumsum(axis=1)
            yield so_far

    def count_quantiles(
        self, fleet: Fleet, shares: Sequence[float] = (0.025, 0.5, 0.975)
    ) -> pd.Series:
        """Quantiles of the number of events over all of the fleet's rows, by share."""
        levels = [probability("A share", share) for share in shares]
        totals = [counts[:, -1].copy() for counts in self.running_counts(fleet)][-1]
        quantiles = np.quantile(totals.astype(float), levels, method="inverted_cdf")
        return pd.Series(quantiles, levels, name="count")


@dataclass(eq=False)
class LogisticRegression(_EventRegression):
    """The log odds of an event within one step are `intercept + terms @ coefficients`.

    A longer row counts as several steps, with any event in its last.

    Args:
        terms: As for `LifeRegression`.
        lag: Take the readings of this many rows before; 1 gives tomorrow's event from today's.
        step: Default: the median length of a row.
        priors: `intercept`, a term or all `coefficients` take `mean` and `sd`.
    """

    kind: ClassVar[str] = "bayes-logistic"
    law: ClassVar[type[LogisticRate]] = LogisticRate

    def _mean(self, linear: Floats) -> Floats:
        return np.exp(-np.logaddexp(0, -linear))

    def _log_normaliser(self, linear: Floats) -> Floats:
        return np.logaddexp(0, linear)

    def _steps(self, fleet: Fleet, step: float) -> Floats:
        return np.maximum((fleet.stop - fleet.start) / step, fleet.event) * fleet.weight

    def _draw(self, generator: np.random.Generator, steps: Floats, mean: Floats) -> Ints:
        whole_steps = np.floor(steps + generator.random(mean.shape)).astype(np.int64)
        return generator.binomial(whole_steps, mean)

    def _start(self, events: float, steps: float, step: float) -> tuple[float, float]:
        return np.log((events + 0.5) / (steps - events + 0.5)), 0.0

    def probability(self, fleet: Fleet) -> pd.DataFrame:
        """Per row, the `probability` of an event within one step, with its 95% interval."""
        return self._per_row(fleet, "probability")


@dataclass(eq=False)
class PoissonRegression(_EventRegression):
    """The log of the events per unit of time is `intercept + terms @ coefficients` (Eq. 4.3).

    Its settings are those of `LogisticRegression`. `step` changes no result.
    """

    kind: ClassVar[str] = "bayes-poisson"
    law: ClassVar[type[LogisticRate]] = PoissonRate

    def _mean(self, linear: Floats) -> Floats:
        return wide_exp(linear)

    def _log_normaliser(self, linear: Floats) -> Floats:
        return wide_exp(linear)

    def _draw(self, generator: np.random.Generator, steps: Floats, mean: Floats) -> Ints:
        return generator.poisson(np.minimum(steps * mean, 1e12))

    def _start(self, events: float, steps: float, step: float) -> tuple[float, float]:
        return np.log((events + 0.5) / (steps * step)), np.log(step)

    def fit_counts(
        self, failures: Sequence[float], exposure: Sequence[float], conditions: pd.DataFrame
    ) -> Self:
        """Learn from each period's number of failures, its time at risk and its covariates."""
        if not len(failures) == len(exposure) == len(conditions):
            raise SurvnetError("Give one count, one exposure and one row of conditions a period.")
        given = pd.DataFrame({"failures": list(failures), "exposure": list(exposure)})
        table = Table(given.set_axis(given.index + 1))
        counts = table.numbers("failures")
        time = table.numbers("exposure")
        table.check("failures", (counts < 0) | (counts % 1 > 0), "{} is no count. Correct it.")
        table.check("exposure", time <= 0, "the exposure {} is not above 0. Correct it.")
        # So many failures in so much time is that many like rows, each with its part of the time.
        rows = np.maximum(counts, 1)
        frame = conditions.assign(**{"(time)": time / rows, "(rows)": rows, "(event)": counts > 0})
        return self.fit(fleet_of_rows(frame, time="(time)", event="(event)", weight="(rows)"))

    def rate(self, fleet: Fleet) -> pd.DataFrame:
        """Per row, the `rate` of events per unit of time, with its 95% interval."""
        return self._per_row(fleet, "rate", 1 / self.fitted_.statistics["step"])
