"""The rules that know only a unit's age: none at all, the life law's best ages, and a tuned one."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survnet.arrays import Floats, Ints, to_digits, weighted_quantile
from survnet.maintenance.adviser.choosing import RISK, TOLERANCE
from survnet.maintenance.adviser.cost_study import Basis, Candidate, CostStudy
from survnet.maintenance.adviser.plant.asset_types import AssetTypes
from survnet.maintenance.adviser.plant.plant import Plant
from survnet.maintenance.adviser.plant.time_scales import TimeScale
from survnet.maintenance.pricing.age_costs import PHASES, rates_at, rates_at_shutdowns
from survnet.maintenance.pricing.prices import Price
from survnet.maintenance.rules.policies import AgeReplacement, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms

FITTED_AGE = "weibull-age"
# No step goes further than this beyond the ages that the records cover.
LONGEST_STEP = 1.5
_DRAWS_TO_CHOOSE = 400


def landing(age: Floats | float, terms: Terms) -> Floats:
    """The nearest age at which an action can land."""
    if terms.shutdown_every:  # between two of the phases on which it is priced
        return (np.floor(age * PHASES / terms.step) + 0.5) * terms.step / PHASES
    ticks = np.maximum(np.round((age - terms.lead_time) / terms.interval), 1)
    return ticks * terms.interval + terms.lead_time


def _latest_age(study: CostStudy, scale: TimeScale) -> float:
    """The schedule's. Where jobs also follow the state, no law can tell what lies beyond it."""
    habit = study.practice.now
    return float(habit.usual_ages(study.terms).min() * scale.pace.mean() / habit.scale.pace.mean())


@dataclass(frozen=True)
class LawRates:
    """Failures and jobs by the life laws, as (2, types, draws, rules). Types add up."""

    plant: Plant
    terms: Terms
    types: AssetTypes
    """The plant's, or parts of those."""
    discount: float = 0.0

    @cached_property
    def parents(self) -> Ints:
        """Per type, the plant's type that it is part of."""
        return self.plant.types.of_life[np.unique(self.types.of_life, return_index=True)[1]]

    def _typical_paces(self, members: Floats, scale: TimeScale) -> list[tuple[float, float]]:
        """Of some of these positions: the pace of the law's scale, and that of the rule's."""
        own, other = self.plant.laws.scale.pace, scale.pace
        order = np.argsort(own * other)
        count = 4 if self.terms.shutdown_every else 12
        places = np.searchsorted(
            members[order].cumsum() / members.sum(), (np.arange(count) + 0.5) / count
        )
        return list(dict.fromkeys(zip(own[order[places]], other[order[places]], strict=True)))

    def of(
        self, ages: Floats, scale: TimeScale, rows: int | None = None, *, waits: bool = True
    ) -> Floats:
        """`ages` is (types, rules, quantiles). With `waits`, a job comes at the next shutdown."""
        laws = self.plant.laws
        totals = np.zeros((2, len(ages), len(laws.lives[0].rates[:rows]), ages.shape[1]))
        for group, kind in np.unique([laws.group, self.types.of_life], axis=1).T:
            life = laws.lives[group]
            members = self.plant.positions * (laws.group == group) * (self.types.of_life == kind)
            paces = self._typical_paces(members, scale)
            for pace, of_rule in paces:
                own = ages[kind] * pace / of_rule
                rates = rates_at(life, own, rows, self.discount / pace)
                if waits and (every := self.terms.shutdown_every):
                    for rule in np.flatnonzero(np.isfinite(own[:, 0])):
                        rates[..., rule] = rates_at_shutdowns(
                            life, own[rule, 0], every * pace, rows, self.discount / pace
                        )
                totals[:, kind] += rates * pace * members.sum() / len(paces)
        return totals

    @cached_property
    def practised(self) -> Floats:
        habit = self.plant.practice.now
        return self.of(habit.ages[self.parents, None], habit.scale, waits=False)[..., 0]

    @cached_property
    def ages(self) -> Floats:
        """Those to choose from."""
        oldest = self.plant.covered.max()
        count = 40 if self.terms.shutdown_every else 200
        ages = np.geomspace(self.plant.covered.min() / 100, LONGEST_STEP * oldest, count)
        if self.plant.laws.scale.meter:
            return ages[ages >= self.terms.interval * self.plant.laws.scale.pace.mean()]
        if self.terms.shutdown_every:  # the best lies just below a whole number of shutdowns
            ages = np.linspace(0, LONGEST_STEP * oldest, count)
        return np.unique(landing(ages, self.terms))

    @cached_property
    def at_each_age(self) -> Floats:
        ages = np.tile(self.ages[:, None], (self.types.count, 1, 1))
        return self.of(ages, self.plant.laws.scale, _DRAWS_TO_CHOOSE + 1)[:, :, 1:]


@dataclass(frozen=True)
class FittedAges:
    study: CostStudy
    types: AssetTypes

    @cached_property
    def rates(self) -> LawRates:
        study = self.study
        key = ("law rates", self.types is study.plant.types)
        return study.memo.once(
            key, lambda: LawRates(study.plant, study.terms, self.types, study.discount)
        )

    @cached_property
    def _fold_weights(self) -> Floats:
        """(folds, draws): they make the draws those of a fit that has not seen the fold."""
        plant = self.study.plant
        ages = plant.spans(plant.practice.unscheduled).ages(plant.laws.scale.pace)
        logs = np.zeros((len(self.study.folds), _DRAWS_TO_CHOOSE))
        for group, life in enumerate(plant.laws.lives):
            for fold in range(len(logs)):
                own = ages[(plant.laws.group == group) & (self.study.fold == fold)]
                logs[fold] -= life.log_likelihood(own)[1 : _DRAWS_TO_CHOOSE + 1]
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        # Capped, as by Ionides 2008, so that a few draws cannot decide.
        weights = np.minimum(weights, weights.mean(axis=1, keepdims=True) * _DRAWS_TO_CHOOSE**0.25)
        return weights / weights.sum(axis=1, keepdims=True)

    def _best(self, types: list[int], weights: Floats) -> float:
        """The age with the least expected cost, among those that surely pay if any does; or NaN."""
        plant, cost_of = self.study.plant, self.study.pricer.cost
        cost = cost_of(*self.rates.at_each_age[:, types].sum(axis=1))
        now = cost_of(*self.rates.practised[:, types, 1 : len(cost) + 1].sum(axis=1))
        reach = plant.covered[self.rates.parents[types]].max()
        reach = (
            min(reach, _latest_age(self.study, plant.laws.scale))
            if plant.practice.now.heeds_state
            else LONGEST_STEP * reach
        )
        saving = weights @ (1 - cost / now[:, None])
        useful = (self.rates.ages <= reach * (1 + 1e-9)) & (saving > 0)
        sure = useful & (weights @ (cost < now[:, None]) > 1 - RISK / 2) & (saving > TOLERANCE)
        if not useful.any() or (len(types) < self.types.count and not sure.any()):
            return np.nan
        return float(
            self.rates.ages[np.argmax(np.where(sure if sure.any() else useful, saving, -np.inf))]
        )

    def _chosen(self, weights: Floats, *, by_type: bool) -> Floats:
        """Per type. NaN keeps its practice."""
        types = list(range(self.types.count))
        if by_type:
            return np.array([self._best([own], weights) for own in types])
        return np.full(len(types), self._best(types, weights))

    def _policy(self, ages: Floats) -> Policy | None:
        if np.isnan(ages).all():
            return None
        plant, terms = self.study.plant, self.study.terms
        habit, scale = plant.practice.now, plant.laws.scale
        kept = (
            habit.usual_ages(terms)[self.rates.parents]
            * scale.pace.mean()
            / habit.scale.pace.mean()
        )
        if scale.meter and not terms.shutdown_every:  # a meter is past its limit when that is seen
            ages = np.maximum(
                ages - (terms.interval / 2 + terms.lead_time) * scale.pace.mean(), ages / 2
            )
        ages = to_digits(ages, 3) if terms.shutdown_every else ages
        return scale.policy(np.where(np.isnan(ages), kept, ages), self.types)

    def price(self, ages: Floats) -> Price:
        """The recorded cost of current practice, times what the laws say of the change."""
        pricer, scale = self.study.pricer, self.study.plant.laws.scale

        def under(laws: LawRates) -> Floats:
            rates = laws.of(np.nan_to_num(ages, nan=np.inf, posinf=np.inf)[:, None, None], scale)
            return np.where(np.isnan(ages)[:, None], laws.practised, rates[..., 0]).sum(axis=1)

        rates = under(self.rates)
        ratio = pricer.cost(*rates) / pricer.cost(*self.rates.practised.sum(axis=1))
        ratio[0] = ratio[1:].mean()
        cost = self.study.current.known_price.cost * ratio
        counted = under(replace(self.rates, discount=0.0)) if self.rates.discount else rates
        failures, planned = counted * cost / pricer.cost(*rates)
        return Price(failures, planned, cost, one_more=0.0, beyond=np.nan)

    def costs_by_age(self) -> Floats:
        """(draws, ages): of one age for all, on the footing of `price`."""
        cost_of, draws = self.study.pricer.cost, slice(1, _DRAWS_TO_CHOOSE + 1)
        now = cost_of(*self.rates.practised[:, :, draws].sum(axis=1))
        ratio = cost_of(*self.rates.at_each_age.sum(axis=1)) / now[:, None]
        return self.study.current.known_price.cost[0] * ratio

    def candidate(self, *, by_type: bool = False) -> Candidate:
        study, plant = self.study, self.study.plant
        name = "age by type" if by_type else "usage" if plant.laws.scale.meter else FITTED_AGE
        name = "age by asset" if self.types.of_asset else name
        ages = self._chosen(np.full(_DRAWS_TO_CHOOSE, 1 / _DRAWS_TO_CHOOSE), by_type=by_type)
        if (policy := self._policy(ages)) is None:
            return replace(study.current, name=name)
        fitted = Candidate(name, policy, self.price(ages), Basis.FITTED)
        covered = plant.covered[self.rates.parents] if by_type else plant.covered.max()
        if not plant.practice.now.heeds_state and (ages > covered).any():
            return replace(fitted, basis=Basis.EXTRAPOLATION)
        if self.types.of_asset:  # an asset that is held out has no record to go by
            return fitted
        policies = [self._policy(self._chosen(own, by_type=by_type)) for own in self._fold_weights]
        recorded = study.held_out_ages(name, [*policies, policy])
        if self._records_tell(fitted, recorded):
            return recorded
        return replace(fitted, lives=recorded.lives, rule=recorded.rule)

    def _records_tell(self, fitted: Candidate, recorded: Candidate) -> bool:
        """The replay assumes less, and stands unless the law agrees with it and is much surer."""
        study = self.study
        if study.plant.practice.now.heeds_state or study.terms.is_limited:
            return True
        by_law, replayed = (
            study.pricer.saving(own.known_price, study.current.known_price)
            for own in (fitted, recorded)
        )
        if study.terms.shutdown_every:  # a replay cannot put new lives in step with the shutdowns
            return False
        is_precise = replayed.high - replayed.low < min(0.1 * (1 - replayed.value), replayed.value)
        return is_precise or not replayed.low <= by_law.value <= replayed.high


def tuned_age(study: CostStudy) -> Candidate:
    """The cheapest age on the records, which assumes no shape."""
    age = study.by_age.lands
    curves = study.sweeper_of(study.by_age, "by age").curves(np.log(age))
    spans = study.plant.spans(study.practice.unscheduled)
    reach = np.inf
    if study.practice.now.has_schedule:
        reach = np.log(weighted_quantile(spans.end, spans.weight, 0.95))
    if study.practice.now.heeds_state:
        reach = min(reach, np.log(_latest_age(study, study.plant.scales[0])))
    curves = [curve.up_to(reach) for curve in curves]
    ages = [float(landing(np.exp(curve.cheapest), study.terms)) for curve in curves]
    policies = [AgeReplacement(float(f"{own:.12g}")) if np.isfinite(own) else None for own in ages]
    candidate = study.held_out_ages(AgeReplacement.kind, policies)
    return replace(
        candidate, expected=np.array([curve.cost.min() for curve in curves]), curve=curves[-1]
    )


def run_to_failure(study: CostStudy) -> Candidate:
    """For the comparison only. Where the plant renews its assets, few lives show it."""
    habit = study.practice.now
    candidate = replace(study.current, name=RunToFailure.kind, policy=RunToFailure())
    if not (habit.has_schedule or habit.heeds_state):
        return candidate
    if habit.heeds_state or not study.fleet.event.any():
        return replace(candidate, price=None, basis=Basis.UNKNOWN, lives=None)
    price = FittedAges(study, study.plant.types).price(np.full(study.plant.types.count, np.inf))
    return replace(candidate, price=price, basis=Basis.EXTRAPOLATION, lives=None)


def age_rules(study: CostStudy) -> list[Candidate]:
    """The simplest first."""
    plant = study.plant
    if study.ages_are_assumed:
        return []
    fitted = FittedAges(study, plant.types)
    rules = [fitted.candidate()]
    if not study.terms.shutdown_every:
        # One law for all modes cannot tell when the dear ones come.
        by_mode = isinstance(study.terms.corrective_by, Mapping)
        if by_mode and rules[0].basis is Basis.FITTED:
            rules.clear()
        rules.insert(0 if by_mode else 1, tuned_age(study))
    if plant.types.column:
        rules.append(fitted.candidate(by_type=True))
    if plant.tiers and not (plant.practice.now.heeds_state or study.terms.is_limited):
        rules.append(FittedAges(study, plant.tiers).candidate(by_type=True))
    return rules
