"""What is known at each decision time of each life: the ground that every policy decides on."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.fleet.table.cutting import cut_every, steps_up_to
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.lives import JUST_AFTER, Lives, reading_step
from survnet.maintenance.pricing.capacity import Requests
from survnet.maintenance.pricing.costs import (
    Costs,
    cost_avoided,
    life_costs,
    unit_costs,
    with_likely_modes,
)
from survnet.maintenance.rules.adoption import causal
from survnet.maintenance.rules.alarms import alarm_risk, levels_by_row
from survnet.maintenance.rules.limits import unit_levels
from survnet.maintenance.rules.policies import (
    AlarmLimit,
    ExpectedCost,
    FailureProbability,
    HazardThreshold,
    Policy,
    ReliabilityThreshold,
    UsageLimit,
)
from survnet.maintenance.rules.shutdowns import shutdown_date
from survnet.maintenance.rules.terms import Terms
from survnet.models.contract.fitted import Fitted, Law
from survnet.models.contract.model import Model

_MOST_PHASES = 10
_TYPICAL_HAZARD = 0.05
_DECISIONS_WORTH_WALKING = 400_000


@dataclass(frozen=True)
class Risks:
    """What a model says at each decision, or of each unit. Chances stand as hazards."""

    so_far: Floats
    rate: Floats
    within_reach: Floats
    avoidable: Floats
    """The part of that which comes after an action would have landed."""
    cost_of_waiting: Floats
    """Per unit of time gained."""
    failure_cost: Floats

    @classmethod
    def of(
        cls, law: Law, outlook: Floats, so_far: Floats, age: Floats, terms: Terms, costs: Costs
    ) -> Self:
        costs = with_likely_modes(costs, law, outlook, age, terms)
        # A position's long-run cost rate follows the cost of its jobs.
        at_stake = (
            (costs.failure - terms.renewing * costs.planned) * terms.preventive_cost / costs.planned
        )
        moment = terms.step / 10
        hazard = law.ahead(outlook, age)
        within_reach = hazard(np.full(len(age), terms.reach))
        avoidable = within_reach
        if terms.lead_time:
            avoidable = np.maximum(within_reach - hazard(np.full(len(age), terms.lead_time)), 0)
        rate = hazard(np.full(len(age), moment)) / moment
        # The chance of failing over the time gained by waiting is the mean hazard rate.
        cost_of_waiting = at_stake * avoidable / terms.step
        return cls(so_far, rate, within_reach, avoidable, cost_of_waiting, costs.failure)

    @classmethod
    def gathered(cls, size: int, parts: Iterable[tuple[Array, "Risks"]]) -> Self:
        """Each part at its places, and 0 elsewhere."""
        whole = np.zeros((len(fields(cls)), size))
        for places, part in parts:
            whole[:, places] = list(vars(part).values())
        return cls(*whole)

    def watched_by(self, policy: Policy) -> Floats:
        return {
            ReliabilityThreshold.kind: self.so_far,
            HazardThreshold.kind: self.rate,
            FailureProbability.kind: self.within_reach,
            ExpectedCost.kind: self.cost_of_waiting,
        }[policy.kind]


@dataclass(frozen=True)
class Schedule:
    """Decisions fall where age + shift is a multiple of the interval."""

    shift: Floats
    """Per unit."""
    phases: int = 1
    """The same schedule is also walked begun a little later, this many times in all."""

    @classmethod
    def by_age(cls, fleet: Fleet, terms: Terms) -> Self:
        date = shutdown_date(fleet, terms)
        if date is None or fleet.born is None:
            return cls(np.zeros(fleet.n_units))
        return cls((fleet.born - date + terms.lead_time) % terms.step)

    @classmethod
    def by_readings(cls, fleet: Fleet, terms: Terms, *, phased: bool = False) -> Self:
        """A plant that reads its assets once an interval decides on the day of the readings."""
        step = reading_step(fleet)
        if step < 0.75 * terms.step:
            decisions = (fleet.stop - fleet.start).sum() / terms.step
            most = min(_MOST_PHASES, round(terms.step / step)) if step and phased else 1
            phases = int(np.clip(_DECISIONS_WORTH_WALKING / decisions, 1, most))
            return replace(cls.by_age(fleet, terms), phases=phases)
        if not fleet.rows_open_with_readings or fleet.born is None or terms.shutdown_every:
            return cls.by_age(fleet, terms)
        # A life's first row begins with the life, and its second with a reading.
        first_reading = fleet.start[np.minimum(fleet.first + 1, fleet.last)]
        turns = np.delete(fleet.start - first_reading[fleet.codes], fleet.first) / terms.step
        off_beat = turns - turns.round()
        if np.quantile(np.abs(off_beat), 0.8) > 0.25:
            return cls.by_age(fleet, terms)
        wait = max(float(np.quantile(off_beat, 0.8)), 0.0) * terms.step
        return cls(-(first_reading + wait) % terms.step)

    def of_units(self, units: Flags) -> Self:
        return replace(self, shift=self.shift[units])


@dataclass(frozen=True)
class Decisions:
    """The decisions whose action would land in time, in order of life and age."""

    lives: Lives
    terms: Terms
    schedule: Schedule
    life: Ints
    phase: Ints
    """0 for a real decision time."""
    age: Floats
    risks: Risks | None = None

    @classmethod
    def walk(
        cls, fleet: Fleet, terms: Terms, model: Model | None, schedule: Schedule | None = None
    ) -> Self:
        require_fleet(fleet)
        require_exact_failures(fleet, "Walking units forward")
        return cls.through(Lives(fleet), terms, schedule or Schedule.by_age(fleet, terms), model)

    @classmethod
    def through(
        cls, lives: Lives, terms: Terms, schedule: Schedule, model: Model | None = None
    ) -> Self:
        step = terms.step / schedule.phases
        shift = schedule.shift[lives.unit]
        life, tick = lives.times_every(step, terms.lead_time, shift)
        age = tick * step - shift[life]
        decisions = cls(lives, terms, schedule, life, tick % schedule.phases, age)
        return decisions if model is None else decisions.seen_by(model)

    def of_units(self, units: Flags, fleet: Fleet) -> Self:
        """Those of some units, on their rows of a `fleet` that may have other readings."""
        kept = units[self.lives.unit]
        own = kept[self.life]
        life = (np.cumsum(kept) - 1)[self.life[own]]
        lives = Lives(fleet.take(units[fleet.codes]))
        return type(self)(
            lives, self.terms, self.schedule.of_units(units), life, self.phase[own], self.age[own]
        )

    def seen_by(self, model: Model) -> Self:
        """With the model's risks."""
        seen = self.lives
        fleet = self.lives.fleet
        if fleet.known_at_start:  # the part of a row before a decision counts
            step = self.terms.step / self.schedule.phases
            seen = Lives(cut_every(fleet, step, self.schedule.shift))
        return replace(
            self, risks=_risks_so_far(causal(model), seen, self.life, self.age, self.terms)
        )

    @cached_property
    def lands(self) -> Floats:
        """The age at which the action would be done. A rule by age watches this."""
        return self.age + self.terms.lead_time

    @cached_property
    def costs(self) -> Costs:
        """Per life."""
        return life_costs(self.lives, self.terms)

    def requests(self, raised: Flags, risk: Floats, seen: Risks | None) -> Requests:
        """A job is worth the cost that it avoids. With no model, its risk's rank stands in."""
        lives = self.lives
        rows = np.flatnonzero(raised & (self.phase == 0))
        assert lives.fleet.born is not None
        life = self.life[rows]
        costs = unit_costs(lives.fleet, self.terms)[lives.unit[life]]
        if seen:
            costs = Costs(costs.planned, seen.failure_cost[rows])
            hazard = seen.avoidable[rows]
        else:
            hazard = _TYPICAL_HAZARD * (np.argsort(np.argsort(risk[rows])) + 1) / max(len(rows), 1)
        value = cost_avoided(hazard, costs, self.terms, cost_rate=0.0)
        born = lives.fleet.born[lives.unit[life]]
        return Requests(
            born + self.age[rows],
            lives.unit[life],
            value,
            costs.planned,
            lives.weight[life],
            born + pd.Series(lives.end).groupby(lives.unit).transform("max").to_numpy()[life],
        )

    @property
    def spans(self) -> Floats:
        """(3, lives) of a dated fleet: the dates between which each was watched, and its units."""
        lives = self.lives
        assert lives.fleet.born is not None
        born = lives.fleet.born[lives.unit]
        return np.array([born + lives.entry, born + lives.end, lives.weight])

    @cached_property
    def missed(self) -> Floats:
        """Per life, where the last decision before its unit was watched lands; -inf for none."""
        lives = self.lives
        interval = self.terms.step
        shift = self.schedule.shift[lives.unit]
        age = steps_up_to(lives.entry + shift, interval) * interval - shift
        return np.where(age > 1e-9 * interval, age + self.terms.lead_time, -np.inf)[lives.opening]

    @cached_property
    def is_unscreened(self) -> Flags:
        """Per life, whether a decision from before its records might have ended its unit."""
        has_one = np.bincount(self.life, minlength=len(self.missed)) > 0
        return np.isfinite(self.missed) & ~self.lives.earlier_in_unit(has_one)

    @cached_property
    def _latest_row(self) -> Ints:
        return self.lives.latest_reading(self.life, self.age)

    def level_for(self, policy: Policy) -> Floats:
        """Per life."""
        return unit_levels(policy, self.lives.fleet)[self.lives.unit]

    def risk_for(self, policy: Policy, fleet: Fleet | None = None) -> Floats:
        """Per decision. An alarm reads the lives' own fleet, or one with other readings."""
        if not isinstance(policy, AlarmLimit | UsageLimit):
            return (
                self.risks.watched_by(policy) if self.risks and policy.needs_model else self.lands
            )
        risk = alarm_risk(policy, levels_by_row(policy, fleet or self.lives.fleet))
        return np.append(risk, -np.inf)[self._latest_row]


def _risks_so_far(fitted: Fitted, lives: Lives, life: Ints, age: Floats, terms: Terms) -> Risks:
    fleet = lives.fleet
    track = fitted.track(fleet)
    row = lives.latest_reading(life, age)
    read = np.flatnonzero(row >= 0)
    row = row[read]
    age = age[read]
    outlook = track.outlook[row]
    cumulative = track.cumulative[row] * ~fleet.event[row]
    if not fleet.known_at_start:
        cumulative = cumulative + fitted.law.hazard(outlook, np.minimum(fleet.stop[row], age), age)
    # A reading taken at the decision opens a row that has yet to run.
    fresh = fleet.stop[row] > age * JUST_AFTER
    outlook[fresh] = track.context[row[fresh]]
    cumulative[fresh] = np.where(row > lives.first[life[read]], track.cumulative[row - 1], 0)[fresh]
    costs = unit_costs(fleet, terms)[fleet.codes[row]]
    risks = Risks.of(fitted.law, outlook, cumulative, age, terms, costs)
    # Before a life's first reading there is nothing to raise an alarm on.
    return Risks.gathered(len(life), [(read, risks)])
