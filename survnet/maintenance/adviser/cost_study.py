"""Rules chosen without each asset and priced on it, all on one footing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.lives import Lives
from survnet.fleet.table.sampling import case_cohort_weights, sampled, share_sampled
from survnet.fleet.table.standing import with_new_lives
from survnet.fleet.table.time_units import time_unit_of
from survnet.hazard.unknown_ages import as_evidence, lacks_known_ages
from survnet.maintenance.adviser.choosing import RISK, choose
from survnet.maintenance.adviser.plant.today import Today
from survnet.maintenance.pricing.costs import settled, without_cost_columns
from survnet.maintenance.pricing.decisions import Decisions, Risks, Schedule
from survnet.maintenance.pricing.memo import Memo
from survnet.maintenance.pricing.prices import Price, Pricer
from survnet.maintenance.pricing.replaying import Rule, logged_spans, perfect_price, play, price_of
from survnet.maintenance.pricing.thresholds import Curve, Sweeper
from survnet.maintenance.rules.plan import Plan
from survnet.maintenance.rules.policies import Policy, RunToFailure, UsageLimit, is_set_age
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.life_table import life_table
from survnet.models.finished_fits import FinishedFits

Stance = Literal["keep", "add", "change"]
CURRENT = "current practice"


class Basis(StrEnum):
    """What a price rests on."""

    RECORDS = "records"
    FITTED = "fitted life"
    EXTRAPOLATION = "extrapolation"
    PATHS = "fitted paths"
    UNKNOWN = "cannot tell"


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    policy: Policy
    """As chosen on every asset."""
    price: Price | None
    basis: Basis = Basis.RECORDS
    lives: pd.DataFrame | None = None
    """Each replayed under the rule that was chosen without its asset."""
    expected: Floats | None = None
    """The cost rate on the lives that it was chosen on: per fold, then for all."""
    model: str | None = None
    rule: Rule | None = None
    """What gave its `lives`."""
    curve: Curve | None = None
    """On which its level was chosen; in logarithms but for an alarm."""

    @property
    def known_price(self) -> Price:
        assert self.price is not None
        return self.price


def require_priceable(fleet: Fleet, terms: Terms) -> None:
    require_fleet(fleet)
    require_exact_failures(fleet, "Pricing a policy")
    if not isinstance(terms, Terms):
        raise SurvnetError(
            f"Expected maintenance.Terms, such as Terms(interval=7), not {terms!r:.60}."
        )


class CostStudy:
    """One fleet's folds, decision times and current practice."""

    def __init__(
        self,
        fleet: Fleet,
        terms: Terms,
        folds: int,
        seed: int,
        memo: Memo | None = None,
        finished: FinishedFits | None = None,
        usage: str | None = None,
    ) -> None:
        """Studies that differ only in the cost of a failure may share a `memo`."""
        require_priceable(fleet, terms)
        standing = with_new_lives(fleet)
        lives = Lives(standing)
        runs_on = ~standing.retired | (
            lives.repaired[lives.of_row[standing.last]] & (not fleet.columns.logs)
        )
        self.in_service = float(standing.weight[standing.last] @ runs_on)
        # An age that was assumed is no evidence of wear, and so supports no rule by age.
        self.ages_are_assumed = lacks_known_ages(fleet)
        fleet = as_evidence(without_cost_columns(fleet, terms)).expanded()
        self.terms = terms = settled(terms, fleet)
        self.discount = terms.discount_per(time_unit_of(fleet))
        self.seed = seed
        self.finished = finished
        self.memo = Memo() if memo is None else memo
        self.today = self.memo.once("today", lambda: Today.of(fleet, terms, usage, seed))
        self.plant = self.today.plant
        self.fleet = self.plant.fleet
        self.practice = self.plant.practice
        self.position = self.plant.position
        self.folds = self.memo.once("folds", lambda: _folds(self.fleet, folds, seed))
        self.fold = np.argmax(self.folds, axis=0)[self.practice.lives.unit]
        self.sampling = np.ones(self.fleet.n_units)
        if not terms.is_limited:  # jobs compete one by one
            self.sampling = self.memo.once("sampling", lambda: case_cohort_weights(self.fleet))
        self.by_age = self._walk(
            "by age", self.practice.unscheduled, Schedule.by_age(self.fleet, terms)
        )
        as_practised = self._left_alone(self.practice.lives.weighted(self.sampling))
        self.logged = logged_spans(as_practised)
        laws = self.plant.by_calendar.lives
        is_sample = not self.sampling.all() or share_sampled(self.fleet) != 1
        pricer = self.memo.once(
            "pricer",
            lambda: Pricer(
                as_practised, self.logged, laws, seed, self.discount, is_sample=is_sample
            ),
        )
        self.pricer = pricer.at_costs_of(as_practised, self.logged)
        self.rules_in_use = self.practice.now.rules(self.plant.types, terms)
        self.current = Candidate(
            CURRENT, self.rules_in_use[0], self.price(as_practised), lives=as_practised
        )

    @property
    def can_be_priced(self) -> bool:
        """Whether today's practice can, and so any saving."""
        return self.today.can_be_priced

    def sample(self, among: Flags | bool = True) -> Fleet:
        """Of a large fleet, the units on which models are fitted and rules are priced."""
        return sampled(self.fleet, self.sampling, among)

    def _walk(self, name: str, lives: Lives, schedule: Schedule) -> Decisions:
        walk = self.memo.once(
            name, lambda: Decisions.through(lives.weighted(self.sampling), self.terms, schedule)
        )
        return replace(walk, terms=self.terms)

    def _left_alone(self, lives: Lives) -> pd.DataFrame:
        none = np.zeros(0, int)
        decisions = Decisions(lives, self.terms, self.by_age.schedule, none, none, np.zeros(0))
        return play(Rule(decisions, np.zeros(0), np.inf, by_age=True), self.position)

    @cached_property
    def _schedule(self) -> Schedule:
        return self.memo.once(
            "schedule", lambda: Schedule.by_readings(self.fleet, self.terms, phased=True)
        )

    @cached_property
    def can_drop_schedule(self) -> bool:
        """Whether the records show what becomes of nearly all lives without it."""
        unscheduled = self.by_age.lives
        return (
            self.practice.now.has_schedule
            and self.price(self._left_alone(unscheduled)).beyond < RISK
        )

    @cached_property
    def by_readings(self) -> Decisions:
        lives = self.practice.unscheduled if self.can_drop_schedule else self.practice.lives
        return self._walk("by readings", lives, self._schedule)

    @cached_property
    def sweeper(self) -> Sweeper:
        return self.sweeper_of(self.by_readings, "by readings")

    def sweeper_of(self, decisions: Decisions, name: str) -> Sweeper:
        memo = self.memo.within(("sweeps", name)) if self.terms.has_equal_costs else Memo()
        logged = logged_spans(self._left_alone(decisions.lives))
        return Sweeper(
            decisions, logged, self.fold, self.pricer, memo, by_age=decisions is self.by_age
        )

    def held_out(
        self,
        name: str,
        policies: Sequence[Policy | None],
        decisions: Decisions,
        risk: Floats,
        seen: Risks | None = None,
    ) -> Candidate:
        """From each fold's policy, then that for all. None stands for no rule that pays."""
        if (policy := policies[-1]) is None:
            return replace(self.current, name=name)
        levels = np.full(len(self.fold), np.inf)
        for fold, own in enumerate(policies[:-1]):
            if own is not None:
                levels[self.fold == fold] = decisions.level_for(own)[self.fold == fold]
        rule = Rule(decisions, risk, levels, policy.by_age, seen)
        lives = play(rule, self.position)
        if not np.array_equal(decisions.lives.renewed, self.practice.lives.renewed):
            # With no rule, the schedule goes on.
            unruled = np.array([own is None for own in policies])[self.fold]
            lives = lives.mask(pd.Series(unruled), self.current.lives, axis=0)
        return Candidate(name, policy, self.price(lives), lives=lives, rule=rule)

    def held_out_ages(self, name: str, policies: Sequence[Policy | None]) -> Candidate:
        """The same for set ages, which take the place of any schedule."""
        if isinstance(policies[-1], UsageLimit):
            decisions = self._walk("by usage", self.practice.unscheduled, self._schedule)
            return self.held_out(name, policies, decisions, decisions.risk_for(policies[-1]))
        return self.held_out(name, policies, self.by_age, self.by_age.lands)

    def price(self, lives: pd.DataFrame) -> Price:
        return price_of(lives, self.pricer)

    def perfect(self) -> Price:
        """With foresight, each failure is forestalled at the last decision before it."""
        never = Rule(self.by_readings, np.zeros(len(self.by_readings.age)), np.inf, by_age=False)
        return perfect_price(play(never, self.position), self.pricer)

    @property
    def books(self) -> pd.DataFrame:
        return self.today.books.table(self.pricer.corrective_cost, self.pricer.preventive_cost)

    def chosen(self, compared: list[Candidate]) -> Candidate:
        """Of `compared`, which has the simplest first; or current practice."""
        new = [
            own for own in compared if own.price is not None and own.policy not in self.rules_in_use
        ]
        now = self.current.known_price
        choice = choose([self.pricer.savings(own.known_price, now)[1:] for own in new])
        return self.current if choice is None else new[choice]

    def _rules_that_go_on(self, rule: Candidate) -> list[Policy]:
        """Those of today's, beside this one."""
        if rule is self.current:
            return self.rules_in_use[1:]
        drops_schedule = is_set_age(rule.policy) or self.can_drop_schedule
        return [
            own
            for own in self.rules_in_use
            if type(own) is not RunToFailure and not (drops_schedule and is_set_age(own))
        ]

    def stance(self, winner: Candidate) -> Stance:
        if winner is self.current:
            return "keep"
        return "add" if self._rules_that_go_on(winner) == self.rules_in_use else "change"

    def plan(self, rule: Candidate) -> Plan:
        """Following it as it was priced."""
        modes = None if self.fleet.mode is None else self.fleet.mode[self.practice.lives.last]
        table = None if rule.lives is None else life_table(rule.lives, modes)
        cost_rate = float(rule.known_price.cost[0])
        practice = tuple(self._rules_that_go_on(rule))
        return Plan(rule.policy, self.terms, practice, cost_rate=cost_rate, life_table=table)


def _folds(fleet: Fleet, count: int, seed: int) -> list[Flags]:
    if fleet.groups.max() == 0:  # a lone asset can only be divided by its lives
        fleet = replace(fleet, assets=None)
    if isinstance(count, int | np.integer) and count > 2:
        count = max(min(count, int(fleet.groups.max()) + 1), 2)
    return fleet.folds(count, seed)
