"""The one place that compares, chooses and prices."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing, warn
from survnet.features.encoding import report_pooling
from survnet.fleet.fleet import Fleet, require_fleet
from survnet.fleet.spin_down import without_spin_downs
from survnet.maintenance.adoption import add_to_policy, adopt, adopt_alongside, adopt_shared_terms
from survnet.maintenance.advice import Advice
from survnet.maintenance.choosing import Field
from survnet.maintenance.contest import Contest, Rival
from survnet.maintenance.costs import for_component
from survnet.maintenance.late_dates import HiddenReadings, hide_last_readings, with_readings_delayed
from survnet.maintenance.life_table import life_table
from survnet.maintenance.memo import Memo
from survnet.maintenance.policies import POLICIES, PerComponent, Policy, Terms, policy_class
from survnet.maintenance.summary import Summary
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


@dataclass(frozen=True)
class _Question:
    """The arguments of `advise` that hold for every component and cost ratio."""

    models: Models | None
    seed: int
    blanks: list[Policy]
    folds: int
    time_unit: str
    currency: str | None
    trust_dates: bool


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
        name = _model_to_keep(field, field.winner)
        fitting = partial(try_fits, [(models[name], fleet)], "Fitting on every unit")
        (fit,) = field.contest.memo.once(("final fit", name), fitting)
        if not isinstance(fit, FailedFit):
            return field, name, fit.shallow_copy()
        warn(f"The model {name!r} is left out of the advice. {fit.reason}")
        field = field.without(name)
    # The rules that need no model stand. The list still needs one to rank by.
    kind = "weibull" if fleet.n_failures > 1 else "bayes-weibull"
    return field, kind, fit_all([(model_class(kind)(), fleet)], "Fitting on every unit")[0]


def _of_each(components: dict[str, Advice], kind: str) -> tuple[str, ...]:
    """Their sentences of one kind. One that they all share is said once."""
    texts = {name: getattr(advice.summary, kind) for name, advice in components.items()}
    shared = [
        text for text in next(iter(texts.values())) if all(text in own for own in texts.values())
    ]
    named = [f"{name}: {text}" for name in texts for text in texts[name] if text not in shared]
    return (*shared, *named)


def _by_component(fleet: Fleet, terms: Terms, question: _Question, memo: Memo) -> Advice:
    each = {}
    for name in fleet.component_names:
        component_fleet = memo.once(("fleet", name), partial(fleet.of_component, name))
        try:
            component_terms = for_component(terms, fleet, name)
            each[name] = _whole_units(component_fleet, component_terms, question, memo.within(name))
        except SurvnetError as error:
            warn(f"The component {name!r} is left out of the advice. {error}")
    if not each:
        raise SurvnetError("No component has records enough for advice. Leave out component.")
    advised = fleet.take(np.isin(np.asarray(fleet.strata), list(each))).pooling()
    model = ByComponent.of({name: advice.model for name, advice in each.items()}, advised)
    adopt_shared_terms(model, terms)
    fields = {name: cast(Field, advice.field) for name, advice in each.items()}
    whole = WholePlant(fields, terms)
    words = Wording(next(iter(fields.values())), question.time_unit, question.currency)
    summary = Summary(
        what=tuple(f"{name}: {advice.summary.what[0]}" for name, advice in each.items()),
        saving=(
            whole.findings()[0],
            words.in_money(whole.saved, whole.present_cost, terms),
            *whole.findings()[1:],
        ),
        **{kind: _of_each(each, kind) for kind in ("workload", "doubts", "notes")},
    )
    add_to_policy(model, summary=asdict(summary), currency=question.currency)
    stances = {advice.stance for advice in each.values()}
    hidden = {name: advice.hidden_readings for name, advice in each.items()}
    hidden = {name: table for name, table in hidden.items() if table is not None}
    return Advice(
        stance=next(stance for stance in ("change", "add", "keep") if stance in stances),
        policy=PerComponent({name: advice.policy for name, advice in each.items()}),
        model=model,
        hidden_readings=pd.concat(hidden, names=["component"]) if hidden else None,
        summary=summary,
        findings=[
            *summary.saving,
            *(f"{name}: {' '.join(advice.findings)}" for name, advice in each.items()),
        ],
        model_name=ByComponent.kind,
        fleet=advised,
        terms=terms,
        field=whole,
        again=partial(_by_component, fleet, question=question, memo=memo),
        components=each,
    )


def _field(
    fleet: Fleet, terms: Terms, question: _Question, memo: Memo
) -> tuple[Field, dict[str, Model]]:
    contest = Contest(fleet, terms, question.folds, question.seed, memo)
    models = memo.once("models", lambda: _entrants(contest, question.models))
    return Field.of(contest, models, question.blanks), models


def _adopt_winner(model: Model, field: Field, time_unit: str) -> None:
    contest = field.contest
    winner = field.winner
    model.set_fitted(replace(model.fitted_, time_unit=time_unit))
    adopt(model, winner.policy, contest.terms)
    if contest.stance(winner) == "add":
        adopt_alongside(model, contest.practice.policy)
    add_to_policy(model, cost_rate=float(winner.known_price.cost[0]))
    with suppress(SurvnetError):  # so that demand needs no history
        add_to_policy(model, life_table=None if winner.lives is None else life_table(winner.lives))


def _summary(words: Wording, check: HiddenReadings | None, withheld: str) -> Summary:
    contest = words.contest
    winner = words.field.winner
    present = contest.current.known_price
    money = words.in_money(
        contest.pricer.saved(winner.known_price, present), present.cost, contest.terms
    )
    share, *notes = words.gain(winner)
    doubts = words.caveats(winner)
    if withheld:
        doubts.append(withheld)
    elif check:
        (doubts if any(check.vanishes) else notes).append(words.hidden(check))
    if contest.terms.is_limited and contest.fleet.born is None:
        doubts.append("The records have no dates, so the prices do not allow for the capacity.")
    return Summary(
        what=(words.headline(winner, contest.stance(winner)),),
        saving=(share, money, *words.capacity(winner)),
        workload=(words.workload(winner),),
        doubts=(*doubts, *words.limits(winner)),
        notes=(*notes, words.assumptions()),
    )


def _whole_units(today: Fleet, terms: Terms, question: _Question, memo: Memo) -> Advice:
    today = today.pooling()
    fleet = today if question.trust_dates else memo.once("fleet", lambda: without_spin_downs(today))
    report_pooling(fleet)
    field, models = _field(fleet, terms, question, memo.within("as recorded"))
    check = hide_last_readings(field, field.winner)
    withheld = ""
    if check and check.vanishes[0] and not question.trust_dates:
        withheld = Wording(field, question.time_unit).withheld(field.winner, check)
        warn(withheld)
        earlier = with_readings_delayed(fleet, check.windows[0])
        field, models = _field(earlier, terms, question, memo.within("delayed"))
    checked = field.winner
    field, name, model = _final_fit(field, models)
    if field.winner is not checked:
        check = hide_last_readings(field, field.winner)
    summary = _summary(Wording(field, question.time_unit, question.currency), check, withheld)
    _adopt_winner(model, field, question.time_unit)
    add_to_policy(model, summary=asdict(summary), currency=question.currency)
    return Advice(
        stance=field.contest.stance(field.winner),
        policy=field.winner.policy,
        model=model,
        hidden_readings=None if check is None else check.table,
        summary=summary,
        findings=[
            *summary.what,
            *summary.workload,
            *summary.saving,
            *summary.doubts,
            *summary.notes,
        ],
        model_name=name,
        fleet=today,
        terms=terms,
        field=field,
        again=partial(_whole_units, today, question=question, memo=memo),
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
    currency: str | None = None,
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
        currency: Of the costs, for the wording, such as "EUR".

    Returns:
        The advice: `stance`, `policy`, `model`, `comparison`, `actions` and `hidden_readings`.

    >>> import survnet
    >>> fleet = survnet.datasets.simulate_fleet(300)
    >>> advise(fleet, Terms(interval=200), [survnet.WeibullPH()]).stance
    'change'
    """
    blanks = _blank_policies(policies)
    require_fleet(fleet)
    unit = time_unit or time_unit_of(fleet)
    question = _Question(models, seed, blanks, folds, unit, currency, trust_dates)
    answer = _by_component if fleet.component_names else _whole_units
    return answer(fleet, terms, question, Memo())
