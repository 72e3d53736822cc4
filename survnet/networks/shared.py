"""Risk sets whose rows are spread over processes. Only sums per failure time travel."""

from typing import Any

import numpy as np
import pandas as pd
import torch
import torch.distributed as distributed

from survnet.arrays import Flags, Floats, Ints, paired_key
from survnet.hazard.likelihood import NUMPY, UNDERFLOW, Evaluation, Maths, RiskSets, Ties, inner
from survnet.hazard.ranges import Ranges


def across(values: Any, operation: np.ufunc = np.add) -> Floats:
    """The sum, or the maximum, over all processes."""
    total = torch.tensor(np.asarray(values, float))
    distributed.all_reduce(
        total, distributed.ReduceOp.SUM if operation is np.add else distributed.ReduceOp.MAX
    )
    return total.numpy()


def gathered(own: Any) -> list[Any]:
    everyone = [None] * distributed.get_world_size()
    distributed.all_gather_object(everyone, own)
    return everyone


class SharedRiskSets(RiskSets):
    """This process's rows, in the risk sets of the whole fleet. Every process must take part in
    each call, and gets the whole fleet's likelihood with its own rows' gradient."""

    def __init__(
        self, start: Floats, stop: Floats, event: Flags, weight: Floats, strata: Ints, ties: Ties
    ) -> None:
        self.processes = distributed.get_world_size()
        self.weight = weight
        self.failures = np.flatnonzero(event)
        local_failures = pd.DataFrame(
            {"key": paired_key(strata[event], stop[event]), "count": 1, "weight": weight[event]}
        )
        keys, counts, weights = (
            pd.concat(gathered(local_failures.groupby("key", sort=False).sum().reset_index()))
            .to_numpy()
            .T
        )
        keys, which = np.unique(keys.astype(complex), return_inverse=True)
        self.times = keys.imag
        self.slot_strata = keys.real.astype(int)
        count, self.slot_weight = (
            np.bincount(which, amounts.astype(complex).real) for amounts in (counts, weights)
        )
        low, high = (
            np.searchsorted(keys, paired_key(strata, age), "right") for age in (start, stop)
        )
        low[event] = np.minimum(low[event], high[event] - 1)
        self.ranges = Ranges(low, high, len(keys))
        self.used = high > low
        self.observed = weight * event
        self._own_slot = high[event] - 1
        # From here on, "per failure" means those of the whole fleet.
        self._list_failures(count.astype(int), ties)

    def reach(self, scores: Floats) -> float:
        return float(
            across([scores.max(initial=-np.inf), -scores.min(initial=np.inf)], np.maximum).sum()
        )

    def evaluate(self, scores: Floats, maths: Maths = NUMPY) -> Evaluation:
        top = float(across(scores.max(initial=-np.inf), np.maximum))
        shifted = np.subtract(scores, top, dtype=np.float64)
        log_risk = self._log_risk(shifted)
        risk = np.exp(log_risk)
        slots = len(self.times)

        def totals(at_risk: Floats, failing: Floats) -> list[Floats]:
            local_sums: list[Any] = [
                at_risk,
                np.bincount(self._own_slot, failing, slots),
                [inner(self.observed, shifted)],
            ]
            return np.split(across(np.concatenate(local_sums)), [slots, 2 * slots])

        at_risk, failing, value = totals(self.ranges.spread(risk), risk[self.failures])
        scale = np.zeros(slots)
        representable = at_risk.min(initial=1.0) > UNDERFLOW
        if not representable:  # each slot gets a scale of its own
            logs = self.ranges.spread(log_risk, np.logaddexp)
            scale = across(logs, np.maximum)
            failing = np.exp(log_risk[self.failures] - scale[self._own_slot])
            at_risk, failing, value = totals(np.exp(logs - scale), failing)
        log_relative = maths.log(at_risk) + scale
        remaining = 1 - self.fraction * (failing / at_risk)[self.slot]
        total = (
            value[0]
            - inner(self.slot_weight, log_relative)
            - inner(self.mean_weight, np.log(remaining))
        )
        return Evaluation(
            total, top, log_relative, remaining, risk if representable else None, at_risk
        )

    def expected(self, scores: Floats, at: Evaluation) -> Floats:
        pull = self.mean_weight / at.remaining
        log_risk = self._log_risk(scores.astype(np.float64))
        if at.risk is None:
            reach = np.log(self.per_slot(pull)) - at.log_at_risk
            expected = np.exp(log_risk + self.ranges.collect(reach, np.logaddexp))
        else:
            expected = at.risk * self.ranges.collect(self.per_slot(pull) / at.at_risk)
        own_share = np.exp(log_risk[self.failures] - at.log_at_risk[self._own_slot])
        expected[self.failures] -= own_share * self.per_slot(pull * self.fraction)[self._own_slot]
        return expected
