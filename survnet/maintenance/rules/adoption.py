"""The plan that a model keeps."""

from dataclasses import replace
from typing import cast

from survnet.errors import SurvnetError
from survnet.maintenance.rules.plan import Plan
from survnet.maintenance.rules.policies import PerComponent, Policy
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model


def causal(model: Model | None) -> Fitted:
    if not isinstance(model, Model):
        raise SurvnetError("This needs a fitted model. Pass one as model.")
    if model.fitted_.pipeline.unit_means:
        raise SurvnetError(
            "A static model takes whole-life means, which nobody knows at a decision. Fit it with "
            "dynamic=True."
        )
    return model.fitted_


def plan_of(model: Model | None) -> Plan | None:
    return None if model is None else cast(Plan | None, model.fitted_.plan)


def with_plan(model: Model, plan: Plan) -> Model:
    """A copy that shares the fit."""
    copy = model.shallow_copy()
    copy.set_fitted(replace(causal(model), plan=plan))
    return copy


def adopt(model: Model, policy: Policy, terms: Terms) -> None:
    """Keep a policy with the model: `save` stores it, and `recommend` and monitors follow it."""
    fitted = causal(model)
    if not isinstance(model, ByComponent):
        if isinstance(policy, PerComponent):
            raise SurvnetError("A policy per component goes with the model that advise gave.")
        model.set_fitted(replace(fitted, plan=Plan(policy, terms.where_renewing(fitted.renewing))))
        return
    parts = {
        name: Plan(
            policy.policies[name] if isinstance(policy, PerComponent) else policy,
            terms.for_component(name, fitted.law.parts).where_renewing(part.renewing),
        )
        for name, part in fitted.law.parts.items()
    }
    model.set_fitted(replace(fitted, plan=Plan.of_parts(parts, terms)))


def adopted(model: Model) -> tuple[Policy, Terms] | None:
    """The policy that the model keeps, with its terms.

    Returns:
        The policy and the terms, or None if it has adopted none.
    """
    plan = plan_of(model)
    return (plan.rule, plan.terms) if plan else None


def default_horizon(model: Model) -> float:
    plan = plan_of(model)
    return plan.terms.reach if plan else model.fitted_.oldest / 10


def cost_rate_of(plan: Plan, fitted: Fitted) -> float:
    """What a unit of time is worth, as it was priced: with any interest on a job that is put off.

    Failing that, the least that it can be: one job in the longest life.
    """
    job = plan.terms.preventive_cost
    if plan.cost_rate:
        return plan.cost_rate + job * plan.terms.discount_per(fitted.time_unit)
    return float(getattr(plan.rule, "cost_rate", None) or job / fitted.oldest)
