"""The adviser's study, for one kind of policy."""

import numpy as np

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.order import in_order_of_content
from survnet.fleet.table.time_units import time_unit_of
from survnet.maintenance.adviser.age_rules import LONGEST_STEP, landing
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import CostStudy, require_priceable
from survnet.maintenance.adviser.late_dates import hide_last_readings
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.costs import for_component
from survnet.maintenance.rules.policies import AgeReplacement, PerComponent, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.models.contract.new_units import as_frame, hazard_from_new, new_fleet
from survnet.notices import doubt


def _best_age_under(model: Model, study: CostStudy) -> float | None:
    """By a model that knows only age, for units that are renewed at a failure."""
    fitted, terms = model.fresh_copy().fit(study.fleet).fitted_, study.terms
    if not fitted.knows_only_age or terms.renewing < 1 or terms.shutdown_every:
        return None
    ages = np.linspace(0, LONGEST_STEP * study.plant.covered.max(), 50_001)
    hazard = hazard_from_new(fitted, new_fleet(fitted, as_frame(None)))(ages)
    worth = np.exp(-hazard - study.discount * ages)
    between = (worth[1:] + worth[:-1]) / 2
    failures, time = (np.cumsum(between * np.diff(own)) for own in (hazard, ages))
    cost = (terms.corrective_cost * failures + terms.preventive_cost * worth[1:]) / time
    return float(f"{landing(ages[1:][cost.argmin()], terms):.12g}")


def tune(
    policy: Policy,
    fleet: Fleet,
    terms: Terms,
    model: Model | None = None,
    *,
    folds: int = 3,
    seed: int = 0,
) -> Policy:
    """The cheapest policy of this kind, if it clearly beats current practice.

    Copies of `model` are fitted fold by fold; the model itself is left as it is. An age comes
    from the life law that suits the records, or from `model` if that knows only age.

    Returns:
        The policy with its threshold, or else current practice: `RunToFailure` for a fleet with no
        planned renewals. A threshold on a model without covariates comes as an `AgeReplacement`.
    """
    if isinstance(policy, RunToFailure):
        return policy
    if isinstance(model, ByComponent):
        return PerComponent(
            {
                name: tune(
                    policy,
                    fleet.of_component(name),
                    for_component(terms, fleet, name),
                    model.model,
                    folds=folds,
                    seed=seed,
                )
                for name in fleet.component_names
            }
        )
    require_priceable(fleet, terms)
    if policy.needs_model and not isinstance(model, Model):
        raise SurvnetError(f"{type(policy).__name__} needs a model. Pass one as model.")
    study = CostStudy(in_order_of_content(fleet), terms, folds, seed)
    candidates = Candidates.of_kind(study, {"model": model} if model else {}, policy)
    winner = candidates.winner
    words = Wording(candidates, time_unit_of(fleet))
    if (check := hide_last_readings(candidates, winner)) and check.is_suspect:
        doubt("late dates", words.hidden(check))
    if study.stance(winner) == "add":
        doubt(
            "on top of practice",
            f"The policy was priced on top of current practice. Go on with that: {words.practice}.",
        )
    is_new_age = type(winner.policy) is AgeReplacement and winner is not study.current
    if model and policy.by_age and is_new_age and (age := _best_age_under(model, study)):
        return AgeReplacement(age)
    return winner.policy
