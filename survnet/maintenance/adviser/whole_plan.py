"""The whole plan for a file or a page: back-tested, and at other cost ratios.

Nobody knows their own ratio well. Both take time, so `advise` leaves them until they are asked for.
"""

from dataclasses import replace
from typing import cast

from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.rules.adoption import plan_of, with_plan
from survnet.maintenance.rules.in_words import number
from survnet.maintenance.rules.plan import Alternative, Plan, Summary
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.notices import quietly
from survnet.runtime.workers import in_forks

_FACTORS = (0.2, 0.5, 1.0, 2.0, 5.0)


def _label(terms: Terms, factor: float) -> str:
    if not terms.has_equal_costs:
        return f"{factor:g} times the given costs of failure"
    ratio = factor * terms.corrective_cost / terms.preventive_cost
    jobs = "overhauls" if terms.is_of_overhauls else "planned jobs"
    return f"A failure costs {number(ratio)} {jobs}"


def _model_at(advice: Advice, factor: float) -> Model:
    with quietly():
        return (
            advice.model
            if factor == 1
            else advice.again(advice.terms.with_failures_dearer(factor)).model
        )


def _factors(terms: Terms) -> list[float]:
    """There are none if a column holds the costs."""
    if isinstance(terms.corrective_by, str):
        return []
    least = (
        terms.renewing * terms.preventive_cost / terms.corrective_cost
        if terms.has_equal_costs
        else 0
    )
    return [factor for factor in _FACTORS if factor == 1 or factor > least]


def _can_follow(saved: Model, other: Model) -> bool:
    """Whether the saved model is the one that the other's rule rests on."""
    if isinstance(saved, ByComponent) and isinstance(other, ByComponent):
        theirs = other.models_
        return all(
            name in theirs and _can_follow(own, theirs[name]) for name, own in saved.models_.items()
        )
    own, wanted = (
        (model.kind, model.stored_settings(), cast(Plan, plan_of(model)).delay)
        for model in (saved, other)
    )
    return own == wanted or not cast(Plan, plan_of(other)).rule.needs_model


def _with_backtests(advice: Advice) -> Summary:
    summary = advice.summary
    for name, part in (advice.components or {"": advice}).items():
        if (backtest := part.dated_check) is not None:
            text = f"{name}: {backtest}" if name else str(backtest)
            if backtest.shows_change:
                summary = replace(summary, doubts=(text, *summary.doubts))
            else:
                summary = replace(summary, notes=(text, *summary.notes))
    return summary


def with_whole_plan(advice: Advice) -> tuple[Model, list[Model]]:
    """The model to save; and for each of its alternatives, the model that `advise` gives there."""
    factors = _factors(advice.plan.terms)
    others = in_forks(_model_at, [(advice, factor) for factor in factors])
    alternatives = []
    for factor, other in zip(factors, others, strict=True):
        plan = cast(Plan, plan_of(other))
        followed = plan if _can_follow(advice.model, other) else None
        label = _label(advice.plan.terms, factor)
        alternatives.append(Alternative(factor, label, cast(Summary, plan.summary), followed))
    plan = replace(advice.plan, summary=_with_backtests(advice), alternatives=tuple(alternatives))
    return with_plan(advice.model, plan), others
