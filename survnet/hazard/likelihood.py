"""The exact Cox partial likelihood on start-stop rows, with weights, strata and ties."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.ranges import Ranges

Ties = Literal["efron", "breslow"]
# Below this share of the largest risk, a risk set is summed again in logarithms.
UNDERFLOW = 1e-250
# Among more failure times than this, sorting the ages is faster than searching for each.
_CACHED_TIMES = 1000


@dataclass(frozen=True)
class Evaluation:
    """The likelihood at one vector of scores, with the parts that its derivatives reuse."""

    value: float
    top: float
    """The largest score. Risks are relative to it."""
    log_relative: Floats
    """Per failure time, the log of the summed risk."""
    remaining: Floats | float
    """Per failure, the share of its risk set that Efron's correction leaves."""
    risk: Floats | None
    """Per row, the risk on the scale of `at_risk`; None if that would underflow."""
    at_risk: Floats

    @property
    def log_at_risk(self) -> Floats:
        return self.log_relative + self.top


def inner(one: Floats, other: Floats) -> float:
    """Not by BLAS, whose threads would then spin against torch's."""
    return float(np.einsum("i,i", one, other))


class Maths:
    """The two dearest steps of an evaluation. A caller with faster ones can pass its own."""

    def exp_in_place(self, values: Floats) -> None:
        np.exp(values, out=values)

    def log(self, values: Floats) -> Floats:
        return np.log(values)


NUMPY = Maths()


def _times_up_to(times: Floats, ages: Floats) -> Ints:
    if not len(times) or ages.max() < times[0]:
        return np.zeros(len(ages), np.int64)
    whole = ages.astype(np.int64) if ages.max() < len(ages) else None
    if whole is not None and np.array_equal(whole, ages):  # cycles or hours: look each up
        return np.searchsorted(times, np.arange(whole.max() + 1), "right").take(whole)
    if len(times) < _CACHED_TIMES:
        return np.searchsorted(times, ages, "right")
    counts = np.empty(len(ages), np.int64)
    order = np.argsort(ages)
    # Merging two sorted runs is linear, and a stable sort does just that.
    merged = np.argsort(np.concatenate([times, ages.take(order)]), kind="stable")
    counts[order] = np.flatnonzero(merged >= len(times)) - np.arange(len(ages))
    return counts


class RiskSets:
    """Who is at risk at each failure time, indexed once. A "slot" is one stratum's failure time.

    With d failures of mean weight w in a slot, and r = weight * exp(score), the slot adds

        sum(weight * score over the failures) - w * sum(log(R - k / d * D) for k in range(d))

    where R sums r over the rows at risk and D over the failures. Breslow's form leaves out D.
    """

    processes = 1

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
        low, high = _times_up_to(self.times, start), _times_up_to(self.times, stop)
        # A second failure of one unit at one time has no length, but is at risk at its instant.
        low[failures] = np.minimum(low[failures], high[failures] - 1)
        self.slot_strata = np.zeros(len(self.times), int)
        if strata is not None:
            stride = len(self.times) + 1
            base = strata.astype(np.int64) * stride
            keys = np.unique((base + high - 1)[failures])
            low, high = np.searchsorted(keys, base + low), np.searchsorted(keys, base + high)
            self.times = self.times[keys % stride]
            self.slot_strata = keys // stride
        self.ranges = Ranges(low, high, len(self.times))
        self.used = high > low
        """The rows that are at risk at some failure time; no other row matters."""
        self.weight = None if weight is None or (weight == 1).all() else weight
        self.failures = np.sort(high[failures] * len(stop) + failures) % max(len(stop), 1)
        slot = high[self.failures] - 1
        self.failure_weight = np.ones(len(failures)) if weight is None else weight[self.failures]
        self.observed = np.zeros(len(stop))
        """Per row, the weight of its failure."""
        self.observed[self.failures] = self.failure_weight
        count = np.bincount(slot)
        self.slot_weight = np.bincount(slot, self.failure_weight)
        self._list_failures(count, ties)
        self.tied = bool(self.fraction.any())
        if self.tied:
            self._failing_in = np.full(len(stop), len(count))
            self._failing_in[self.failures] = self.slot

    def _list_failures(self, count: Ints, ties: Ties) -> None:
        """From each slot's `count` of failures: per failure, the terms of the formula above."""
        self._count = count
        self._opens = np.cumsum(count) - count
        self.slot = np.repeat(np.arange(len(count)), count)
        self.mean_weight = (self.slot_weight / count)[self.slot]
        rank = np.arange(len(self.slot)) - self._opens[self.slot]
        self.fraction = rank / count[self.slot] if ties == "efron" else np.zeros(len(rank))
        """Efron's k / d."""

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
        """Sums along the first axis."""
        if len(self._opens) == len(per_failure):
            return per_failure
        return np.add.reduceat(per_failure, self._opens)

    def reach(self, scores: Floats) -> float:
        return float(np.ptp(scores))

    def _log_risk(self, scores: Floats) -> Floats:
        return scores if self.weight is None else scores + np.log(self.weight)

    def surely_underflows(self, scores: Floats) -> bool:
        """Whether some risk set lies too far below the top score. Far cheaper than `evaluate`."""
        top = scores.max()
        if top - scores.min() < -np.log(UNDERFLOW):
            return False
        near_the_top = self.ranges.spread(1.0 * (scores > top + 1.1 * np.log(UNDERFLOW)))
        return not near_the_top.all()

    def evaluate(self, scores: Floats, maths: Maths = NUMPY) -> Evaluation:
        top = float(scores.max())
        risk: Floats = np.subtract(scores, top, dtype=np.float64)
        value = inner(self.observed, risk)
        maths.exp_in_place(risk)
        if self.weight is not None:
            risk *= self.weight
        at_risk = self.ranges.spread(risk)
        representable = at_risk.min(initial=1.0) > UNDERFLOW
        remaining: Floats | float = 1.0
        if representable:
            log_relative = maths.log(at_risk)
        else:
            log_risk = self._log_risk(np.subtract(scores, top, dtype=np.float64))
            log_relative = self.ranges.spread(log_risk, np.logaddexp)
        value -= inner(self.slot_weight, log_relative)
        if self.tied:
            if representable:
                share = self.per_slot(risk.take(self.failures, mode="clip")) / at_risk
            else:
                share = self.per_slot(np.exp(log_risk[self.failures] - log_relative[self.slot]))
            remaining = np.repeat(-share, self._count)
            remaining *= self.fraction
            remaining += 1
            value -= self._weighted_log_sum(remaining)
        kept = risk if representable else None
        return Evaluation(value, top, log_relative, remaining, kept, at_risk)

    def _weighted_log_sum(self, remaining: Floats) -> float:
        if self.weight is not None:
            return inner(self.mean_weight, np.log(remaining))
        # Each is at least 1 / failures, so a product of 16 cannot underflow, and saves 15 logs.
        whole = len(remaining) // 16 * 16
        products = remaining[:whole].reshape(16, -1).prod(axis=0)
        return float(np.log(products).sum() + np.log(remaining[whole:]).sum())

    def expected(self, scores: Floats, at: Evaluation) -> Floats:
        """Per row, the weight of failures that the scores expect of it."""
        total = self.slot_weight
        spared = np.zeros(0)
        if self.tied:
            # Efron's correction spares the failing rows a part of their own slot.
            pull: Floats = np.divide(1.0 if self.weight is None else self.mean_weight, at.remaining)
            total = self.per_slot(pull)
            spared = self.per_slot(np.multiply(pull, self.fraction, out=pull))
        if at.risk is not None:
            expected = self.ranges.collect(total / at.at_risk)
            if self.tied:
                expected -= np.append(spared / at.at_risk, 0).take(self._failing_in, mode="clip")
            return np.multiply(expected, at.risk, out=expected)
        log_risk = self._log_risk(scores.astype(np.float64))
        expected = np.exp(
            log_risk + self.ranges.collect(np.log(total) - at.log_at_risk, np.logaddexp)
        )
        if self.tied:
            own_share = np.exp(log_risk[self.failures] - at.log_at_risk[self.slot])
            expected[self.failures] -= own_share * spared[self.slot]
        return expected

    def gradient(self, scores: Floats, at: Evaluation) -> Floats:
        """The derivative of the log partial likelihood by each row's score."""
        expected = self.expected(scores, at)
        return np.subtract(self.observed, expected, out=expected)

    def log_likelihood(self, scores: Floats) -> float:
        return self.evaluate(scores).value
