"""A control chart of regular pass/fail trials."""

from typing import Literal

import numpy as np

from survnet.bayes.trials import trial_control
from survnet.experiments.fleet_data import FileData
from survnet.experiments.result import Result
from survnet.experiments.schema import StudyConfig
from survnet.models.finished_fits import FinishedFits
from survnet.settings import NonNegative, OpenProbability, Probability
from survnet.tables.cells.columns import Table
from survnet.tables.formats.tables import read_table


class Trials(FileData):
    passes: str = "passes"
    trials: str = "trials"

    def load(self, seed: int) -> tuple[list[float], list[float]]:
        if self.path:
            table = Table(read_table(self.path, wanted=[self.passes, self.trials], **self.reading))
            return table.numbers(self.passes).tolist(), table.numbers(self.trials).tolist()
        generator = np.random.default_rng(seed)
        trial = np.arange(1, 31)
        sizes = generator.integers(40, 70, 30)
        truth = 0.9 + 0.002 * trial - 0.15 * np.exp(-np.square((trial - 5) / 2.5))
        return generator.binomial(sizes, truth).tolist(), sizes.tolist()


class Config(StudyConfig):
    data: Trials = Trials()
    prior_passes: NonNegative = 0.0
    prior_failures: NonNegative = 0.0
    memory: Literal["none", "full"] | Probability = "full"
    confidence: OpenProbability = 0.9
    control_limit: OpenProbability


def run(config: Config, finished: FinishedFits) -> Result:
    names = {"prior_passes", "prior_failures", "memory", "confidence", "control_limit"}
    table = trial_control(*config.data.load(config.seed), **config.model_dump(include=names))
    result = Result(config.data.path or "Simulated trials, with a dip in quality near the fifth")
    result.add("trials", "After each trial", table.assign(control_limit=config.control_limit))
    some = table.iloc[np.unique((np.arange(1, 7) * len(table) - 1) // 6)]
    result.add("trial_posteriors", "The reliability as known after some trials", some, shown=False)
    alarms = table.index[table["alarm"]]
    last = table.iloc[-1]
    result.findings += [
        f"{'Act now' if last['alarm'] else 'In control'}: reliability is {last['mean']:.3f}, and "
        f"at least {last['lower_limit']:.3f} with {config.confidence:.0%} probability. The control "
        f"limit is {config.control_limit:g}.",
        f"{len(alarms)} of {len(table)} trials raised an alarm"
        + (f", the first at trial {alarms[0]}." if len(alarms) else "."),
    ]
    return result
