"""The adviser's study, for one kind of policy."""

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.order import in_order_of_content
from survnet.fleet.table.time_units import time_unit_of
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import CostStudy, require_priceable
from survnet.maintenance.adviser.late_dates import hide_last_readings
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.costs import for_component
from survnet.maintenance.rules.policies import PerComponent, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.notices import doubt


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

    Copies of `model` are fitted fold by fold; the model itself is left as it is.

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
    return winner.policy
