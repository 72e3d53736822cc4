"""Concordance: of each failure with the units that were at risk then, and outlasted it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet

# Risks that change with age are compared at no more failure times than this, evenly thinned.
MOST_FAILURE_TIMES = 2000


def _weight_below(rank: Ints, weight: Floats, first: Ints, limit: Ints) -> Floats:
    """Per question, the weight of the `first` so many rows whose rank is below its `limit`.

    Each pass settles one binary digit of the ranks, as in a wavelet matrix.
    """
    low, high, total = np.zeros_like(first), first, np.zeros(len(first))
    for digit in reversed(range(int(limit.max(initial=0) | rank.max()).bit_length())):
        is_zero = (rank >> digit) & 1 == 0
        zeros, weights = (np.append(0, own.cumsum()) for own in (is_zero, weight * is_zero))
        is_one = (limit >> digit) & 1 == 1
        total += is_one * (weights[high] - weights[low])
        low, high = (
            np.where(is_one, zeros[-1] + end - zeros[end], zeros[end]) for end in (low, high)
        )
        order = np.argsort(~is_zero, kind="stable")
        rank, weight = rank[order], weight[order]
    return total


@dataclass(frozen=True)
class Pairs:
    """Pairs are within a stratum. Failures at one time make no pair, and equal risks count half."""

    start: Floats
    stop: Floats
    event: Flags
    weight: Floats
    strata: Ints

    @classmethod
    def of(cls, fleet: Fleet, strata: Ints | None = None) -> Self:
        strata = np.zeros(len(fleet), int) if strata is None else strata
        return cls(fleet.start, fleet.stop, fleet.event, fleet.weight, strata)

    def _outlasting(self, rows: Ints, rank: Ints, limit: Ints) -> Floats:
        """Per failure among `rows`, the weight that outlasts it with a rank below its `limit`."""
        ages = np.unique(np.append(self.start[rows], self.stop[rows]))
        leaves = 2 * np.searchsorted(ages, self.stop[rows]) + ~self.event[rows]
        enters = 2 * np.searchsorted(ages, self.start[rows]) + 1
        # Back in time, a row joins at its stop and goes at its start.
        moments = -np.append(leaves, np.minimum(enters, leaves))
        order = np.argsort(moments, kind="stable")
        weight = np.append(self.weight[rows], -self.weight[rows])[order]
        first = np.searchsorted(moments[order], -leaves[self.event[rows]])
        return _weight_below(np.tile(rank, 2)[order], weight, first, limit)

    def counts(self, risk: Floats) -> Floats:
        """(2, rows): per failure, the weight that was rightly ranked below it, and all of it."""
        counts = np.zeros((2, len(risk)))
        for stratum in np.unique(self.strata[self.event]):
            rows = np.flatnonzero(self.strata == stratum)
            rank = np.unique(risk[rows], return_inverse=True)[1]
            own = rank[self.event[rows]]
            below, up_to, every = (
                self._outlasting(rows, rank, limit)
                for limit in (own, own + 1, 0 * own + rank.max() + 1)
            )
            counts[:, rows[self.event[rows]]] = (below + up_to) / 2, every
        return counts

    def counts_by_age(self, risk_at: Callable[[Ints, float], Floats]) -> Floats:
        """The same, for a risk of some rows at an age."""
        counts = np.zeros((2, len(self.stop)))
        times = np.unique(self.stop[self.event])
        for time in times[:: len(times) // MOST_FAILURE_TIMES + 1]:
            rows = np.flatnonzero((self.start < time) & (self.stop >= time))
            risk, strata = risk_at(rows, time), self.strata[rows]
            fails = self.event[rows] & (self.stop[rows] == time)
            for stratum in np.unique(strata[fails]):
                others = np.flatnonzero((strata == stratum) & ~fails)
                others = others[np.argsort(risk[others])]
                below = np.append(0, np.cumsum(self.weight[rows[others]]))
                own = (strata == stratum) & fails
                for side in ("left", "right"):
                    counts[0, rows[own]] += (
                        below[np.searchsorted(risk[others], risk[own], side)] / 2
                    )
                counts[1, rows[own]] = below[-1]
        return counts

    def share(self, counts: Floats, of_age: Floats | float = 1.0) -> float:
        right, pairs = counts @ (self.weight * of_age)
        if pairs <= 0:
            raise SurvnetError(
                "No unit outlasted another's failure, so there is no pair. Add units."
            )
        return float(right / pairs)

    def concordance(self, risk: Floats) -> float:
        return self.share(self.counts(risk))
