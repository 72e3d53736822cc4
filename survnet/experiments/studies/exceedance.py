"""The chance that a process variable is beyond its limit, from its earlier readings."""

from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Ge

from survnet.bayes.events import LogisticRegression
from survnet.bayes.priors import Priors
from survnet.experiments.posteriors import add_posterior
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig
from survnet.experiments.signals import Limits, SignalData
from survnet.fleet.table.fleet import Fleet
from survnet.models.finished_fits import FinishedFits
from survnet.monitoring.limits import outside
from survnet.reading.route import fleet_of_rows
from survnet.settings import OpenProbability


class Config(StudyConfig):
    time_unit: str = "days"
    data: SignalData = SignalData()
    limits: Limits
    terms: list[str] | None = None
    lag: Annotated[int, Ge(0)] = 1
    priors: Priors | None = None
    test_size: OpenProbability = 0.3


def _add_count_plots(result: Result, model: LogisticRegression, later: Fleet) -> None:
    """The thesis's Figs. 4.8 and 4.10, for readings that the fit has not seen."""
    parts = []
    for counts in model.running_counts(later):
        parts.append(np.quantile(counts, [0.05, 0.5, 0.95], axis=0, method="inverted_cdf").T)
    running = pd.DataFrame(np.vstack(parts), columns=["q05", "median", "q95"])
    running = running.assign(time=later.stop, observed=np.cumsum(later.event))
    drawn = running[:: len(running) // 1000 + 1].reset_index(drop=True)
    totals = pd.Series(counts[:, -1], name="count").value_counts(normalize=True).sort_index()
    chances = totals.rename("probability").reset_index()
    result.add("count_chances", "How many later readings are beyond", chances, shown=False)
    result.add("running_counts", "The count over the later readings", drawn, shown=False)


def run(config: Config, finished: FinishedFits) -> Result:
    signal = config.data.load(config.seed, config.time_unit)
    beyond = outside(signal.values, config.limits.lower, config.limits.upper)
    start, stop = signal.intervals()
    frame = pd.DataFrame({"unit": signal.name, "start": start, "time": stop, "beyond": beyond != 0})
    frame["value"] = signal.values
    fleet = fleet_of_rows(frame, time="time", start="start", event="beyond", unit="unit")
    result = Result(f"{config.data.source()} ({len(fleet):,} readings, {fleet.n_failures} beyond)")
    terms = None if config.terms is None else tuple(config.terms)
    model = LogisticRegression(terms, config.lag, signal.step, config.priors, seed=config.seed)
    later = fleet.stop > fleet.stop[int((1 - config.test_size) * (len(fleet) - 1))]
    counts = model.fit(fleet.take(~later)).count_quantiles(fleet.take(later))
    _add_count_plots(result, model, fleet.take(later))
    add_posterior(result, "exceedance", "Log odds of being beyond the limit", model.fit(fleet))
    chance = model.probability(fleet).assign(beyond=fleet.event)
    result.add("online", "Online probability", chance.tail(2000).reset_index(drop=True), False)
    result.add(
        "counts",
        "Quantiles of the count in the later readings",
        counts.rename_axis("share").reset_index(),
    )
    coming = model.forecast(fleet, signal.step)["failure_probability"].iloc[0]
    result.findings += [
        f"The chance that the next reading is beyond the limit is {coming:.1%}.",
        f"Fitted on the earlier readings, it expects {counts.iloc[0]:.0f} to {counts.iloc[-1]:.0f} "
        f"of the later ones to be beyond it; {fleet.event[later].sum()} were.",
        f"The fit's Bayesian p-value is {model.p_value_:.2f}; near 0, other terms are needed.",
    ]
    return result
