"""Rules, numbers and chances in a planner's words."""

import math
import re

import numpy as np

from survnet.maintenance.rules.plan import Plan
from survnet.maintenance.rules.policies import (
    AgeByType,
    AgeReplacement,
    AlarmLimit,
    ExpectedCost,
    FailureProbability,
    HazardThreshold,
    Policy,
    ReliabilityThreshold,
    RunToFailure,
)
from survnet.maintenance.rules.terms import Terms


def number(value: float, digits: int = 3) -> str:
    """With no exponent, and every digit before the point."""
    if abs(value) >= 10**digits:
        return f"{value:,.0f}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def chance(share: float) -> str:
    if share < 1e-9:
        return "1 in a billion, or less"
    if share < 1e-4:
        return f"1 in {float(f'{1 / share:.2g}'):,.0f}"
    return f"{number(100 * share, 2 if share < 0.5 else 6)}%"


def span(time: float, unit: str) -> str:
    text = number(time, 4)
    return f"{text} {re.sub(r's(?= of |$)', '', unit, count=1) if text == '1' else unit}"


def chance_limit(policy: Policy, terms: Terms) -> float | None:
    """The chance of failing before the next decision's action at which it acts, if it has one."""
    match policy:
        case FailureProbability():
            hazard = policy.level()
        case HazardThreshold():
            hazard = policy.level() * terms.reach
        case ExpectedCost() if terms.at_stake > 0:
            hazard = policy.level() * terms.reach / terms.at_stake
        case _:
            return None
    return -math.expm1(-hazard)


def rule_in_words(policy: Policy, terms: Terms, unit: str) -> str:
    """A clause that begins with its verb, such as "replace at an age of 140 days"."""
    text = _clause(policy, terms, unit)
    if terms.shutdown_every and text.startswith("replace"):
        text = text.replace("at an age", "from an age")
        text = text.replace("replace", "replace at each shutdown,", 1)
    if terms.is_of_overhauls:
        text = re.sub("^replace", "overhaul", text).replace("on failure", "never")
        return "repair each failure, with no overhauls" if text == str(RunToFailure()) else text
    return text


def _clause(policy: Policy, terms: Terms, unit: str) -> str:
    level = policy.level()
    if (limit := chance_limit(policy, terms)) is not None:
        ahead = span(terms.reach, unit).removeprefix("1 ")
        by_cost = isinstance(policy, ExpectedCost)
        rough = isinstance(policy, HazardThreshold) or (by_cost and terms.lead_time)
        unequal = by_cost and (terms.preventive_by or terms.corrective_by)
        return (
            f"replace when the chance of failing in the next {ahead} passes "
            f"{'about ' if rough else ''}{chance(limit)}{' at average costs' if unequal else ''}"
        )
    match policy:
        case AgeReplacement():
            return f"replace at an age of {span(level, unit)}"
        case AgeByType() if policy.by_age:
            return policy.in_words(lambda age: f"at an age of {span(age, unit)}")
        case AlarmLimit():
            return f"replace when {policy.condition}"
        case ReliabilityThreshold():
            return (
                "replace when a unit's risk so far adds up to a "
                f"{chance(-math.expm1(-level))} chance of having failed"
            )
    return str(policy)


def plan_in_words(plan: Plan, unit: str) -> str:
    """Every rule under which a unit is due."""
    if plan.parts:
        return "; ".join(
            f"for {name}, {plan_in_words(own, unit)}" for name, own in plan.parts.items()
        )
    texts = [rule_in_words(rule, plan.terms, unit) for rule in plan.rules]
    if plan.delay and not plan.rule.by_age:
        texts[0] += f", by readings that are {span(float(f'{plan.delay.time:.2g}'), unit)} old"
    return "; and ".join(texts)
