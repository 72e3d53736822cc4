"""The policy that a model keeps."""

from dataclasses import asdict, replace
from typing import Any

from survnet.errors import SurvnetError
from survnet.maintenance.rules.policies import PerComponent, Policy, policy_class
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model
from survnet.storage import damage_reported


def _record(policy: Policy) -> dict[str, Any]:
    policy.level()
    return {"kind": policy.kind, "settings": asdict(policy)}


def _policy(record: dict[str, Any]) -> Policy:
    with damage_reported("The model's policy"):
        return policy_class(record["kind"])(**record["settings"])


def adopt(model: Model, policy: Policy, terms: Terms) -> None:
    """Keep a policy with the model: `save` stores it, and `recommend` and monitors follow it."""
    fitted = causal(model)
    if not isinstance(model, ByComponent):
        if isinstance(policy, PerComponent):
            raise SurvnetError("A policy per component goes with the model that advise gave.")
        model.set_fitted(replace(fitted, policy=_record(policy) | {"terms": asdict(terms)}))
        return
    parts = model.models_
    for name, component_model in parts.items():
        component_policy = policy.policies[name] if isinstance(policy, PerComponent) else policy
        modes = list(component_model.fitted_.law.parts)
        adopt(component_model, component_policy, terms.for_component(name, modes))
    fits = {name: component_model.fitted_ for name, component_model in parts.items()}
    model.set_fitted(replace(fitted, law=replace(fitted.law, fits=fits)))  # type: ignore[type-var]
    adopt_shared_terms(model, terms)


def adopt_shared_terms(model: ByComponent, terms: Terms) -> None:
    """Its parts have their own policies, and share the capacity."""
    record = {"kind": PerComponent.kind, "settings": {}, "terms": asdict(terms)}
    model.set_fitted(replace(model.fitted_, policy=record))


def add_to_policy(model: Model, **entries: Any) -> None:
    model.set_fitted(replace(model.fitted_, policy={**(model.fitted_.policy or {}), **entries}))


def adopt_alongside(model: Model, practice: Policy) -> None:
    """Units are due under the plant's own rule too, which the adopted one was priced on top of."""
    add_to_policy(model, alongside=_record(practice))


def adopted(model: Model) -> tuple[Policy, Terms] | None:
    """The policy that the model keeps, with its terms.

    Returns:
        The policy and the terms, or None if it has adopted none.
    """
    record = model.fitted_.policy
    if record is None:
        return None
    with damage_reported("The model's policy"):
        if not isinstance(model, ByComponent):
            return _policy(record), Terms(**record["terms"])
        policies = {
            name: rules_of(component_model)[0] for name, component_model in model.models_.items()
        }
        return PerComponent(policies), Terms(**record["terms"])


def rules_of(model: Model) -> list[Policy]:
    """The adopted policy, and any rule of the plant's that goes on beside it."""
    return [_policy(record) for record in model.fitted_.policy_records]


def default_horizon(model: Model) -> float:
    kept = adopted(model)
    return kept[1].reach if kept else model.fitted_.oldest / 10


def cost_rate_of(model: Model, policy: Policy, terms: Terms) -> float:
    """As it was priced. Failing that, the least that it can be: one job in the longest life."""
    known = (model.fitted_.policy or {}).get("cost_rate") or getattr(policy, "cost_rate", None)
    return float(known or terms.preventive_cost / model.fitted_.oldest)


def causal(model: Model | None) -> Fitted:
    if not isinstance(model, Model):
        raise SurvnetError("This needs a fitted model. Pass one as model.")
    if model.fitted_.pipeline.unit_means:
        raise SurvnetError(
            "A static model takes whole-life means, which nobody knows at a decision. Fit it with "
            "dynamic=True."
        )
    return model.fitted_
