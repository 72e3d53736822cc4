"""The exact Cox partial likelihood on start-stop rows, with weights, strata and ties."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.data.fleet import Fleet
from survnet.hazard.ranges import Ranges

Ties = Literal["efron", "breslow"]
# Below this share of the largest risk, a risk set is summed again in logarithms.
_UNDERFLOW = 1e-250


@dataclass(frozen=True)
class Evaluation:
    """The likelihood at one vector of scores, with the parts that its derivatives reuse."""

    value: float
    log_at_risk: Floats
    """Per failure time, the log of the summed risk."""
    own_share: Floats
    """Per failure, its share of its risk set."""
    remaining: Floats
    """Per failure, the share of its risk set that Efron's correction leaves."""
    risk: Floats | None
    """Per row, the risk on the scale of `at_risk`; None if that would underflow."""
    at_risk: Floats


class RiskSets:
    """Who is at risk at each failure time, indexed once. A "slot" is one stratum's failure time.

    With d failures of mean weight w in a slot, and r = weight * exp(score), the slot adds

        sum(weight * score over the failures) - w * sum(log(R - k / d * D) for k in range(d))

    where R sums r over the rows at risk and D over the failures. Breslow's form leaves out D.
    """

    def __init__(
        self,
        start: Floats,
        stop: Floats,
        event: Flags,
        weight: Floats | None = None,
        strata: Ints | None = None,
        ties: Ties = "efron",
    ) -> None:
        failures = np.flatnonzero(event)
        self.times = np.unique(stop[failures])
        high = np.searchsorted(self.times, stop, "right")
        low = np.searchsorted(self.times, start, "right")
        # A second failure of one unit at one time has no length, but is at risk at its instant.
        low[failures] = np.minimum(low[failures], high[failures] - 1)
        self.slot_strata = np.zeros(len(self.times), int)
        if strata is not None:
            stride = len(self.times) + 1
            base = strata.astype(np.int64) * stride
            keys = np.unique((base + high - 1)[failures])
            low, high = np.searchsorted(keys, base + low), np.searchsorted(keys, base + high)
            self.times, self.slot_strata = self.times[keys % stride], keys // stride
        self.ranges = Ranges(low, high, len(self.times))
        self.used = high > low
        """The rows that are at risk at some failure time; no other row matters."""
        self.weight = None if weight is None or (weight == 1).all() else weight
        self.failures = failures[np.argsort(high[failures], kind="stable")]
        self.slot = high[self.failures] - 1
        self.failure_weight = np.ones(len(failures)) if weight is None else weight[self.failures]
        count = np.bincount(self.slot)
        self.slot_weight = self.per_slot(self.failure_weight)
        self.mean_weight = (self.slot_weight / count)[self.slot]
        rank = np.arange(len(failures)) - (np.cumsum(count) - count)[self.slot]
        self.fraction = rank / count[self.slot] * (ties == "efron")
        self.tied = bool(self.fraction.any())

    @classmethod
    def of(cls, fleet: Fleet, ties: Ties = "efron", rows: Ints | slice = slice(None)) -> Self:
        strata = None if fleet.strata is None else fleet.strata.remove_unused_categories().codes
        return cls(
            fleet.start[rows],
            fleet.stop[rows],
            fleet.event[rows],
            fleet.weight[rows],
            None if strata is None else strata[rows],
            ties,
        )

    def per_slot(self, per_failure: Floats) -> Floats:
        return np.bincount(self.slot, per_failure, len(self.times))

    def _log_risk(self, scores: Floats) -> Floats:
        return scores if self.weight is None else scores + np.log(self.weight)

    def evaluate(self, scores: Floats) -> Evaluation:
        top = scores.max()
        risk: Floats = scores - top
        np.exp(risk, out=risk)
        if self.weight is not None:
            risk *= self.weight
        at_risk = self.ranges.spread(risk)
        representable = at_risk.min(initial=1.0) > _UNDERFLOW
        if representable:
            log_at_risk = np.log(at_risk) + top
            own_share = risk[self.failures] / at_risk[self.slot]
        else:
            log_risk = self._log_risk(scores)
            log_at_risk = self.ranges.spread(log_risk, np.logaddexp)
            own_share = np.exp(log_risk[self.failures] - log_at_risk[self.slot])
        value = (self.failure_weight * (scores[self.failures] - log_at_risk[self.slot])).sum()
        remaining = np.ones(len(self.slot))
        if self.tied:
            remaining -= self.fraction * self.per_slot(own_share)[self.slot]
            value -= (self.mean_weight * np.log(remaining)).sum()
        return Evaluation(
            float(value),
            log_at_risk,
            own_share,
            remaining,
            risk if representable else None,
            at_risk,
        )

    def expected(self, scores: Floats, at: Evaluation) -> Floats:
        """Per row, the weight of failures that the scores expect of it."""
        pull = self.mean_weight / at.remaining
        if at.risk is None:
            reach = np.log(self.per_slot(pull)) - at.log_at_risk
            expected = np.exp(self._log_risk(scores) + self.ranges.collect(reach, np.logaddexp))
        else:
            expected = self.ranges.collect(self.per_slot(pull) / at.at_risk)
            expected *= at.risk
        if self.tied:
            expected[self.failures] -= at.own_share * self.per_slot(pull * self.fraction)[self.slot]
        return expected

    def gradient(self, scores: Floats, at: Evaluation) -> Floats:
        """The derivative of the log partial likelihood by each row's score."""
        gradient = self.expected(scores, at)
        np.negative(gradient, out=gradient)
        gradient[self.failures] += self.failure_weight
        return gradient

    def log_likelihood(self, scores: Floats) -> float:
        return self.evaluate(scores).value
