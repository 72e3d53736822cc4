"""Failures, planned jobs, spares and cost in each coming period."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints, chunks
from survnet.errors import SurvnetError
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.fleet.table.standing import with_new_lives
from survnet.hazard.life import HazardAhead
from survnet.maintenance.pricing.costs import mode_costs, unit_costs, with_mode_costs
from survnet.maintenance.pricing.replaying import replay
from survnet.maintenance.rules.adoption import plan_of
from survnet.maintenance.rules.limits import counted_from, due_ages, last_failures
from survnet.maintenance.rules.plan import LifeTable, Plan
from survnet.maintenance.rules.policies import KeepPractice, RunToFailure
from survnet.maintenance.rules.shutdowns import time_to_shutdown
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.life_table import life_table
from survnet.maintenance.spares.renewals import Counts, Ends, counts_per_period
from survnet.maintenance.worklist.actions import (
    SERVICE,
    out_of_service,
    parts_of,
    unit_actions,
)
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.likely_ages import at_likely_ages
from survnet.models.contract.model import Model
from survnet.models.contract.new_units import newborn
from survnet.notices import doubt, quietly
from survnet.settings import positive

_MOST_PERIODS = 520
_MOST_STEPS = 160
_STEPS_PER_TYPICAL_AGE = 12
_CLASSES = 12
_SAMPLE = 2000
_DRAWS = 20_000
_SHARES = (0.05, 0.95)


@dataclass(frozen=True)
class _Positions:
    """Each holds a unit now, and a new one after every renewal."""

    age: Floats
    origin: Floats
    """Where a rule's age counts from."""
    outlook: Floats
    new: Floats
    """The outlook of a new unit in its place."""
    weight: Floats
    due: Flags
    planned_cost: Floats
    failure_cost: Floats
    planned_age: Floats

    def typical_new(self) -> Floats:
        """Some outlooks of new units, whatever the order of the rows and however they count."""
        order = np.lexsort(self.new.T)
        shares = np.cumsum(self.weight[order]) / self.weight.sum()
        return self.new[order[np.searchsorted(shares, (np.arange(20) + 0.4321) / 20)]]

    def __getitem__(self, rows: Ints | slice) -> Self:
        return replace(self, **{name: values[rows] for name, values in vars(self).items()})


def _positions(
    fitted: Fitted, fleet: Fleet, terms: Terms, due: Flags, planned_age: Floats
) -> _Positions:
    costs = unit_costs(fleet, terms)
    if (gone := out_of_service(fitted, fleet)).all():
        raise SurvnetError(
            "Every unit has failed or left service, so there is no demand. Add units."
        )
    with quietly():
        new = fitted.track(newborn(fleet, fitted)).outlook
    age = fleet.stop[fleet.last]
    origin = counted_from(last_failures(fleet), terms)
    outlook = fitted.track(fleet).outlook[fleet.last]
    positions = _Positions(
        age,
        origin,
        outlook,
        new,
        fleet.weight[fleet.last],
        due,
        costs.planned,
        costs.failure,
        planned_age,
    )
    return positions[np.flatnonzero(~gone)]


def _by_step(ahead: HazardAhead, edges: Floats, until: Floats) -> Floats:
    # The farthest first, so that a table ahead is built once.
    hazards = [ahead(np.minimum(edge, until)) for edge in edges[:0:-1]]
    return np.maximum(np.diff(np.minimum(hazards[::-1], 1e6), axis=0, prepend=0).T, 0)


@dataclass(frozen=True)
class _Plant:
    """What ends lives: the model's hazard with any rule by age, or a rule's life table."""

    fitted: Fitted
    edges: Floats
    periods: int
    wait: float
    """Until the next shutdown."""
    table: LifeTable | None
    terms: Terms
    other_modes: LifeTable | None
    """Failures that the model does not count, but that renew their units."""

    @property
    def evidence(self) -> float:
        """The failures that its hazard was learnt from."""
        return float(self.table.evidence if self.table else self.fitted.counts["failures"] + 0.5)

    def steps(
        self, outlook: Floats, age: Floats, until: Floats, origin: Floats, edges: Floats
    ) -> tuple[Floats, Floats]:
        """(lives, steps): the hazard, and the chance of a planned job, which comes at `until`."""
        if self.table:
            ages = (age - origin)[:, None] + edges
            hazard, jobs = map(np.diff, self.table.hazards(ages))
            return hazard, -np.expm1(-jobs)
        law = self.fitted.law
        ahead = law.ahead if self.fitted.renewing == 1 else law.failures_ahead
        hazard = _by_step(ahead(outlook, age), edges, until)
        return hazard, 1.0 * (edges[1:] >= until[:, None] * (1 - 1e-9))

    def dearness(self, outlook: Floats, age: Floats, edges: Floats) -> Floats:
        """(lives, steps): what a failure then costs, by its likely modes, against the usual."""
        costs, usual = self.terms.corrective_by, self.terms.corrective_cost
        if not isinstance(costs, Mapping):
            return np.ones((len(age), 1))
        if self.table and self.table.modes:
            mean = sum(share * costs.get(mode, usual) for mode, share in self.table.modes.items())
            return np.full((len(age), 1), mean / usual)
        if not (modes := self.fitted.law.by_mode(outlook, age)):
            return np.ones((len(age), 1))
        never = np.full(len(age), np.inf)
        hazards = np.array([_by_step(ahead, edges, never) for ahead in modes.values()]) + 1e-300
        prices = mode_costs(self.fitted.law, self.terms) / usual
        return np.tensordot(prices, hazards, 1) / hazards.sum(axis=0)

    def other(self, age: Floats, edges: Floats) -> Floats:
        """(lives, steps): the hazard of the modes that are not counted."""
        if self.other_modes is None:
            return np.zeros((len(age), 1))
        return np.diff(self.other_modes.hazards(age[:, None] + edges)[0])

    def _shifted(self, hazard: Floats, ages: Floats, shift: tuple[float, float]) -> Floats:
        """The hazard, were the fit some standard errors off in its level and in its rise."""
        if not any(shift):
            return hazard
        reference = self.fitted.reference
        log_factor = np.full(hazard.shape, shift[0])
        if reference and not self.table and reference.log_failure_age[1] > 0:
            mean, deviation = reference.log_failure_age
            log_factor += shift[1] * np.clip((np.log(ages) - mean) / deviation, -6, 6)
        return hazard * np.exp(log_factor / np.sqrt(self.evidence))

    def counts(self, positions: _Positions, shifts: list[tuple[float, float]]) -> list[Counts]:
        """For positions whose new units are alike; once per shift."""
        renewing = self.fitted.renewing
        edges = self.edges
        until = np.maximum(positions.planned_age - (positions.age - positions.origin), 0)
        planned_age = positions.planned_age[0]
        if every := self.terms.shutdown_every:
            until = self.wait + every * np.maximum(np.ceil((until - self.wait) / every - 1e-9), 0)
            planned_age = every * np.ceil(planned_age / every - 1e-9)
        hazard, job_chance = self.steps(
            positions.outlook, positions.age, until, positions.origin, edges
        )
        hazard[positions.due, 0] = 0
        job_chance[positions.due, 0] = 1
        # A renewal comes in the middle of its step.
        from_new = np.append(0, (edges[1:] + edges[:-1]) / 2)
        some = positions.typical_new()
        zero = np.zeros(len(some))
        new_hazard, new_jobs = (
            hazards.mean(axis=0)[None]
            for hazards in self.steps(some, zero, zero + planned_age, zero, from_new)
        )
        ages = positions.age[:, None] + from_new[1:]
        new_ages = (from_new[1:] + from_new[:-1]) / 2
        present = (
            job_chance,
            self.dearness(positions.outlook, positions.age, edges),
            self.other(positions.age, edges),
        )
        new = (
            new_jobs,
            self.dearness(some, zero, from_new).mean(axis=0),
            self.other(zero[:1], from_new),
        )
        return [
            counts_per_period(
                Ends.of(self._shifted(hazard, ages, shift), *present, renewing=renewing),
                Ends.of(self._shifted(new_hazard, new_ages, shift), *new, renewing=renewing),
                self.periods,
                renewing=renewing,
            )
            for shift in shifts
        ]

    def totals(self, positions: _Positions, shifts: list[tuple[float, float]]) -> Floats:
        """(shifts, 4, periods): failures, their variance, planned jobs and cost."""
        zero = np.zeros(len(positions.age))
        risk = self.fitted.law.hazard(positions.new, zero, zero + self.fitted.oldest / 2)
        log_risk = np.log(np.clip(risk, 1e-30, 1e30))
        shares = np.arange(1, _CLASSES) / _CLASSES
        edges = np.quantile(log_risk, shares, weights=positions.weight, method="inverted_cdf")
        edges = np.unique(edges.round(6))
        classes = np.searchsorted(edges + 1e-6, log_risk)
        classes += _CLASSES * np.unique(positions.planned_age, return_inverse=True)[1]
        totals = np.zeros((len(shifts), 4, self.periods))
        for rows in (np.flatnonzero(classes == number) for number in np.unique(classes)):
            for unit_rows in (positions[rows[chunk]] for chunk in chunks(len(rows), 8192)):
                for shift, counts in enumerate(self.counts(unit_rows, shifts)):
                    cost = (
                        unit_rows.failure_cost[:, None] * counts.priced
                        + unit_rows.planned_cost[:, None] * counts.jobs
                    )
                    totals[shift] += unit_rows.weight @ np.array(
                        [counts.failures, counts.variance, counts.jobs, cost]
                    )
        return totals


def _table_under(plan: Plan, model: Model, fleet: Fleet) -> LifeTable:
    terms = plan.within(None, None).terms
    table = plan.life_table or life_table(replay(plan.rule, fleet, terms, model))
    if table is None:
        raise SurvnetError(
            "Demand under this rule is worked out from how it ends recorded lives, and it ends "
            "too few of these. Give the fleet's whole history."
        )
    return table


def _other_modes(fleet: Fleet, terms: Terms) -> LifeTable | None:
    ends = fleet.endings == Ending.OTHER_MODE
    if not ends.any():
        return None
    event = np.zeros(len(fleet), bool)
    event[fleet.last] = ends
    others = replace(
        fleet, event=event, ended=None, mode=None, covariates={}, set_aside={}, strata=None
    )
    plain = Terms(terms.interval)
    table = life_table(replay(RunToFailure(), others, plain))
    if table is None:
        doubt(
            "other modes",
            "Failures of the other modes renew units too. The demand leaves that out.",
        )
    return table


def _plant(
    model: Model, fleet: Fleet, plan: Plan | None, terms: Terms, period: float, periods: int
) -> _Plant:
    fitted = model.fitted_
    typical = fitted.reference.typical_age if fitted.reference else fitted.oldest / 3
    planned_age = np.inf
    table = None
    if plan and not all(rule.by_age and not isinstance(rule, KeepPractice) for rule in plan.rules):
        table = _table_under(plan, model, fleet)
    elif plan:
        planned_age = min(rule.level() for rule in plan.rules)
    wanted = period * _STEPS_PER_TYPICAL_AGE / min(typical, planned_age / 2)
    per_period = int(np.clip(np.ceil(wanted), 1, max(_MOST_STEPS // periods, 4)))
    edges = np.linspace(0, period * periods, periods * per_period + 1)
    return _Plant(
        fitted,
        edges,
        periods,
        time_to_shutdown(fleet, terms),
        table,
        terms,
        _other_modes(fleet, terms),
    )


def _drawn_failures(plant: _Plant, positions: _Positions, mean: Floats, variance: Floats) -> Floats:
    """(draws, periods): first the fit's error, in its level and its rise; then chance."""
    generator = np.random.default_rng(0)
    sample = positions[:: len(positions.age) // _SAMPLE + 1]
    errors = (-2.0, 0.0, 2.0)
    shifts = [(error, 0.0) for error in errors] + [(0.0, error) for error in errors]
    logs = np.log(np.maximum(plant.totals(sample, shifts)[:, 0], 1e-300))
    log_factor = np.zeros((_DRAWS, len(mean)))
    for below, middle, above in (logs[:3], logs[3:]):
        error = generator.standard_normal((_DRAWS, 1)) / errors[-1]
        log_factor += error * np.where(error > 0, above - middle, middle - below)
    expected = np.minimum(mean * np.exp(np.minimum(log_factor, 30)), 1e15)
    # Wear-out makes failures more regular than chance, which a binomial shows.
    regularity = np.clip(1 - variance / np.maximum(mean, 1e-300), 1e-3, 0.999)
    trials = np.ceil(expected / regularity).astype(np.int64).clip(min=1)
    return generator.binomial(trials, expected / trials)


def demand(
    model: Model,
    fleet: Fleet,
    *,
    period: float,
    periods: int = 12,
    terms: Terms | None = None,
    rule: bool = True,
) -> pd.DataFrame:
    """What the units in service will need in each coming period. Each that fails is renewed or
    repaired, as in the records that the model learnt from.

    Args:
        model: Any fitted model.
        fleet: The units' rows so far.
        period: The length of each period.
        periods: How many.
        terms: For the costs. Default: those of the adopted policy, or else 1 and 10.
        rule: Follow the model's adopted policy, if it has one, at any capacity.

    Returns:
        Per `period`, and per `component` if there are any: the `failures`, with `failures_low` and
        `failures_high` (90%, with the uncertainty of the fit); the `planned` jobs; the `spares`
        that both take, with `spares_high`; and the `cost`.

    >>> import survnet
    >>> pumps = survnet.datasets.simulate_fleet(300)
    >>> len(demand(survnet.Weibull().fit(pumps), pumps, period=730, periods=6))
    6
    """
    require_fleet(fleet)
    period = positive("period", period)
    if not isinstance(periods, int | np.integer) or not 1 <= periods <= _MOST_PERIODS:
        raise SurvnetError(f"periods must be from 1 to {_MOST_PERIODS}, not {periods!r}.")
    if isinstance(model, ByComponent):
        tables = {
            name: demand(
                component_model,
                component_fleet,
                period=period,
                periods=periods,
                rule=rule,
                terms=terms and terms.for_component(name, model.models_),
            )
            for name, component_model, component_fleet in parts_of(model, fleet)
        }
        return pd.concat(tables, names=["component"]).reset_index(0).reset_index(drop=True)
    plan = plan_of(model)
    as_priced = terms is None and plan is not None and plan.cost_rate is not None
    terms = terms or (plan.terms if plan else Terms(period))
    terms = terms if as_priced else with_mode_costs(terms, fleet, model.fitted_)
    terms = terms.where_renewing(plan.terms.renewing if plan else model.fitted_.renewing)
    plant = _plant(model, fleet, plan if rule else None, terms, period, periods)
    fleet = with_new_lives(fleet)
    due = np.zeros(fleet.n_units, bool)
    if plant.table:
        due = (unit_actions(model, fleet, period, brief=True)["action"] == SERVICE).to_numpy()
    seen = at_likely_ages(model.fitted_, model.fitted_.seen(fleet), period)
    planned_age = due_ages(plan.rules if plan and rule and not plant.table else [], fleet)
    positions = _positions(model.fitted_, seen, terms, due, planned_age)
    failures, variance, jobs, cost = plant.totals(positions, [(0.0, 0.0)])[0]
    draws = _drawn_failures(plant, positions, failures, variance)
    low, high = np.quantile(draws, _SHARES, axis=0, method="inverted_cdf")
    # Jobs that readings prompt come by chance too.
    drawn_jobs = np.random.default_rng(1).poisson(jobs, draws.shape) if plant.table else jobs
    return pd.DataFrame(
        {
            "period": np.arange(1, periods + 1),
            "failures": failures,
            "failures_low": low,
            "failures_high": high,
            "planned": jobs,
            "spares": failures + jobs,
            "spares_high": np.ceil(np.quantile(draws + drawn_jobs, _SHARES[1], axis=0)),
            "cost": cost,
        }
    )
