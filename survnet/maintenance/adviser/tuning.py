"""The adviser's study, for one kind of policy."""

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import time_unit_of
from survnet.maintenance.adviser.candidates import Candidates, age_rules, rules_on_models
from survnet.maintenance.adviser.cost_study import CostStudy
from survnet.maintenance.adviser.late_dates import hide_last_readings
from survnet.maintenance.adviser.practice import possible_alarms
from survnet.maintenance.adviser.reading_rules import alarm_rule
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.costs import for_component
from survnet.maintenance.rules.policies import AlarmLimit, PerComponent, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.notices import doubt


def _candidates(study: CostStudy, policy: Policy, model: Model | None) -> Candidates:
    by_age = age_rules(study)
    if isinstance(policy, AlarmLimit):
        alarms = possible_alarms(study.fleet) if policy.reading is None else [policy]
        if not alarms:
            raise SurvnetError("No numeric covariate changes within a life, as an alarm's must.")
        return Candidates(study, by_age, alarm_rule(study, alarms))
    if not policy.needs_model:
        return Candidates(study, by_age)
    if not isinstance(model, Model):
        raise SurvnetError(f"{type(policy).__name__} needs a model. Pass one as model.")
    entries, faults = rules_on_models(study, {model.kind: model}, [policy])
    if faults:
        raise SurvnetError(faults[model.kind])
    return Candidates(study, by_age, models=entries)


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
    study = CostStudy(fleet, terms, folds, seed)
    candidates = _candidates(study, policy, model)
    on_readings = [
        candidate for candidate in candidates.finalists if candidate not in candidates.by_age
    ]
    winner = study.simplest_unbeaten(on_readings or candidates.by_age)
    words = Wording(candidates, time_unit_of(fleet))
    if (check := hide_last_readings(candidates, winner)) and check.vanishes[0]:
        doubt("late dates", words.hidden(check))
    if study.stance(winner) == "add":
        doubt(
            "on top of practice",
            f"The policy was priced on top of current practice. Go on with that: {words.practice}.",
        )
    return winner.policy
