"""The one place that compares, chooses and prices."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing, warn
from survnet.features.encoding import report_pooling
from survnet.fleet.fleet import Fleet, require_fleet
from survnet.fleet.spin_down import without_spin_downs
from survnet.maintenance.actions import recommend, who_is_due
from survnet.maintenance.adoption import add_to_policy, adopt, adopt_alongside, adopt_shared_terms
from survnet.maintenance.backtest import Backtest, back_test
from survnet.maintenance.choosing import Field
from survnet.maintenance.contest import Contest, Rival, Stance
from survnet.maintenance.costs import for_component
from survnet.maintenance.late_dates import hide_last_readings, with_readings_delayed
from survnet.maintenance.life_table import life_table
from survnet.maintenance.policies import POLICIES, PerComponent, Policy, Terms, policy_class
from survnet.maintenance.whole_plant import WholePlant
from survnet.maintenance.wording import Wording
from survnet.models.base import Model
from survnet.models.by_component import ByComponent
from survnet.models.by_mode import ByMode, mode_counts, modes_to_pool
from survnet.models.evidence import suited_models
from survnet.models.fitting import FailedFit, fit_all, try_fits
from survnet.models.registry import model_class
from survnet.reading.guessing import time_unit_of

Models = Mapping[str, Model] | Sequence[Model] | Model
DEFAULT_POLICIES = ("expected-cost", "failure-probability", "reliability")
# In log likelihood. A later, less simple model must forecast this much better to rank the list.
_PRICE_OF_COMPLEXITY = 2.0
_FAILURES_PER_MODE = 10


@dataclass(frozen=True, repr=False, eq=False)
class Advice:
    """What `advise` found. Print it for the advice in words."""

    stance: Stance
    """ "keep" current practice, "add" the rule on top of it, or "change" to the rule."""
    policy: Policy
    """The rule to follow. With "keep" it is the plant's own, as far as the records show one."""
    model: Model
    """Fitted on every unit, with the policy adopted."""
    comparison: pd.DataFrame
    """Every rival's price on held-out assets. The column `advised` marks the policy's row."""
    actions: pd.DataFrame
    """The fleet, ranked, as `recommend` gives it."""
    hidden_readings: pd.DataFrame | None
    """For a rule on readings, its saving with the last ones before each failure hidden."""
    findings: list[str]
    due: str
    model_name: str
    policies: dict[str, Policy]
    """By model, what to follow with that one alone."""
    field: Field | None
    components: dict[str, "Advice"] = dataclasses.field(default_factory=dict)
    """The advice on each, for a fleet that has components."""

    @cached_property
    def dated_check(self) -> Backtest | None:
        return back_test(self.field, self.model_name, self.model) if self.field else None

    @property
    def backtest(self) -> pd.DataFrame | None:
        """For a dated fleet: the model and the rule fitted on the past, and tried on the time
        after it, beside the split by asset. It is worked out when first asked for."""
        tables = {name: component.backtest for name, component in self.components.items()}
        if tables := {name: table for name, table in tables.items() if table is not None}:
            return pd.concat(tables, names=["component"])
        return self.dated_check and self.dated_check.table

    def __str__(self) -> str:
        return "\n".join([*self.findings, self.due])

    def __repr__(self) -> str:
        return f"Advice({self.stance}: {self.policy})"


def _named(models: Models) -> dict[str, Model]:
    if isinstance(models, Mapping):
        named = {str(name): model for name, model in models.items()}
    else:
        named = {}
        for model in models if isinstance(models, Sequence) else [models]:
            kind = getattr(model, "kind", "model")
            named[f"{kind} {len(named) + 1}" if kind in named else kind] = model
    if not named or not all(isinstance(model, Model) for model in named.values()):
        raise SurvnetError("models must be one or more models, such as [survnet.WeibullPH()].")
    return named


def _entrants(contest: Contest, models: Models | None) -> dict[str, Model]:
    """Each with a hazard per mode, if the records can tell several apart."""
    fleet = contest.to_learn_from
    named = suited_models(fleet, contest.seed) if models is None else _named(models)
    counts = mode_counts(fleet)
    if len(counts) - len(modes_to_pool(counts, _FAILURES_PER_MODE)[1:]) < 2:
        return named
    return {
        name: entrant if isinstance(entrant, ByMode) else ByMode(entrant, _FAILURES_PER_MODE)
        for name, entrant in named.items()
    }


def _blank_policies(kinds: Sequence[str]) -> list[Policy]:
    blanks = [policy_class(kind)() for kind in ([kinds] if isinstance(kinds, str) else kinds)]
    if not blanks or not all(blank.needs_model for blank in blanks):
        known = [kind for kind, policy in POLICIES.items() if policy.needs_model]
        raise SurvnetError(f"policies must be among {listing(known)}. The others always take part.")
    return blanks


def _model_to_keep(field: Field, winner: Rival) -> str:
    """That of the winning rule. A rule that needs none gets the best forecaster, for its list."""
    if winner.model is not None:
        return winner.model
    losses = {
        name: entry.seen.log_loss(field.contest) + _PRICE_OF_COMPLEXITY * rank
        for rank, (name, entry) in enumerate(field.models.items())
    }
    return min(losses, key=losses.__getitem__)


def _final_fit(field: Field, models: Mapping[str, Model]) -> tuple[Field, str, Model]:
    """The field without any model that fails here, and the kept model with its name."""
    fleet = field.contest.to_learn_from
    while field.models:
        name = _model_to_keep(field, field.winner())
        (fit,) = try_fits([(models[name], fleet)], "Fitting on every unit")
        if not isinstance(fit, FailedFit):
            return field, name, fit
        warn(f"The model {name!r} is left out of the advice. {fit.reason}")
        field = field.without(name)
    # The rules that need no model stand. The list still needs one to rank by.
    kind = "weibull" if fleet.n_failures > 1 else "bayes-weibull"
    return field, kind, fit_all([(model_class(kind)(), fleet)], "Fitting on every unit")[0]


def _by_component(
    fleet: Fleet, terms: Terms, advise_on: Callable[[Fleet, Terms], Advice]
) -> Advice:
    each = {}
    for name in fleet.component_names:
        component_fleet = fleet.of_component(name)
        try:
            each[name] = advise_on(component_fleet, for_component(terms, fleet, name))
        except SurvnetError as error:
            warn(f"The component {name!r} is left out of the advice. {error}")
    if not each:
        raise SurvnetError("No component has records enough for advice. Leave out component.")
    advised = fleet.take(np.isin(np.asarray(fleet.strata), list(each))).pooling()
    model = ByComponent.of({name: advice.model for name, advice in each.items()}, advised)
    adopt_shared_terms(model, terms)
    actions = recommend(model, advised)
    whole = WholePlant({name: advice.field for name, advice in each.items() if advice.field}, terms)
    stances = {advice.stance for advice in each.values()}
    hidden = {
        name: advice.hidden_readings
        for name, advice in each.items()
        if advice.hidden_readings is not None
    }
    return Advice(
        next(stance for stance in ("change", "add", "keep") if stance in stances),
        PerComponent({name: advice.policy for name, advice in each.items()}),
        model,
        whole.comparison({name: advice.comparison for name, advice in each.items()}),
        actions,
        pd.concat(hidden, names=["component"]) if hidden else None,
        findings=[
            *whole.findings(),
            *(f"{name}: {' '.join(advice.findings)}" for name, advice in each.items()),
        ],
        due=who_is_due(actions, advised),
        model_name=ByComponent.kind,
        policies={},
        field=None,
        components=each,
    )


def advise(
    fleet: Fleet,
    terms: Terms,
    models: Models | None = None,
    seed: int = 0,
    *,
    policies: Sequence[str] = DEFAULT_POLICIES,
    folds: int = 5,
    time_unit: str | None = None,
    trust_dates: bool = False,
) -> Advice:
    """Say whether to keep current practice, add a rule to it or change it, and what that saves.

    Current practice is worked out from the fleet's planned renewals. It is compared with the best
    age, the best alarm limit and thresholds on each model, all priced on held-out assets. The
    simplest rule that is not clearly beaten is advised. Each component gets its own advice, and
    where there are failure modes, each model gets a hazard per mode.

    Args:
        fleet: Every life on record, with those that are still running.
        terms: When decisions are taken, and what a planned job and a failure cost.
        models: A list, or a dict by name, with the simplest first. Copies are fitted. Default:
            chosen to suit the data.
        seed: Fixes the folds, the resampling and the default models.
        policies: The kinds of threshold to try on each model.
        folds: Each asset is held out in one of these.
        time_unit: For the wording. Default: that of the dates, or from the time column's name.
        trust_dates: Use a warning even if it only comes just before each logged failure.

    Returns:
        The advice: `stance`, `policy`, `model`, `comparison`, `actions` and `hidden_readings`.

    >>> import survnet
    >>> fleet = survnet.datasets.simulate_fleet(300)
    >>> advise(fleet, Terms(interval=200), [survnet.WeibullPH()]).stance
    'change'
    """
    blanks = _blank_policies(policies)
    require_fleet(fleet)
    if fleet.component_names:
        settings: dict[str, Any] = {
            "policies": policies,
            "folds": folds,
            "time_unit": time_unit,
            "trust_dates": trust_dates,
        }
        return _by_component(
            fleet,
            terms,
            lambda component_fleet, component_terms: advise(
                component_fleet, component_terms, models, seed, **settings
            ),
        )
    today = fleet.pooling()
    fleet = today if trust_dates else without_spin_downs(today)
    report_pooling(fleet)
    contest = Contest(fleet, terms, folds, seed)
    terms = contest.terms
    named = _entrants(contest, models)
    unit = time_unit or time_unit_of(fleet)
    field = Field.of(contest, named, blanks)
    doubts = []
    check = hide_last_readings(field, field.winner())
    if check and check.vanishes[0] and not trust_dates:
        doubts.append(Wording(field, unit).withheld(field.winner(), check))
        warn(doubts[0])
        earlier = with_readings_delayed(fleet, check.windows[0])
        contest = Contest(earlier, terms, folds, seed)
        named = _entrants(contest, models)
        field = Field.of(contest, named, blanks)
    checked = field.winner()
    field, name, model = _final_fit(field, named)
    winner = field.winner()
    if winner is not checked:
        check = hide_last_readings(field, winner)
    stance = field.contest.stance(winner)
    words = Wording(field, unit)
    model.set_fitted(replace(model.fitted_, time_unit=unit))
    adopt(model, winner.policy, terms)
    if stance == "add":
        adopt_alongside(model, field.contest.practice.policy)
    add_to_policy(model, cost_rate=float(winner.known_price.cost[0]))
    with suppress(SurvnetError):  # so that demand needs no history
        add_to_policy(model, life_table=None if winner.lives is None else life_table(winner.lives))
    if check and not doubts:
        doubts.append(words.hidden(check))
    if terms.is_limited and fleet.born is None:
        doubts.append("The records have no dates, so the prices do not allow for the capacity.")
    actions = recommend(model, today)
    return Advice(
        stance,
        winner.policy,
        model,
        field.comparison(),
        actions,
        None if check is None else check.table,
        findings=[
            words.headline(winner, stance),
            words.workload(winner),
            *words.gain(winner),
            *words.capacity(winner),
            *doubts,
            *words.limits(winner),
            words.assumptions(),
        ],
        due=who_is_due(actions, fleet),
        model_name=name,
        policies={
            model: field.policy_for(model)
            for model in field.models
            if not isinstance(named[model], ByMode)
        },
        field=field,
    )
