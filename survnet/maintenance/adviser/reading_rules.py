"""The rules that look at a unit's readings: an alarm limit, and thresholds on a model's risk."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import starmap
from typing import Self, cast

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.rough_weibull import RoughWeibull
from survnet.maintenance.adviser.choosing import RISK, TOLERANCE
from survnet.maintenance.adviser.cost_study import Candidate, CostStudy
from survnet.maintenance.pricing.decisions import Risks
from survnet.maintenance.pricing.thresholds import Curve
from survnet.maintenance.rules.policies import AlarmLimit, ExpectedCost, Policy
from survnet.models.contract.model import Model
from survnet.notices import quietly
from survnet.runtime.workers import in_forks

# In decisions.
_WORTH_FORKS = 100_000


def _round_limit(level: float, risk: Floats) -> float:
    """To a hundredth of the reading's spread, or up to a counter's next value."""
    values = np.unique(risk[np.isfinite(risk)])
    if (values % 1 == 0).all():
        return float(np.ceil(level))
    low, high = np.quantile(values, [0.1, 0.9])
    return round(level, int(2 - np.floor(np.log10(high - low)))) if high > low else level


def alarm_rule(
    study: CostStudy, alarms: Sequence[AlarmLimit], fleet: Fleet | None = None
) -> Candidate:
    """The best of `alarms`, with its limit. A `fleet` gives other readings than the study's."""
    decisions = study.by_readings
    fold = study.fold[decisions.life]

    def curves_of(alarm: AlarmLimit, *, sharp: bool) -> list[Curve]:
        return study.sweeper.curves(decisions.risk_for(alarm, fleet), sharp=sharp)

    floors = np.array(
        [[curve.cost.min() for curve in curves_of(alarm, sharp=True)] for alarm in alarms]
    )
    costs = np.full(floors.shape, np.inf)
    curves = {}
    # A blur only mixes levels, so an alarm whose best level is dear cannot win.
    for number in np.argsort(floors[:, -1], kind="stable"):
        if (floors[number] <= costs.min(axis=0) * (1 + 2 * TOLERANCE)).any():
            curves[number] = curves_of(alarms[number], sharp=False)
            costs[number] = [curve.cost.min() for curve in curves[number]]
    swept = np.isin(np.arange(len(alarms)), list(curves))[:, None]
    choices = np.argmax(swept & (costs <= costs.min(axis=0) * (1 + TOLERANCE / 2)), axis=0)
    risks = {choice: decisions.risk_for(alarms[choice], fleet) for choice in set(choices)}
    policies: list[Policy | None] = []
    held_out_risk = np.empty(len(fold))
    for index, choice in enumerate(choices):
        level = curves[choice][index].cheapest
        risk = risks[choice]
        acts = np.isfinite(level)
        policies.append(alarms[choice].at_level(_round_limit(level, risk)) if acts else None)
        held_out_risk[fold == index] = risk[fold == index]
    candidate = study.held_out(AlarmLimit.kind, policies, decisions, held_out_risk)
    return replace(
        candidate, expected=costs[choices, np.arange(len(choices))], curve=curves[choices[-1]][-1]
    )


def _at_stake(study: CostStudy) -> float:
    """From the avoidable hazard to the risk of `ExpectedCost`, where all costs are equal."""
    return study.terms.at_stake / study.terms.step


@dataclass(frozen=True)
class HeldOutRisks:
    """A model's risks at every decision, each from the fit that had not seen that asset."""

    fits: Sequence[Model]
    risks: Risks

    @classmethod
    def of(
        cls, study: CostStudy, key: object, fits: Sequence[Model], fleet: Fleet | None = None
    ) -> Self:
        """`key` stands for the fits and the fleet in the study's memo."""
        if not study.terms.has_equal_costs:
            return cls._walked(study, fits, fleet)
        risks = study.memo.once(("risks", key), lambda: cls._walked(study, fits, fleet)).risks
        failure_cost = np.broadcast_to(study.terms.corrective_cost, len(risks.avoidable))
        waiting = _at_stake(study) * risks.avoidable
        return cls(fits, replace(risks, cost_of_waiting=waiting, failure_cost=failure_cost))

    @classmethod
    def _walked(cls, study: CostStudy, fits: Sequence[Model], fleet: Fleet | None) -> Self:
        fleet = fleet or study.fleet
        decisions = study.by_readings
        fold = study.fold[decisions.life]

        def seen(fit: Model, held_out: Flags) -> Risks:
            walk = decisions.of_units(held_out & (study.sampling > 0), fleet)
            return cast(Risks, walk.seen_by(fit).risks)

        tasks = list(zip(fits, study.folds, strict=True))
        with quietly():
            parts = (
                in_forks(seen, tasks) if len(fold) > _WORTH_FORKS else list(starmap(seen, tasks))
            )
        risks = Risks.gathered(len(fold), ((fold == own, part) for own, part in enumerate(parts)))
        if any(np.isnan(values).any() for values in vars(risks).values()):
            raise SurvnetError("It gives no risk for some units. Look for extreme readings.")
        return cls(fits, risks)

    def log_loss(self, study: CostStudy) -> float:
        return log_loss(self.risks.within_reach, study)


def _fails_within_reach(study: CostStudy) -> Flags:
    decisions = study.by_readings
    left = decisions.lives.end[decisions.life] - decisions.age
    return decisions.lives.failed[decisions.life] & (left <= study.terms.reach)


def log_loss(within_reach: Floats, study: CostStudy) -> float:
    """Of the chance of failing before the next decision's action."""
    decisions = study.by_readings
    lives = decisions.lives
    hazard = np.clip(within_reach, 1e-12, 30)
    loss = np.where(_fails_within_reach(study), -np.log(-np.expm1(-hazard)), hazard)
    return float(lives.weight[decisions.life] @ loss / decisions.schedule.phases)


def _hazard_by_age_alone(study: CostStudy) -> Floats:
    """Per decision, within its reach, by a Weibull for each type."""
    decisions, kind = study.by_readings, study.plant.types.of_life
    spans = study.plant.spans(decisions.lives)
    age = decisions.age
    hazard = np.zeros(len(age))
    for own in np.unique(kind[spans.failed]):
        lives = spans[(kind == own) & (spans.end > spans.entry)]
        fit = RoughWeibull.of(lives.entry, lives.end, lives.failed)
        now, later = (
            np.power(ages / fit.scale, fit.shape) for ages in (age, age + study.terms.reach)
        )
        hazard = np.where(kind[decisions.life] == own, later - now, hazard)
    return hazard


def tells_more_than_age(
    candidate: Candidate, study: CostStudy, *, is_of_wear: bool = False
) -> bool:
    """On held-out assets. If not, the rule is an age with noise, and cheaper only by luck."""
    from scipy.special import gammainc

    rule = candidate.rule
    if rule is None:
        return True
    by_age = study.memo.once("hazard by age", lambda: _hazard_by_age_alone(study))
    if rule.seen and log_loss(rule.seen.within_reach, study) < log_loss(by_age, study):
        return True
    # A model of wear knows no other failures, so like an alarm it is judged by those it foretells.
    if rule.seen and not is_of_wear:
        return False
    raised = rule.raised & (rule.decisions.phase == 0)
    failures = (_fails_within_reach(study) & raised).sum()
    expected = (
        by_age[raised] @ study.sampling[rule.decisions.lives.unit[rule.decisions.life[raised]]]
    )
    return bool(failures and gammainc(failures, expected) < RISK / len(study.plant.alarms or [1]))


def _threshold(
    untuned: Policy, curve: Curve, floor: float, interest: float
) -> tuple[Policy | None, float]:
    """The policy, and the cost rate to expect of it. Levels and `floor` are logarithms.

    A job that is put off also earns its `interest`.
    """
    allowed = curve.levels > floor
    curve = Curve(curve.levels[allowed], curve.cost[allowed])
    level = curve.cheapest
    if isinstance(untuned, ExpectedCost) and np.isfinite(level):
        level = max(np.log(curve.cost.min() + interest), curve.levels[0])
    if not np.isfinite(level):
        return None, curve.at(level)
    return untuned.at_level(float(np.exp(min(level, 600)))), curve.at(level)


@dataclass(frozen=True)
class ModelRule:
    """A policy of one kind on one model's risks. It is priced only if it is asked for."""

    study: CostStudy
    model: str
    seen: HeldOutRisks
    untuned: Policy
    policies: list[Policy | None]
    """Per fold, then for all."""
    expected: Floats
    """The cost rate of each on the lives that it was chosen on."""
    curve: Curve

    @classmethod
    def of(cls, study: CostStudy, model: str, seen: HeldOutRisks, untuned: Policy) -> Self:
        risk = seen.risks.watched_by(untuned)
        shift = 0.0
        if (
            isinstance(untuned, ExpectedCost)
            and study.terms.has_equal_costs
            and _at_stake(study) > 0
        ):
            # One sweep then serves every cost ratio.
            risk = seen.risks.avoidable
            shift = np.log(_at_stake(study))
        log_risk = np.log(risk, out=np.full(len(risk), -np.inf), where=risk > 0)
        floor = -np.inf
        if study.position.any():
            # A position whose new units are due at once would be renewed at every decision.
            floor = study.sweeper.first_risks_of_new_lives(log_risk).max(initial=-np.inf) + 0.05
        curves = [Curve(own.levels + shift, own.cost) for own in study.sweeper.curves(log_risk)]
        interest = study.discount * study.terms.preventive_cost
        found = [_threshold(untuned, curve, floor + shift, interest) for curve in curves]
        policies = [policy for policy, _ in found]
        return cls(
            study, model, seen, untuned, policies, np.array([cost for _, cost in found]), curves[-1]
        )

    @cached_property
    def candidate(self) -> Candidate:
        risks = self.seen.risks
        name = f"{self.model}: {self.untuned.kind}"
        candidate = self.study.held_out(
            name, self.policies, self.study.by_readings, risks.watched_by(self.untuned), risks
        )
        return replace(candidate, expected=self.expected, model=self.model, curve=self.curve)
