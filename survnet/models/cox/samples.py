"""A Cox network's training samples."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from survnet.arrays import Flags, Ints
from survnet.features.encoding import NamedColumns
from survnet.features.scaling import Scaling
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.notices import remark

if TYPE_CHECKING:
    from survnet.networks.descent import Sample

_MOST_ROWS_IN_DOUBLE = 20_000
# The weight decay is chosen on about this many rows, if they have this many failures.
_ROWS_TO_CHOOSE_ON = 500_000
_FAILURES_TO_CHOOSE_ON = 3000
_FEWEST_THINNED_ROWS = 10_000


class Samples:
    """Takes only those rows that are at risk at some failure time."""

    def __init__(
        self,
        fleet: Fleet,
        rows: Ints | int,
        columns: NamedColumns,
        scaling: Scaling,
        ties: Ties,
        precision: object,
        rows_per_failure: int | None = None,
    ) -> None:
        self.fleet = fleet
        self.rows = rows
        self.columns = columns
        self.scaling = scaling
        self.ties = ties
        self.used = self.risk_sets(slice(None)).used
        if rows_per_failure:
            self._thin_rows(max(rows_per_failure * fleet.n_failures, _FEWEST_THINNED_ROWS))
        small = self.total([len(fleet)])[0] <= _MOST_ROWS_IN_DOUBLE
        self.dtype = (
            np.float64 if precision == 64 or (precision == "auto" and small) else np.float32
        )

    def _thin_rows(self, wanted: int) -> None:
        """Keep each failure, and weighted others: the longer and the more unusual, the likelier."""
        fleet = self.fleet
        others = np.flatnonzero(self.used & ~fleet.event)
        if len(others) < 1.5 * wanted:
            return
        rows = others if isinstance(self.rows, int) else self.rows[others]
        unusual = self.scaling.through(lambda some: np.square(some).sum(axis=1), self.columns, rows)
        worth = fleet.exposure[others] * (1 + unusual)
        chance = np.zeros(len(others))
        for _ in range(4):
            certain = chance == 1
            chance = np.minimum(worth * (wanted - certain.sum()) / worth[~certain].sum(), 1)
        self.used[others] = np.diff(np.floor(chance.cumsum() + 0.5), prepend=0) > 0
        weight = fleet.weight.copy()
        weight[others] /= np.maximum(chance, 1e-12)
        self.fleet = replace(fleet, weight=weight)

    def risk_sets(self, rows: Ints | slice) -> RiskSets:
        return RiskSets.of(self.fleet, self.ties, rows)

    def total(self, counts: list[int]) -> list[int]:
        """Over every process that holds a part of the fleet."""
        return counts

    def sample(self, wanted: Flags) -> "Sample":
        from survnet.networks.descent import Sample

        picked = np.flatnonzero(wanted & self.used)
        sets = self.risk_sets(picked)
        rows = picked if isinstance(self.rows, int) else self.rows[picked]
        return Sample(self.scaling.matrix(self.columns, rows, self.dtype), sets)

    def thinning(self) -> int:
        """One in how many units is enough to choose the weight decay on."""
        rows, failures = self.total([int(self.used.sum()), self.fleet.n_failures])
        return max(min(rows // _ROWS_TO_CHOOSE_ON, failures // _FAILURES_TO_CHOOSE_ON), 1)

    def divide(
        self, share: float, seed: int, thinning: int = 1
    ) -> tuple["Sample", "Sample | None"]:
        from survnet.networks.batches import FEWEST_HELD_OUT_FAILURES

        fleet = self.fleet
        held = np.zeros(len(fleet), bool)
        if share > 0 and fleet.groups.max() > 0:
            held = fleet.held_out(share, seed)[fleet.codes]
        failures = self.total([int(fleet.event[held].sum()), int(fleet.event[~held].sum())])
        if min(failures) >= FEWEST_HELD_OUT_FAILURES:
            draws = np.random.default_rng([seed, 1]).integers(thinning, size=fleet.n_units)
            kept = (draws == 0)[fleet.groups][fleet.codes]
            return self.sample(kept & ~held), self.sample(kept & held)
        if share > 0:
            remark(
                "nothing held out",
                "Too few failures to hold units out, so the network is trained on all of them.",
            )
        return self.sample(self.used), None
