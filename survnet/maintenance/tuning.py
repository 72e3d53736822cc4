"""The adviser's contest, for one kind of policy."""

from survnet.errors import SurvnetError, warn
from survnet.fleet.fleet import Fleet
from survnet.maintenance.choosing import Field, age_rules, enter_models
from survnet.maintenance.contest import Contest
from survnet.maintenance.costs import for_component
from survnet.maintenance.late_dates import hide_last_readings
from survnet.maintenance.policies import AlarmLimit, PerComponent, Policy, RunToFailure, Terms
from survnet.maintenance.practice import possible_alarms
from survnet.maintenance.reading_rules import alarm_rule
from survnet.maintenance.wording import Wording
from survnet.models.base import Model
from survnet.models.by_component import ByComponent
from survnet.reading.guessing import time_unit_of


def _field(contest: Contest, policy: Policy, model: Model | None) -> Field:
    by_age = age_rules(contest)
    if isinstance(policy, AlarmLimit):
        alarms = possible_alarms(contest.fleet) if policy.reading is None else [policy]
        if not alarms:
            raise SurvnetError("No numeric covariate changes within a life, as an alarm's must.")
        return Field(contest, by_age, alarm_rule(contest, alarms))
    if not policy.needs_model:
        return Field(contest, by_age)
    if not isinstance(model, Model):
        raise SurvnetError(f"{type(policy).__name__} needs a model. Pass one as model.")
    entries, faults = enter_models(contest, {model.kind: model}, [policy])
    if faults:
        raise SurvnetError(faults[model.kind])
    return Field(contest, by_age, models=entries)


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
    contest = Contest(fleet, terms, folds, seed)
    field = _field(contest, policy, model)
    on_readings = [rival for rival in field.contenders if rival not in field.by_age]
    winner = contest.simplest_unbeaten(on_readings or field.by_age)
    words = Wording(field, time_unit_of(fleet))
    if (check := hide_last_readings(field, winner)) and check.vanishes[0]:
        warn(words.hidden(check))
    if contest.stance(winner) == "add":
        warn(
            f"The policy was priced on top of current practice. Go on with that: {words.practice}."
        )
    return winner.policy
