"""Which assets fail more often than chance explains, and which are getting worse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, running_sum

# Of naming any asset in a fleet of equal, steady ones. The promise is 5%, with a margin.
RISK = 0.03
_MOST_BANDS = 30


def named_by_holm(chances: Floats) -> Flags:
    """Holm's (1979) steps, which hold the `RISK` over all assets at once."""
    order = np.argsort(chances)
    named = np.zeros(len(chances), bool)
    named[order] = np.logical_and.accumulate(chances[order] * np.arange(len(order), 0, -1) < RISK)
    return named


def _expected_by_age(start: Floats, stop: Floats, failed: Flags) -> Floats:
    """Per row, at the fleet's rate in bands of age."""
    bands = int(np.clip(failed.sum() ** 0.5 / 2, 1, _MOST_BANDS))
    inner = np.quantile(stop[failed], np.arange(1, bands) / bands) if failed.any() else stop[:0]
    edges = np.unique([start.min(), *inner, stop.max()])
    time = np.diff([(np.minimum(stop, edge) - np.minimum(start, edge)).sum() for edge in edges])
    failures = np.bincount(np.searchsorted(edges[1:-1], stop[failed]), minlength=len(time))
    so_far = np.append(
        0, np.cumsum(failures / np.maximum(time, 1e-300) * np.diff(edges) * (time > 0))
    )
    return np.interp(stop, edges, so_far) - np.interp(start, edges, so_far)


@dataclass(frozen=True)
class FailureRecords:
    fleet: Fleet

    @cached_property
    def asset(self) -> Ints:
        """Per row."""
        return self.fleet.groups[self.fleet.codes]

    @cached_property
    def part(self) -> Ints:
        """Per row, its component."""
        strata = self.fleet.strata
        if strata is None or not self.fleet.component_names:
            return np.zeros(len(self.fleet), int)
        return strata.codes.astype(int)

    @cached_property
    def _place(self) -> Ints:
        """Per row, its asset and component."""
        return self.asset * (self.part.max() + 1) + self.part

    def total(self, per_row: Floats) -> Floats:
        return np.bincount(self.asset, per_row)

    @cached_property
    def _expected(self) -> Floats:
        fleet = self.fleet
        if fleet.why_no_ages:
            time = fleet.stop - fleet.start
            return time * fleet.event.sum() / time.sum()
        expected = np.zeros(len(fleet))
        for rows in (self.part == own for own in np.unique(self.part)):
            expected[rows] = _expected_by_age(
                fleet.start[rows], fleet.stop[rows], fleet.event[rows]
            )
        return expected

    @cached_property
    def burstiness(self) -> float:
        """The variance of counts over their mean, if failures come in bursts; otherwise 1.

        It is from neighbouring gaps (Shinomoto et al. 2003), and owes nothing to rates or trends.
        """
        failed = self.fleet.event
        times = pd.Series(running_sum(self._expected, self._place)[failed])
        gaps = times.groupby(self._place[failed]).diff()
        earlier = gaps.groupby(self._place[failed]).shift()
        contrasts = np.square((gaps - earlier) / (gaps + earlier)).dropna()
        if len(contrasts) < 3:
            return 1.0
        contrast = min(contrasts.mean() - contrasts.sem(), 0.95)
        return max(2 * contrast / (1 - contrast), 1.0)

    @cached_property
    def expected(self) -> Floats:
        """Per asset, the failures of one like the fleet's, at its ages."""
        return self.total(self._expected)

    def chances_of_so_many(self) -> Floats:
        """Per asset, the mid-p value of its share of the fleet's failures."""
        from scipy.special import betainc

        own = self.total(self.fleet.event) / self.burstiness
        others = own.sum() - own
        share = np.clip(self.expected / max(self.expected.sum(), 1e-300), 0, 1)
        at_least = np.where(own > 0, betainc(np.maximum(own, 1e-9), others + 1, share), 1)
        more = betainc(own + 1, np.maximum(others, 1e-9), share)
        return np.where(others > 0, (at_least + more) / 2, at_least)

    @cached_property
    def lateness(self) -> tuple[Floats, Floats]:
        """Per asset, the sum in Laplace's test and its variance. Late failures make it positive.

        Ageing is the trend of a repaired machine. Where failures renew, it is allowed for.
        """
        fleet = self.fleet
        lived = self._expected if Lives(fleet).renewing == 1 else fleet.stop - fleet.start
        so_far = running_sum(lived, self._place)
        share = so_far / np.maximum(np.bincount(self._place, lived)[self._place], 1e-300)
        # A failure that closes a record is late by construction.
        counted = fleet.event & (share < 1 - 1e-9)
        return self.total(counted * (share - 0.5)), self.total(counted) * self.burstiness / 12

    def trends(self) -> Ints:
        """Per asset: 1 if it is getting worse, -1 if better, and 0 if chance explains it."""
        from scipy.special import ndtr

        late, variance = self.lateness
        chances = 2 * ndtr(-np.abs(late) / np.sqrt(np.maximum(variance, 1e-9)))
        return np.sign(late).astype(int) * named_by_holm(chances)
