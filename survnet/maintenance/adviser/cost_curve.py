"""The cost against the age or the threshold of the advised kind of rule."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.maintenance.adviser.age_rules import FittedAges
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Candidate, CostStudy
from survnet.maintenance.adviser.path_rules import PathStudy
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.replaying import play
from survnet.maintenance.rules.policies import (
    AgeByType,
    AgeReplacement,
    AlarmLimit,
    ExpectedCost,
    Policy,
    ReliabilityThreshold,
    UsageLimit,
)

_POINTS, _POINTS_OF_THE_BAND = 24, 4
_AXES = {
    ExpectedCost.kind: "Cost of waiting, per unit of time, at which to act",
    ReliabilityThreshold.kind: "Cumulative hazard at which to act",
    "hazard": "Hazard rate at which to act",
    "failure-probability": "Failures expected before the next job could be done",
}


@dataclass(frozen=True)
class _Costs:
    """By the policy's level, with its 95% band."""

    policy: Policy
    level: Floats
    cost: Floats
    low: Floats
    high: Floats
    known_until: float = np.inf


def _by_life_law(study: CostStudy) -> _Costs:
    fitted, scale = FittedAges(study, study.plant.types), study.plant.laws.scale
    draws = fitted.costs_by_age()
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    policy = UsageLimit(1, None, {}, scale.meter) if scale.meter else AgeReplacement()
    return _Costs(
        policy, fitted.rates.ages, draws.mean(axis=0), low, high, study.plant.covered.max()
    )


def _by_records(study: CostStudy, rule: Candidate) -> _Costs:
    assert rule.curve is not None and rule.rule is not None
    finite = np.isfinite(rule.curve.levels) & np.isfinite(rule.curve.cost)
    swept, cost = rule.curve.levels[finite], rule.curve.cost[finite]
    level = swept if isinstance(rule.policy, AlarmLimit) else np.exp(swept.clip(-600, 600))
    near = np.flatnonzero(cost <= 2 * study.current.known_price.cost[0])
    places = np.unique(np.linspace(near[0], near[-1], _POINTS_OF_THE_BAND).astype(int))
    shares = []
    for place in places:
        price = study.price(play(replace(rule.rule, level=level[place]), study.position))
        estimate = study.pricer.cost_rate(price)
        shares.append([estimate.low / estimate.value, estimate.high / estimate.value])
    low, high = (cost * np.interp(swept, swept[places], own) for own in np.transpose(shares))
    heeded = study.practice.now.alarm
    is_cut = heeded and getattr(rule.policy, "reading", None) == heeded.policy.reading
    return _Costs(
        rule.policy, level, cost, low, high, heeded.policy.level() if heeded and is_cut else np.inf
    )


def _by_paths(study: PathStudy, rule: Candidate) -> _Costs:
    paths, advised = study.paths, rule.policy.level()
    risk = paths.decisions.risk_for(rule.policy)
    peaks = pd.Series(risk).groupby(paths.decisions.life).max()
    if rule.policy.needs_model:
        level = np.geomspace(advised / 1000, 3, _POINTS)
    else:
        level = np.linspace(np.median(risk[np.isfinite(risk)]), peaks.quantile(0.9), _POINTS)
    level = np.union1d(level, advised)
    prices = (paths.price([rule.policy.at_level(own)], study.terms) for own in level)
    estimates = [study.pricer.cost_rate(price) for price in prices]
    cost, low, high = np.array([[own.value, own.low, own.high] for own in estimates]).T
    seen = study.by_readings.risk_for(rule.policy) if not rule.policy.needs_model else level
    return _Costs(rule.policy, level, cost, low, high, seen.max(initial=-np.inf))


def _costs(candidates: Candidates) -> _Costs | None:
    study, winner = candidates.study, candidates.winner
    rule = winner
    if winner is study.current:  # the nearest rival shows why
        rivals = [own for own in candidates.finalists if own.policy not in study.rules_in_use]
        rule = min(rivals, key=lambda own: own.known_price.cost[0], default=winner)
    if isinstance(study, PathStudy):
        return None if rule is study.current else _by_paths(study, rule)
    if rule.curve and rule.rule and np.isfinite(rule.curve.levels).sum() > 2:
        return _by_records(study, rule)
    return None if study.ages_are_assumed or not study.fleet.event.any() else _by_life_law(study)


def _level_on(costs: _Costs, policy: Policy) -> float:
    """NaN for a rule that this axis cannot show."""
    names = ("kind", "reading", "meter")
    is_alike = all(getattr(policy, own, None) == getattr(costs.policy, own, None) for own in names)
    return policy.level() if is_alike and not getattr(policy, "ages", None) else np.nan


def _why(costs: _Costs, advised: float, candidates: Candidates) -> str:
    study, lowest = candidates.study, costs.cost.min()
    if candidates.winner is study.current:
        gain = 1 - lowest / study.current.known_price.cost[0]
        if gain < 0.005:
            return (
                "No point on the curve is cheaper than today's practice, which is therefore kept."
            )
        return (
            f"The lowest point is {gain:.0%} below today's cost. That is too small or too unsure "
            "to change for, so the simpler rule of today is kept."
        )
    if np.isnan(advised):
        own = "type" if isinstance(candidates.winner.policy, AgeByType) else "asset"
        return f"The curve is for one age for all. An age for each {own}, as advised, costs less."
    if (above := np.interp(advised, costs.level, costs.cost) / lowest - 1) < 0.005:
        return (
            "The advised rule is at the lowest point: earlier wastes life, and later lets "
            "failures through."
        )
    reason = (
        "It is simpler to trust, since it acts just when waiting stops paying."
        if isinstance(costs.policy, ExpectedCost)
        else "The simpler or surer rule was taken, since the records do not prove that gain."
    )
    return f"The advised rule is {above:.0%} above the lowest point. {reason}"


def _axis(policy: Policy, unit: str) -> str:
    if isinstance(policy, AlarmLimit):
        return f"Alarm limit on {policy.watched}"
    if isinstance(policy, UsageLimit):
        return f"Age at the planned job ({policy.meter})"
    return _AXES.get(policy.kind, f"Age at the planned job ({unit})")


def cost_curve(candidates: Candidates, words: Wording) -> pd.DataFrame | None:
    """Rows of the `curve`, then the points `advised` and `today`. None if no rule has a level."""
    study = candidates.study
    if not study.can_be_priced or (costs := _costs(candidates)) is None:
        return None
    advised, now = _level_on(costs, candidates.winner.policy), study.current.known_price.cost[0]
    today = [_level_on(costs, own) for own in study.rules_in_use]
    marks = [("today", next((own for own in today if not np.isnan(own)), np.nan), now)]
    if candidates.winner is not study.current:
        cost = candidates.winner.known_price.cost[0]
        marks += [
            (
                "advised",
                advised,
                cost if np.isnan(advised) else np.interp(advised, costs.level, costs.cost),
            )
        ]
    columns = {"level": costs.level, "cost": costs.cost, "q025": costs.low, "q975": costs.high}
    curve = pd.DataFrame(
        {"point": "curve", **columns, "beyond_records": costs.level > costs.known_until}
    )
    marked = pd.DataFrame(marks, columns=["point", "level", "cost"]).assign(beyond_records=False)
    table = pd.concat([curve[curve["cost"] < 2.5 * now], marked], ignore_index=True)
    length, period = words.period()
    table[["cost", "q025", "q975"]] *= length * (study.in_service or 100)
    table["level"] *= -1 if getattr(costs.policy, "below", False) else 1
    money = words.currency or ("planned jobs" if study.terms.counts_in_jobs else "")
    return table.assign(
        axis=_axis(costs.policy, words.unit),
        in_logs=costs.policy.needs_model,
        unit=f"{'Equivalent cost' if study.discount else 'Cost'} {period}{money and f' ({money})'}",
        why=_why(costs, advised, candidates),
    )
