"""What is known at each decision time of each life: the ground that every policy decides on."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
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
from survnet.maintenance.rules.policies import AlarmLimit, Policy
from survnet.maintenance.rules.terms import Terms
from survnet.models.contract.fitted import Fitted, Law
from survnet.models.contract.model import Model

Risks = dict[str, Floats]
_MOST_PHASES = 10
_TYPICAL_HAZARD = 0.05
_DECISIONS_WORTH_WALKING = 400_000


def model_risks(
    law: Law, outlook: Floats, cumulative: Floats, age: Floats, terms: Terms, costs: Costs
) -> Risks:
    """Each model-based policy's risk, by its kind; the `avoidable` hazard; and `failure cost`."""
    costs = with_likely_modes(costs, law, outlook, age, terms)
    # A position's long-run cost rate follows the cost of its jobs.
    at_stake = (costs.failure - costs.planned) * terms.preventive_cost / costs.planned
    moment = terms.interval / 10
    hazard = law.ahead(outlook, age)
    within_reach = hazard(np.full(len(age), terms.reach))
    avoidable = within_reach
    if terms.lead_time:
        avoidable = np.maximum(within_reach - hazard(np.full(len(age), terms.lead_time)), 0)
    return {
        "reliability": cumulative,
        "hazard": hazard(np.full(len(age), moment)) / moment,
        "failure-probability": within_reach,
        # The chance of failing over the time gained by waiting is the mean hazard rate.
        "expected-cost": at_stake * avoidable / terms.interval,
        "avoidable": avoidable,
        "failure cost": costs.failure,
    }


@dataclass(frozen=True)
class Schedule:
    """Decisions fall where age + shift is a multiple of the interval."""

    shift: Floats
    """Per unit."""
    phases: int = 1
    """The same schedule is also walked begun a little later, this many times in all."""

    @classmethod
    def by_age(cls, fleet: Fleet) -> Self:
        return cls(np.zeros(fleet.n_units))

    @classmethod
    def by_readings(cls, fleet: Fleet, terms: Terms, *, phased: bool = False) -> Self:
        """A plant that reads its assets once an interval decides on the day of the readings."""
        step = reading_step(fleet)
        if step < 0.75 * terms.interval:
            decisions = (fleet.stop - fleet.start).sum() / terms.interval
            most = min(_MOST_PHASES, round(terms.interval / step)) if step and phased else 1
            phases = int(np.clip(_DECISIONS_WORTH_WALKING / decisions, 1, most))
            return cls(np.zeros(fleet.n_units), phases)
        if not fleet.columns.logs or fleet.born is None:
            return cls.by_age(fleet)
        # A life's first row begins with the life, and its second with a reading.
        first_reading = fleet.start[np.minimum(fleet.first + 1, fleet.last)]
        turns = np.delete(fleet.start - first_reading[fleet.codes], fleet.first) / terms.interval
        off_beat = turns - turns.round()
        if np.quantile(np.abs(off_beat), 0.8) > 0.25:
            return cls.by_age(fleet)
        wait = max(float(np.quantile(off_beat, 0.8)), 0.0) * terms.interval
        return cls(-(first_reading + wait) % terms.interval)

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
    risks: Risks

    @classmethod
    def walk(
        cls, fleet: Fleet, terms: Terms, model: Model | None, schedule: Schedule | None = None
    ) -> Self:
        require_fleet(fleet)
        require_exact_failures(fleet, "Walking units forward")
        schedule = schedule or Schedule.by_age(fleet)
        lives = Lives(fleet)
        step = terms.interval / schedule.phases
        shift = schedule.shift[lives.unit]
        life, tick = lives.times_every(step, terms.lead_time, shift)
        age = tick * step - shift[life]
        risks = {"age": age + terms.lead_time - lives.origin[life]}
        decisions = cls(lives, terms, schedule, life, tick % schedule.phases, age, risks)
        return decisions if model is None else decisions.seen_by(model)

    def seen_by(self, model: Model) -> Self:
        """With the model's risks."""
        seen = self.lives
        fleet = self.lives.fleet
        if fleet.known_at_start:  # the part of a row before a decision counts
            step = self.terms.interval / self.schedule.phases
            seen = Lives(cut_every(fleet, step, self.schedule.shift))
        risks = _risks_so_far(causal(model), seen, self.life, self.age, self.terms)
        return replace(self, risks=self.risks | risks)

    @property
    def lands(self) -> Floats:
        return self.age + self.terms.lead_time

    @cached_property
    def costs(self) -> Costs:
        """Per life."""
        return life_costs(self.lives, self.terms)

    def requests(self, raised: Flags, risk: Floats, seen: Risks) -> Requests:
        """A job is worth the cost that it avoids. With no model, its risk's rank stands in."""
        lives = self.lives
        rows = np.flatnonzero(raised & (self.phase == 0))
        assert lives.fleet.born is not None
        life = self.life[rows]
        costs = unit_costs(lives.fleet, self.terms)[lives.unit[life]]
        if "avoidable" in seen:
            costs = Costs(costs.planned, seen["failure cost"][rows])
            hazard = seen["avoidable"][rows]
        else:
            hazard = _TYPICAL_HAZARD * (np.argsort(np.argsort(risk[rows])) + 1) / max(len(rows), 1)
        value = cost_avoided(hazard, costs, self.terms, cost_rate=0.0)
        born = lives.fleet.born[lives.unit[life]]
        return Requests(
            born + self.age[rows],
            life,
            value,
            costs.planned,
            lives.weight[life],
            born + lives.end[life],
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
        """Per life, its "age" risk at the last decision before it was watched; -inf for none."""
        lives = self.lives
        interval = self.terms.interval
        shift = self.schedule.shift[lives.unit]
        age = steps_up_to(lives.entry + shift, interval) * interval - shift - lives.origin
        return np.where(age > 1e-9 * interval, age + self.terms.lead_time, -np.inf)

    @cached_property
    def _latest_row(self) -> Ints:
        return self.lives.latest_reading(self.life, self.age)

    def risk_for(self, policy: Policy, fleet: Fleet | None = None) -> Floats:
        """Per decision. An alarm reads the lives' own fleet, or one with other readings."""
        if not isinstance(policy, AlarmLimit):
            return self.risks.get(policy.kind, self.risks["age"])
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
    cumulative = track.cumulative[row]
    if not fleet.known_at_start:
        cumulative = cumulative + fitted.law.hazard(outlook, np.minimum(fleet.stop[row], age), age)
    # A reading taken at the decision opens a row that has yet to run.
    fresh = fleet.stop[row] > age * JUST_AFTER
    outlook[fresh] = track.context[row[fresh]]
    cumulative[fresh] = np.where(row > lives.first[life[read]], track.cumulative[row - 1], 0)[fresh]
    risks = {}
    costs = unit_costs(fleet, terms)[fleet.codes[row]]
    for kind, values in model_risks(fitted.law, outlook, cumulative, age, terms, costs).items():
        # Before a life's first reading there is nothing to raise an alarm on.
        risks[kind] = np.zeros(len(life))
        risks[kind][read] = values
    return risks
