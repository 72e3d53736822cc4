"""A rule's long-run cost, with draws that say how well the records know it."""

from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.hazard.flexible_life import DRAWS, LifeDraws
from survnet.maintenance.pricing.long_run import (
    Rates,
    bin_edges,
    hazard_steps,
    long_run_rates,
    risk_table,
)
from survnet.maintenance.pricing.spans import Spans

_BINS = 200
# Fewer assets in a class cannot stand for their own spread, so their lives are resampled.
_FEWEST_ASSETS = 8
# Of each position class. More assets than this are resampled in random groups.
_MOST_GROUPS = 600
_UNSEEN_FAILURES = 0.5


@dataclass(frozen=True)
class Estimate:
    """A value with its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Floats) -> "Estimate":
        """The first of the `draws` is the value itself."""
        value = float(draws[0]) + 0.0
        low, high = np.quantile(draws[1:], [0.025, 0.975])
        return cls(value, min(float(low), value), max(float(high), value))

    def named(self, name: str) -> dict[str, float]:
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


@dataclass(frozen=True)
class Price:
    """Per position and unit of time. Each array is the estimate, then its paired draws."""

    failures: Floats
    planned: Floats
    cost: Floats
    one_more: float
    """What one more failure in the records would add to the cost. 0 if a model gave the price."""
    beyond: float
    """The share of lives that outlast the records, and are completed by the life law."""


def _groups(lives: pd.DataFrame, generator: np.random.Generator, *, is_sample: bool) -> Ints:
    """Per life, what it is resampled with. A row that counts several units stays alone."""
    asset = pd.factorize(lives["asset"])[0]
    position = lives["position"].to_numpy()
    are_few = pd.Series(asset).groupby(position).transform("nunique") < _FEWEST_ASSETS
    asset = pd.factorize(np.where(are_few, -1 - np.arange(len(lives)), asset))[0]
    pooled = generator.permutation(asset.max() + 1)[asset] % _MOST_GROUPS
    alone = ((lives["weight"].to_numpy() != 1) & (not is_sample)) | (asset.max() < _MOST_GROUPS)
    keys = np.where(alone, asset + _MOST_GROUPS, pooled)
    return pd.factorize(keys * (position.max() + 1) + position)[0]


class Pricer:
    """Prices rules on one set of lives, all under the same Bayesian bootstrap of the assets.

    A position keeps its class after a renewal, so each class is priced alone, and the fleet's rate
    is the mean of its positions' rates.
    """

    def __init__(
        self,
        lives: pd.DataFrame,
        logged: Spans,
        laws: list[LifeDraws],
        seed: int,
        discount: float = 0.0,
        *,
        is_sample: bool = False,
    ) -> None:
        """`lives` is any replay of them, `logged` is how they ended, and `laws` are per class."""
        generator = np.random.default_rng(seed)
        self._take_costs(lives, logged)
        per_asset = lives.groupby(["position", "asset"], sort=False)["weight"].mean()
        positions = np.bincount(per_asset.index.get_level_values(0), per_asset)
        self.shares = positions / positions.sum()
        self.laws, self.discount = laws, discount
        self._group = _groups(lives, generator, is_sample=is_sample)
        units = np.bincount(self._group, logged.weight) / np.bincount(self._group)
        units = np.ones(len(units)) if is_sample else units
        drawn = generator.gamma(units, size=(DRAWS, len(units))) / units
        self._draws = np.vstack([np.ones(len(units)), drawn])
        # Where a rule has missed no failure, the bootstrap alone would be sure that it never will.
        unseen = generator.gamma(_UNSEEN_FAILURES, size=(2, DRAWS))
        self._unseen = np.column_stack([np.zeros(2), unseen])

    def _take_costs(self, lives: pd.DataFrame, logged: Spans) -> None:
        self.preventive_cost = float(lives["preventive_cost"].mean())
        failing = logged.failed if logged.failed.any() else slice(None)
        self.corrective_cost = float(lives["corrective_cost"][failing].mean())

    def at_costs_of(self, lives: pd.DataFrame, logged: Spans) -> "Pricer":
        """The same draws, for a replay of the same lives at other costs."""
        pricer = copy(self)
        pricer._take_costs(lives, logged)
        return pricer

    def cost(self, failures: Floats, planned: Floats) -> Floats:
        return self.corrective_cost * failures + self.preventive_cost * planned

    def cost_of(self, rates: Rates, counts: Floats) -> Floats:
        """Per row of a risk table. Where costs differ, each end costs the mean of its kind."""
        if len(counts) == 5:
            return self.cost(*rates.discounted)
        _, failures, _, jobs, _, of_failures, of_jobs = np.maximum(counts, 0).sum(axis=-1)
        per_failure = (of_failures + _UNSEEN_FAILURES * self.corrective_cost) / (
            failures + _UNSEEN_FAILURES
        )
        per_job = (of_jobs + _UNSEEN_FAILURES * self.preventive_cost) / (jobs + _UNSEEN_FAILURES)
        return per_failure * rates.discounted[0] + per_job * rates.discounted[1]

    def price(self, spans: Spans, operating: float = 1.0) -> Price:
        """Spans with no entry are left out. `operating` is the share of age that is not standby."""
        totals = np.zeros((5, DRAWS + 1))
        priced = 0.0
        counted = (spans.entry <= spans.end) & (spans.weight > 0)
        for position, share in enumerate(self.shares):
            in_class = counted & (spans.position == position)
            if not (spans.end[in_class] > spans.entry[in_class]).any():
                continue
            groups, row = np.unique(self._group[in_class], return_inverse=True)
            edges = bin_edges(spans[in_class], _BINS)
            counts = self._draws[:, groups] @ risk_table(spans[in_class], row, len(groups), edges)
            law = self.laws[position]
            rates = long_run_rates(
                counts, edges, hazard_steps(law, edges), law.renewing, self.discount
            )
            totals += share * np.array(
                [
                    rates.failures,
                    rates.planned,
                    share
                    * rates.one_more
                    * rates.discounted.sum(axis=0)
                    / (rates.failures + rates.planned + 1e-300),
                    rates.beyond,
                    self.cost_of(rates, counts),
                ]
            )
            priced += share
        failures, planned, one_more, beyond, cost = totals / (priced or np.nan)
        failures = failures / operating
        planned = planned / operating
        one_more = self.corrective_cost * one_more[0] / operating
        return Price(failures, planned, cost / operating, one_more, float(beyond[0]))

    def cost_rate(self, price: Price) -> Estimate:
        return Estimate.of(price.cost + price.one_more * self._unseen[0])

    def savings(self, price: Price, reference: Price) -> Floats:
        """The share of the reference's cost that is saved: the estimate, then its draws."""
        cost, before = self._paired(price, reference)
        return 1 - cost / before

    def saving(self, price: Price, reference: Price) -> Estimate:
        return Estimate.of(self.savings(price, reference))

    def saved(self, price: Price, reference: Price) -> Floats:
        """The cost rate that is saved: the estimate, then its draws."""
        cost, before = self._paired(price, reference)
        return before - cost

    def _paired(self, price: Price, reference: Price) -> tuple[Floats, Floats]:
        """Each side has half a failure that the records happened not to show."""
        cost = price.cost
        before = reference.cost
        if price.one_more and reference.one_more and not np.allclose(cost / before, 1):
            cost = cost + price.one_more * self._unseen[0]
            before = before + reference.one_more * self._unseen[1]
        return cost, before

    def excess(self, price: Price, perfect: Price) -> Estimate:
        return Estimate.of((price.cost + price.one_more * self._unseen[0]) / perfect.cost - 1)
