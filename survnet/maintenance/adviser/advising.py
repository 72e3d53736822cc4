"""The one place that compares, chooses and prices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.encoding import report_pooling
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.order import in_order_of_content
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.fleet.table.time_units import time_unit_of, with_time_unit
from survnet.fleet.table.traits import changing_covariates
from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.adviser.all_components import AllComponents
from survnet.maintenance.adviser.books_in_words import NO_SAVING, books_in_words, why_unpriced
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import CostStudy, require_priceable
from survnet.maintenance.adviser.kept_model import final_fit
from survnet.maintenance.adviser.late_dates import HiddenReadings, hide_last_readings
from survnet.maintenance.adviser.path_rules import PathCandidates, PathStudy, summary_on_paths
from survnet.maintenance.adviser.question import (
    DEFAULT_POLICIES,
    Models,
    Question,
    named_models,
    untuned_policies,
    with_modes,
)
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.pricing.costs import for_component, without_cost_columns
from survnet.maintenance.pricing.memo import Memo
from survnet.maintenance.rules.adoption import with_plan
from survnet.maintenance.rules.delay import Delay
from survnet.maintenance.rules.plan import Plan, Summary
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.models.suitable import has_few_failures, suited_models
from survnet.models.wear.degradation import Degradation
from survnet.notices import doubt, give, held_notices, one_of_each, quietly
from survnet.tables.cells.dates import in_plural

_SLOWEST = "remaining-life"


def _of_each(components: dict[str, Advice], kind: str) -> tuple[str, ...]:
    """Their sentences of one kind. One that they all share is said once."""
    texts = {name: getattr(advice.summary, kind) for name, advice in components.items()}
    shared = [
        text for text in next(iter(texts.values())) if all(text in own for own in texts.values())
    ]
    named = [f"{name}: {text}" for name in texts for text in texts[name] if text not in shared]
    return (*shared, *named)


def _by_component(fleet: Fleet, terms: Terms, question: Question, memo: Memo) -> Advice:
    each = {}
    for name in fleet.component_names:
        component_fleet = memo.once(("fleet", name), partial(fleet.of_component, name))
        component_terms = for_component(terms, fleet, name)
        try:
            with held_notices() as notices:
                each[name] = _whole_units(
                    component_fleet, component_terms, question, memo.within(name)
                )
            give(*(notice.within("component", name) for notice in notices))
        except SurvnetError as error:
            text = f"The component {name!r} is left out of the advice. {error}"
            doubt("component left out", text, name)
    if not each:
        raise SurvnetError("No component has records enough for advice. Leave out component.")
    advised = fleet.take(np.isin(np.asarray(fleet.strata), list(each))).pooling()
    model = ByComponent.of({name: advice.model for name, advice in each.items()}, advised)
    studied = {name: cast(Candidates, advice.candidates) for name, advice in each.items()}
    whole = AllComponents(studied, terms)
    words = Wording(next(iter(studied.values())), str(question.time_unit), question.currency)
    share, *others = whole.findings()
    saving = (share, words.in_money(whole.saved, whole.present_cost, terms), *others)
    summary = Summary(
        what=tuple(f"{name}: {advice.summary.what[0]}" for name, advice in each.items()),
        saving=saving if whole.can_be_priced else (NO_SAVING,),
        **{kind: _of_each(each, kind) for kind in ("workload", "doubts", "notes", "books")},
    )
    plan = Plan.of_parts({name: advice.plan for name, advice in each.items()}, terms)
    plan = replace(plan, summary=summary, currency=question.currency)
    model.set_fitted(replace(model.fitted_, plan=plan, time_unit=str(question.time_unit)))
    stances = {advice.stance for advice in each.values()}
    hidden = {name: advice.hidden_readings for name, advice in each.items()}
    hidden = {name: table for name, table in hidden.items() if table is not None}
    return Advice(
        stance=next(stance for stance in ("change", "add", "keep") if stance in stances),
        plan=plan,
        model=model,
        model_name=ByComponent.kind,
        models=max(each.values(), key=lambda advice: advice.fleet.n_failures).models,
        hidden_readings=pd.concat(hidden, names=["component"]) if hidden else None,
        fleet=advised,
        terms=terms,
        candidates=whole,
        again=partial(_by_component, fleet, question=question, memo=memo),
        components=each,
    )


def _worth_fitting(study: CostStudy, question: Question) -> dict[str, Model]:
    """The slowest model waits for a sign that it could win."""
    models = suited_models(study.sample(), question.seed)
    quick = {name: model for name, model in models.items() if model.kind != _SLOWEST}
    if quick == models or question.only is not None:
        return models
    with quietly():
        first = Candidates.of(
            study, with_modes(quick, study.fleet), untuned_policies(question.policies)
        )
    return models if first.has_more_than_an_alarm else quick


def _candidates(
    fleet: Fleet, terms: Terms, question: Question, memo: Memo
) -> tuple[Candidates, dict[str, Model]]:
    study = CostStudy(
        fleet,
        terms,
        question.folds,
        question.seed,
        memo,
        question.finished,
        question.usage or fleet.columns.described.usage,
    )
    if question.models is None:
        models = memo.once("models", partial(_worth_fitting, study, question))
    else:
        models = named_models(question.models)
    compared = with_modes(models, study.fleet)
    if question.only is None:
        return Candidates.of(study, compared, untuned_policies(question.policies)), models
    return Candidates.of_kind(study, compared, question.only), models


def _summary(words: Wording, check: HiddenReadings | None, withheld: str) -> Summary:
    study = words.study
    winner = words.candidates.winner
    present = study.current.known_price
    money = words.in_money(
        study.pricer.saved(winner.known_price, present), present.cost, study.terms
    )
    share, *notes = words.gain(winner)
    doubts = words.caveats(winner)
    saving = (share, money, *words.capacity(winner))
    if not study.can_be_priced:
        saving, notes = (NO_SAVING,), []
        doubts.insert(0, why_unpriced(study.today))
    if withheld:
        doubts.append(withheld)
    elif check:
        (doubts if any(check.vanishes) and not check.is_a_true_warning else notes).append(
            words.hidden(check)
        )
    if not study.sampling.all():
        notes.append(
            "The models and prices rest on every asset with a failure or a job, and on a "
            f"weighted sample of the others: {(study.sampling > 0).sum():,} of "
            f"{len(study.sampling):,} lives."
        )
    if study.terms.is_limited and study.fleet.born is None:
        doubts.append("The records have no dates, so the prices do not allow for the capacity.")
    return Summary(
        what=(words.headline(winner, study.stance(winner)),),
        saving=saving,
        books=books_in_words(study, words.money),
        workload=(words.workload(winner),),
        doubts=(*doubts, *words.limits(winner)),
        notes=(*notes, words.assumptions()),
    )


def _on_paths(
    today: Fleet, terms: Terms, question: Question, memo: Memo, wear: Degradation
) -> Advice:
    unit, fleet = str(question.time_unit), without_cost_columns(today, terms)
    model = memo.once("wear", lambda: wear.fresh_copy().fit(fleet))
    study = PathStudy(today, terms, question, memo, model)
    candidates = PathCandidates.on_paths(study, question.only)
    summary = summary_on_paths(Wording(candidates, unit, question.currency))
    plan = replace(study.plan(candidates.winner), summary=summary, currency=question.currency)
    kept = with_plan(model, plan)
    kept.set_fitted(replace(kept.fitted_, time_unit=unit))
    return Advice(
        stance=study.stance(candidates.winner),
        plan=plan,
        model=kept,
        model_name=model.kind,
        models={model.kind: wear},
        hidden_readings=None,
        fleet=today,
        terms=terms,
        candidates=candidates,
        again=partial(_whole_units, today, question=question, memo=memo),
    )


def _whole_units(today: Fleet, terms: Terms, question: Question, memo: Memo) -> Advice:
    today = today.pooling()
    unit = str(question.time_unit)
    fleet = without_cost_columns(today, terms)
    if wear := question.wear_model(fleet):
        if has_few_failures(fleet):
            return _on_paths(today, terms, question, memo, wear)
        fleet = wear.with_crossings(fleet)
    if not question.trust_dates:
        fleet = memo.once("fleet", partial(without_spin_downs, fleet))
    report_pooling(fleet)
    candidates, models = _candidates(fleet, terms, question, memo.within("as recorded"))
    check = hide_last_readings(candidates, candidates.winner)
    withheld = ""
    delay = None
    if check and check.is_suspect and not question.trust_dates:
        withheld = Wording(candidates, unit).withheld(candidates.winner, check)
        doubt("late dates", withheld)
        delay = Delay(check.windows[0], tuple(changing_covariates(fleet)))
        candidates, models = _candidates(
            delay.applied(fleet), terms, question, memo.within("delayed")
        )
    checked = candidates.winner
    candidates, name, model = final_fit(candidates, with_modes(models, candidates.study.fleet))
    if candidates.winner is not checked:
        check = hide_last_readings(candidates, candidates.winner)
    plan = replace(
        candidates.study.plan(candidates.winner),
        delay=delay,
        skips_spin_downs=not question.trust_dates,
        summary=_summary(Wording(candidates, unit, question.currency), check, withheld),
        currency=question.currency,
    )
    model = with_plan(model, plan)
    model.set_fitted(replace(model.fitted_, time_unit=unit, counts=today.counts()))
    return Advice(
        stance=candidates.study.stance(candidates.winner),
        plan=plan,
        model=model,
        model_name=name,
        models=models,
        hidden_readings=None if check is None else check.table,
        fleet=today,
        terms=terms,
        candidates=candidates,
        again=partial(_whole_units, today, question=question, memo=memo),
    )


def answer(fleet: Fleet, terms: Terms, question: Question) -> Advice:
    """The one route to a plan, for `advise`, the studies and every command."""
    untuned_policies(question.policies)
    require_priceable(fleet, terms)
    question = replace(question, time_unit=in_plural(question.time_unit) or time_unit_of(fleet))
    if terms.discount_rate:
        fleet = with_time_unit(fleet, str(question.time_unit))
    on = _by_component if fleet.component_names else _whole_units
    with held_notices() as notices:
        advice = on(in_order_of_content(fleet), terms, question, Memo())
    if advice.components:
        fleet = fleet.take(np.isin(np.asarray(fleet.strata), list(advice.components)))
    give(*one_of_each(notices))
    return replace(advice, fleet=fleet.pooling(), notices=one_of_each(notices))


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
    usage: str | None = None,
) -> Advice:
    """Say whether to keep current practice, add a rule to it or change it, and what that saves.

    Current practice is worked out from the fleet's planned renewals. It is compared with the best
    age, the best alarm limit and thresholds on each model, all priced on held-out assets. It is
    kept unless a rule surely pays; of those, the simplest within 2% of the best is advised.
    Each component gets its own advice, and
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
        usage: The meter by which units age. Default: any that explains the failures better.

    Returns:
        The advice: `stance`, `policy`, `model`, `comparison`, `books` and `actions`.

    >>> import survnet
    >>> fleet = survnet.datasets.simulate_fleet(300)
    >>> advise(fleet, Terms(interval=200), [survnet.WeibullPH()]).stance
    'change'
    """
    question = Question(models, seed, policies, folds, time_unit, trust_dates, currency, usage)
    return answer(fleet, terms, question)
