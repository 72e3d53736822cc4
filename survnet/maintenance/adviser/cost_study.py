"""Rules chosen without each asset and priced on it, all on one footing."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.standing import with_new_lives
from survnet.fleet.table.unknown_ages import as_evidence
from survnet.maintenance.adviser.practice import Habit, current_practice
from survnet.maintenance.pricing.costs import settled, without_cost_columns
from survnet.maintenance.pricing.decisions import Decisions, Risks, Schedule
from survnet.maintenance.pricing.memo import Memo
from survnet.maintenance.pricing.positions import position_classes
from survnet.maintenance.pricing.prices import Price, Pricer
from survnet.maintenance.pricing.replaying import Rule, logged_spans, play, price_of
from survnet.maintenance.pricing.thresholds import Sweeper
from survnet.maintenance.rules.plan import Plan
from survnet.maintenance.rules.policies import Policy
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.life_table import life_table
from survnet.models.finished_fits import FinishedFits

Stance = Literal["keep", "add", "change"]
CURRENT = "current practice"
# A smaller share of the cost is not worth a change of routine, however sure it is.
_SMALLEST_GAIN = 0.02
_LARGE_GAIN = 0.1
# Several rules on readings are tried, and one may be lucky. So the interval of such a rule must
# clear 0 by this share of its saving. So must that of an age, where no wear-out shows.
_MARGIN_OVER_PRACTICE = 0.4
_MARGIN_OVER_OTHERS = 0.25


class Basis(StrEnum):
    """What a price rests on."""

    RECORDS = "records"
    WEIBULL = "Weibull fit"
    EXTRAPOLATION = "extrapolation"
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
    clear_wear_out: bool = False
    """The Weibull is sure of wear-out, so its best age is a better bet than running to failure."""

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
    ) -> None:
        """Studies that differ only in the cost of a failure may share a `memo`."""
        require_priceable(fleet, terms)
        standing = with_new_lives(fleet)
        self.in_service = float(standing.weight[standing.last] @ ~standing.retired)
        fleet = as_evidence(without_cost_columns(fleet, terms)).expanded()
        terms = settled(terms, fleet)
        self.fleet = fleet
        self.terms = terms
        self.seed = seed
        self.finished = finished
        self.memo = Memo() if memo is None else memo
        self.folds = self.memo.once("folds", lambda: _folds(fleet, folds, seed))
        by_age = self.memo.once("by age", lambda: Decisions.walk(fleet, terms, None))
        self.by_age = replace(by_age, terms=terms)
        self.lives = self.by_age.lives
        self.fold = np.argmax(self.folds, axis=0)[self.lives.unit]
        self.position = self.memo.once("positions", lambda: position_classes(fleet))
        self.practice = self.memo.once("practice", lambda: current_practice(self.lives, terms))
        as_logged = play(
            Rule(self.by_age, self.by_age.life_length, np.inf, by_age=True), self.position
        )
        self.logged = logged_spans(as_logged)
        pricer = self.memo.once("pricer", lambda: Pricer(as_logged, self.logged, seed))
        self.pricer = pricer.at_costs_of(as_logged, self.logged)
        price = price_of(as_logged, self.pricer)
        self.current = Candidate(CURRENT, self.practice.policy, price, lives=as_logged)

    @cached_property
    def by_readings(self) -> Decisions:
        def walk() -> Decisions:
            schedule = Schedule.by_readings(self.fleet, self.terms, phased=True)
            return Decisions.walk(self.fleet, self.terms, None, schedule)

        return replace(self.memo.once("by readings", walk), terms=self.terms)

    @cached_property
    def sweeper(self) -> Sweeper:
        return self.sweeper_of(self.by_readings, by_age=False)

    def sweeper_of(self, decisions: Decisions, *, by_age: bool) -> Sweeper:
        memo = self.memo.within(("sweeps", by_age)) if self.terms.has_equal_costs else Memo()
        return Sweeper(decisions, self.logged, self.fold, self.pricer, memo, by_age=by_age)

    def held_out(
        self, name: str, policies: list[Policy | None], risk: Floats, seen: Risks | None = None
    ) -> Candidate:
        """From each fold's policy, then that for all. None stands for no rule that pays."""
        chosen = [policy for policy in policies if policy is not None]
        if not chosen:
            return replace(self.current, name=name)
        levels = np.array([np.inf if policy is None else policy.level() for policy in policies])
        by_age = chosen[0].by_age
        decisions = self.by_age if by_age else self.by_readings
        rule = Rule(decisions, risk, levels[self.fold], by_age, seen)
        lives = play(rule, self.position)
        policy = policies[-1] or self.current.policy
        return Candidate(name, policy, self.price(lives), lives=lives, rule=rule)

    def price(self, lives: pd.DataFrame) -> Price:
        return price_of(lives, self.pricer)

    @cached_property
    def wears_out(self) -> bool:
        return bool(np.quantile(self.pricer.wear_out.shape, 0.025) > 1)

    @property
    def _may_fail_at_random(self) -> bool:
        return self.practice.habit is Habit.RUN_TO_FAILURE and not self.wears_out

    def beats(self, candidate: Candidate, other: Candidate) -> bool:
        """Whether the 95% interval of its saving lies above 0.

        That interval allows for a failure that the records happened not to show. Between two new
        rules that allowance is waived for a large gain, which it would cost much to pass over.
        """
        if candidate.price is None or other.price is None or candidate.policy == other.policy:
            return False
        if other is self.current and candidate.clear_wear_out:
            return True
        saving = self.pricer.saving(candidate.price, other.price)
        if other is not self.current and saving.value >= _LARGE_GAIN:
            saving = self.pricer.saving(candidate.price, other.price, unseen=False)
        margin = _MARGIN_OVER_PRACTICE if other is self.current else _MARGIN_OVER_OTHERS
        doubtful = not candidate.policy.by_age or (
            other is self.current and self._may_fail_at_random
        )
        least = margin * saving.value if doubtful else 0
        return saving.low > least and saving.value >= _SMALLEST_GAIN

    def simplest_unbeaten(self, compared: list[Candidate]) -> Candidate:
        """Of `compared`, the simplest first; or current practice, if none clearly beats that."""
        better = [candidate for candidate in compared if self.beats(candidate, self.current)]
        unbeaten = (
            candidate
            for candidate in better
            if not any(self.beats(other, candidate) for other in better)
        )
        return next(unbeaten, self.current)

    def stance(self, winner: Candidate) -> Stance:
        """A rule by age takes another's place. Any other rule was priced on top of the practice."""
        habit = self.practice.habit
        if winner is self.current:
            return "keep"
        if habit is Habit.RUN_TO_FAILURE or (habit is Habit.BY_AGE and winner.policy.by_age):
            return "change"
        return "add"

    def plan(self, rule: Candidate) -> Plan:
        """Following it as it was priced."""
        practice = self.practice.policy if self.stance(rule) == "add" else None
        modes = None if self.fleet.mode is None else self.fleet.mode[self.lives.last]
        table = None if rule.lives is None else life_table(rule.lives, modes)
        cost_rate = float(rule.known_price.cost[0])
        return Plan(rule.policy, self.terms, practice, cost_rate=cost_rate, life_table=table)


def _folds(fleet: Fleet, count: int, seed: int) -> list[Flags]:
    if fleet.groups.max() == 0:  # a lone asset can only be divided by its lives
        fleet = replace(fleet, assets=None)
    if isinstance(count, int | np.integer) and count > 2:
        count = max(min(count, int(fleet.groups.max()) + 1), 2)
    return fleet.folds(count, seed)
