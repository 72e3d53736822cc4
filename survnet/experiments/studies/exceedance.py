"""The chance that a process variable is beyond its limit, from its earlier readings."""

from typing import Annotated

import pandas as pd
from annotated_types import Ge

from survnet.bayes.logistic import LogisticRegression
from survnet.bayes.priors import Priors
from survnet.experiments.posteriors import add_posterior
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig
from survnet.experiments.signals import Limits, SignalData
from survnet.fleet.fleet import Fleet
from survnet.monitoring.limits import outside
from survnet.settings import OpenProbability


class Config(StudyConfig):
    time_unit: str = "days"
    data: SignalData = SignalData()
    limits: Limits
    terms: list[str] | None = None
    lag: Annotated[int, Ge(0)] = 1
    priors: Priors | None = None
    test_size: OpenProbability = 0.3


def run(config: Config) -> Result:
    signal = config.data.load(config.seed, config.time_unit)
    beyond = outside(signal.values, config.limits.lower, config.limits.upper)
    start, stop = signal.intervals()
    frame = pd.DataFrame({"unit": signal.name, "start": start, "time": stop, "beyond": beyond != 0})
    frame["value"] = signal.values
    fleet = Fleet.from_frame(frame, time="time", start="start", event="beyond", unit="unit")
    result = Result(f"{config.data.source()} ({len(fleet):,} readings, {fleet.n_failures} beyond)")
    terms = None if config.terms is None else tuple(config.terms)
    model = LogisticRegression(terms, config.lag, signal.step, config.priors, seed=config.seed)
    later = fleet.stop > fleet.stop[int((1 - config.test_size) * (len(fleet) - 1))]
    counts = model.fit(fleet.take(~later)).count_quantiles(fleet.take(later))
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
    ]
    return result
