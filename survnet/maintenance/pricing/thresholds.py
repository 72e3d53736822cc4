"""The cost of every threshold on one risk, and the cheapest, with a margin from the cliff."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.maintenance.pricing.decisions import Decisions
from survnet.maintenance.pricing.long_run import (
    Rates,
    bin_edges,
    hazard_steps,
    long_run_rates,
    risk_table,
)
from survnet.maintenance.pricing.memo import Memo
from survnet.maintenance.pricing.prices import Pricer
from survnet.maintenance.pricing.spans import Spans

_BINS = 60
_FEWEST_CALLS = 3
_WIDTHS_BELOW_CLOSEST_CALL = 8
# With this many failures missed anyway, the cliff is half as steep a worry.
_MISSES_THAT_HALVE_THE_BLUR = 12


@dataclass(frozen=True)
class Curve:
    """The long-run cost rate of acting at each level. The last level is infinite: never."""

    levels: Floats
    cost: Floats

    @property
    def cheapest(self) -> float:
        return float(self.levels[np.argmin(self.cost)])

    def up_to(self, level: float) -> "Curve":
        kept = self.levels <= level
        return (
            Curve(self.levels[kept], self.cost[kept])
            if kept.any()
            else Curve(self.levels[-1:], self.cost[-1:])
        )

    def at(self, level: float) -> float:
        return float(self.cost[min(int(np.searchsorted(self.levels, level)), len(self.cost) - 1)])


def _silverman(calls: Floats, phases: int) -> float:
    low, high = np.quantile(calls, [0.25, 0.75])
    return float(0.9 * min(calls.std(), (high - low) / 1.34) * (calls.size / phases) ** -0.2)


def _blur(levels: Floats, width: float) -> Floats:
    """(levels, levels): where a level lands when every life's risk is off by a little.

    By Student's t with 4 degrees of freedom, since a normal makes closer calls too rare.
    """
    if width == 0:
        return np.eye(len(levels))
    borders = np.append((levels[1:-1] + levels[:-2]) / 2, levels[-2] + width)
    away = np.clip((borders - levels[:-1, None]) / width, -1e100, 1e100)
    reduced = away / np.sqrt(4 + away * away)
    below = 0.5 + reduced * (0.75 - 0.25 * reduced * reduced)
    never = np.arange(len(levels)) == len(levels) - 1
    return np.vstack([np.diff(below, prepend=0, append=1), never])


def _walks(decisions: Decisions) -> tuple[Ints, Ints, Ints]:
    """The decisions in order of their walk; the walk of each; and where each walk opens."""
    walk = decisions.life * decisions.schedule.phases + decisions.phase
    order = np.argsort(walk, kind="stable")
    return order, walk[order], np.flatnonzero(np.diff(walk[order], prepend=-1))


@dataclass(frozen=True)
class _Outcomes:
    """Per class and level, what a cost rate is made from."""

    rates: Rates
    totals: Floats
    """The risk table, summed over its bins."""


class Sweeper:
    """Prices every level of a risk at once, on each fold's training lives and on all lives.

    A walk is one life under one phase of the schedule.
    """

    def __init__(
        self,
        decisions: Decisions,
        logged: Spans,
        fold: Ints,
        pricer: Pricer,
        memo: Memo,
        *,
        by_age: bool,
    ) -> None:
        """`logged` and `fold` are per life."""
        self._decisions = decisions
        self._pricer = pricer
        self._by_age = by_age
        self._phases = decisions.schedule.phases
        self._folds = int(fold.max()) + 1
        self._memo = memo
        self._order, self._walk, self._opens = memo.once("walks", lambda: _walks(decisions))
        self._lands = decisions.lands[self._order]
        life = np.repeat(np.arange(len(fold)), self._phases)
        self._logged = logged[life]
        self._fold = fold[life]
        self._missed = decisions.missed[life]
        self._is_unscreened = decisions.is_unscreened[life]
        self._is_new = np.isinf(self._missed) & ~decisions.lives.follows_repair[life]
        self._edges = bin_edges(logged, _BINS)
        self._laws = np.vstack([hazard_steps(law, self._edges, rows=1) for law in pricer.laws])

    def first_risks_of_new_lives(self, risk: Floats) -> Floats:
        new = self._is_new[self._walk[self._opens]]
        return risk[self._order[self._opens[new]]]

    def curves(self, risk: Floats, *, sharp: bool = False) -> list[Curve]:
        """One per fold, made without its lives; then one from all.

        `risk` is on the scale of the blur: for an age, its logarithm. `sharp` curves have no blur.
        """
        memo = self._memo.within(hashlib.sha1(np.ascontiguousarray(risk).data).digest())
        peak = memo.once("peaks", lambda: self._peaks(risk))
        called = self._logged.failed & np.isfinite(peak)
        levels = memo.once("levels", lambda: self._levels(peak[called]))

        @cache
        def risk_tables() -> tuple[Floats, Floats]:
            by_fold = self._risk_tables(risk[self._order], levels)
            return by_fold, by_fold.sum(axis=1)

        def without(fold: int) -> Floats:
            by_fold, total = risk_tables()
            return total - by_fold[:, fold] if fold < self._folds else total

        return [
            self._curve(
                partial(without, fold),
                levels,
                peak[called & (self._fold != fold)],
                memo.within(fold),
                sharp,
            )
            for fold in range(self._folds + 1)
        ]

    def _peaks(self, risk: Floats) -> Floats:
        """Per walk, its highest risk."""
        peak = np.full(len(self._fold), -np.inf)
        if risk.size:
            peak[self._walk[self._opens]] = np.maximum.reduceat(risk[self._order], self._opens)
        return peak

    def _levels(self, calls: Floats) -> Floats:
        if calls.size < _FEWEST_CALLS * self._phases:
            return np.array([np.inf])
        lowest = calls.min() - _WIDTHS_BELOW_CLOSEST_CALL * _silverman(calls, self._phases)
        even = np.linspace(lowest, np.median(calls), 100)
        crowded = np.quantile(calls, np.linspace(0, 1, 50) ** 1.5, method="lower")
        return np.append(np.union1d(even, crowded), np.inf)

    def _reached_earlier(self, reached: Ints, size: int) -> Ints:
        """Per walk, the levels that would have overhauled its unit before its last repair."""
        lives = self._decisions.lives
        peak = np.zeros(len(self._fold), int)
        np.maximum.at(peak, self._walk, reached)
        apart = lives.unit[:, None] * (size + 1)
        so_far = np.maximum.accumulate(peak.reshape(-1, self._phases) + apart) - apart
        return (np.roll(so_far, 1, axis=0) * lives.follows_repair[:, None]).ravel()

    def _risk_tables(self, risk: Floats, levels: Floats) -> Floats:
        """(5, folds, classes, levels, bins).

        A decision acts for the levels that its walk reaches there for the first time. The logged
        end holds for the levels that the walk never reaches.
        """
        size = len(levels)
        walk = self._walk
        opens = self._opens
        reached = np.searchsorted(levels[:-1], risk, "right")
        entry = self._logged.entry.copy()
        # Levels that would have ended a life before it was watched do not count it.
        if self._by_age:
            late = np.isfinite(self._missed)
            log_missed = np.log(self._missed, out=np.full(len(late), -np.inf), where=late)
            excluded = np.searchsorted(levels[:-1], log_missed, "right")
        else:
            late = self._is_unscreened
            excluded = np.where(late, size, 0)
            screened = opens[late[walk[opens]]]
            excluded[walk[screened]] = reached[screened]
            entry[walk[screened]] = self._lands[screened]
        if self._decisions.lives.follows_repair.any():
            excluded = np.maximum(excluded, self._reached_earlier(reached, size))
        apart = walk * (size + 1)
        reached = np.maximum.accumulate(np.maximum(reached, excluded[walk]) + apart) - apart
        before = np.roll(reached, 1)
        before[opens] = excluded[walk[opens]]
        acts = np.flatnonzero(reached > before)
        at_end = excluded.copy()
        at_end[walk[acts]] = reached[acts]  # the last one stands

        owner = np.append(walk[acts], np.arange(len(entry)))
        spans = Spans(
            entry=entry[owner],
            end=np.append(self._lands[acts], self._logged.end),
            failed=np.append(np.zeros(len(acts), bool), self._logged.failed),
            planned=np.append(np.ones(len(acts), bool), self._logged.planned),
            weight=self._logged.weight[owner] / self._phases,
            position=self._logged.position[owner],
            repaired=np.append(np.zeros(len(acts), bool), self._logged.repaired),
            costs=None if self._logged.costs is None else self._logged.costs[owner],
        )
        classes = len(self._pricer.shares)
        block = (self._fold[owner] * classes + spans.position) * (size + 1)
        rows = self._folds * classes * (size + 1)
        begins = block + np.append(before[acts], at_end)
        ends = block + np.append(reached[acts], np.full(len(entry), size))
        changes = risk_table(spans, begins, rows, self._edges) - risk_table(
            spans, ends, rows, self._edges
        )
        return np.cumsum(changes.reshape(len(changes), self._folds, classes, size + 1, -1), axis=3)[
            ..., :-1, :
        ]

    def _outcomes(self, counts: Floats) -> _Outcomes:
        rows = counts.reshape(len(counts), -1, counts.shape[-1])
        laws = self._laws.repeat(counts.shape[2], axis=0)
        rates = long_run_rates(
            rows, self._edges, laws, self._pricer.laws[0].renewing, self._pricer.discount
        )
        return _Outcomes(rates, counts.sum(axis=-1, keepdims=True).clip(min=0))

    def _cost(self, outcomes: _Outcomes) -> Floats:
        """Per level. A level at which a class has no life left to count is of no use."""
        pricer = self._pricer
        kinds, classes, size, _ = outcomes.totals.shape
        cost = pricer.cost_of(outcomes.rates, outcomes.totals.reshape(kinds, -1, 1))
        cost = cost.reshape(classes, size)
        watched: Flags = outcomes.totals[4, ..., 0] > 1e-9 * self._edges[-1]
        present = watched.any(axis=1)
        if not present.any():
            return np.full(size, np.inf)
        cost = np.where(watched, cost, np.inf)[present]
        return pricer.shares[present] @ cost / pricer.shares[present].sum()

    def _curve(
        self, counts: Callable[[], Floats], levels: Floats, calls: Floats, memo: Memo, sharp: bool
    ) -> Curve:
        """One missed failure outweighs many early actions, so the cheapest level as it stands is
        the one that only just caught the closest call. Blurring prices the closer calls to come.
        """
        if calls.size < _FEWEST_CALLS * self._phases:
            return Curve(levels[-1:], self._cost(self._outcomes(counts()[:, :, -1:])))
        cost = self._cost(memo.once("sharp", lambda: self._outcomes(counts())))
        if sharp:
            return Curve(levels, cost)
        misses = (calls < levels[np.argmin(cost)]).sum() / self._phases

        def blurred() -> _Outcomes:
            narrowing = np.sqrt(1 + 3 * misses / _MISSES_THAT_HALVE_THE_BLUR)
            width = _silverman(calls, self._phases) / narrowing
            return self._outcomes(_blur(levels, width) @ counts())

        return Curve(levels, self._cost(memo.once(misses, blurred)))
