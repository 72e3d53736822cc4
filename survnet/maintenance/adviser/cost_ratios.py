"""The advice at other cost ratios, since nobody knows theirs well."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.rules.adoption import add_to_policy, rules_of
from survnet.maintenance.rules.in_words import number
from survnet.maintenance.rules.summary import Summary
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.notices import quietly
from survnet.runtime.workers import in_forks

_FACTORS = (0.2, 0.5, 1.0, 2.0, 5.0)
_RECORDED = ("kind", "settings", "terms", "alongside", "cost_rate")


@dataclass(frozen=True)
class Alternative:
    factor: float
    """On the cost of a failure."""
    label: str
    summary: Summary
    model: Model | None
    """With that policy adopted. None if a saved file lacks the model that it rests on."""


def _label(terms: Terms, factor: float) -> str:
    if terms.preventive_by or terms.corrective_by:
        return f"{factor:g} times the given costs of failure"
    ratio = factor * terms.corrective_cost / terms.preventive_cost
    return f"A failure costs {number(ratio)} planned jobs"


def _alternative(advice: Advice, factor: float) -> Alternative:
    with quietly():
        other = advice if factor == 1 else advice.again(advice.terms.with_failures_dearer(factor))
    return Alternative(factor, _label(advice.terms, factor), other.summary, other.model)


def alternatives(advice: Advice) -> list[Alternative]:
    """Each is what `advise` gives at that cost. There are none if a column holds the costs."""
    terms = advice.terms
    if isinstance(terms.corrective_by, str):
        return []
    unequal = terms.preventive_by or terms.corrective_by
    factors = [
        factor
        for factor in _FACTORS
        if factor == 1 or unequal or factor * terms.corrective_cost > terms.preventive_cost
    ]
    return in_forks(_alternative, [(advice, factor) for factor in factors])


def _models_in(model: Model) -> dict[str, Model]:
    return {"": model} | (model.models_ if isinstance(model, ByComponent) else {})


def _rules_for(saved: Model, other: Model) -> dict[str, Any] | None:
    """By component, the other's policy; None if the saved model could not follow it."""
    records = {}
    theirs = _models_in(other)
    for name, model in _models_in(saved).items():
        if name not in theirs:
            return None
        if not isinstance(model, ByComponent) and rules_of(theirs[name])[0].needs_model:
            identity = [(m.kind, m.stored_settings()) for m in (model, theirs[name])]
            if identity[0] != identity[1]:
                return None
        policy = theirs[name].fitted_.policy or {}
        records[name] = {key: policy[key] for key in _RECORDED if key in policy}
    return records


def keep_alternatives(model: Model, found: list[Alternative]) -> None:
    records = [
        {
            "factor": other.factor,
            "label": other.label,
            "summary": asdict(other.summary),
            "rules": other.model and _rules_for(model, other.model),
        }
        for other in found
    ]
    add_to_policy(model, alternatives=records)


def _under(model: Model, rules: dict[str, Any]) -> Model:
    fitted = model.fitted_
    # The capacity is that of this week.
    limits = {key: (fitted.policy or {})["terms"].get(key) for key in ("capacity", "budget")}
    law: Any = fitted.law
    if isinstance(model, ByComponent):
        law = replace(
            law, fits={name: replace(fit, policy=rules[name]) for name, fit in law.fits.items()}
        )
    policy = rules[""] | {"terms": rules[""]["terms"] | limits}
    copy = model.shallow_copy()
    copy.set_fitted(replace(fitted, law=law, policy=policy))
    return copy


def kept_alternatives(model: Model) -> list[Alternative]:
    return [
        Alternative(
            float(record["factor"]),
            str(record["label"]),
            Summary.from_record(record["summary"]),
            record["rules"] and _under(model, record["rules"]),
        )
        for record in (model.fitted_.policy or {}).get("alternatives", ())
    ]
