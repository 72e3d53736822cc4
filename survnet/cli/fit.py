"""`survnet fit`."""

import os
from argparse import Namespace
from typing import Any

from survnet.cli.data import inputs_of, read_back_to_user, reading_of
from survnet.cli.parser import data_options, terms_given
from survnet.cli.printing import print_frames
from survnet.cli.screen import notify
from survnet.errors import Ambiguous, SurvnetError
from survnet.experiments.config import apply_override
from survnet.experiments.schema import build_model
from survnet.experiments.starter import with_default_terms
from survnet.fleet.table.fleet import Fleet, describe
from survnet.maintenance.adviser.advising import answer
from survnet.maintenance.adviser.candidates import MODEL_LEFT_OUT
from survnet.maintenance.adviser.question import Question
from survnet.maintenance.adviser.whole_plan import with_whole_plan
from survnet.maintenance.pricing.costs import without_cost_columns
from survnet.maintenance.rules.adoption import adopt, plan_of
from survnet.maintenance.rules.in_words import plan_in_words
from survnet.maintenance.rules.policies import RunToFailure, policy_class
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.composite.by_mode import ByMode
from survnet.models.composite.copies import Composite
from survnet.models.contract.model import Model
from survnet.models.wear.degradation import wear_model
from survnet.notices import doubt, give, held_notices
from survnet.options import Columns, declared
from survnet.reading.guessing import with_logs_in_their_parts
from survnet.reading.questions.showing import OpenQuestion
from survnet.reading.read_back import read_back
from survnet.reading.reading import report_account
from survnet.reading.recognising import Purpose
from survnet.reading.route import read_as_stated
from survnet.reading.understanding import understand
from survnet.runtime.files import refuse_overwriting
from survnet.runtime.progress import show_progress
from survnet.runtime.workers import one_thread, worker_pool


def _terms(options: Namespace) -> Terms | None:
    given = terms_given(options)
    if "interval" in given:
        return Terms(**given)
    if given or options.policy is not None:
        raise SurvnetError("A policy needs the time between decisions. Add --interval.")
    return None


def _unguessed(options: Namespace, given: dict[str, Any]) -> list[str]:
    """Beside a named time and status, no guess may change named covariates or a named model."""
    if "time" not in given or not {"event", "all_failed"} & set(given):
        return []
    of_fit = ["weight", "start", "last_ok"] if "covariates" in given else []
    return of_fit + (["mode"] if options.model and options.model != "by-mode" else [])


def _fleet(options: Namespace) -> Fleet:
    """Columns that are named are read as they are, where the rest leaves a doubt."""
    given, files = data_options(options), inputs_of(options)
    purpose = Purpose(terms_given(options) or None, _unguessed(options, given))
    if "time" not in given or not (files.joined or {"event", "all_failed", "limit"} & set(given)):
        return read_back_to_user(reading_of(options, files, purpose)).screened
    try:
        return read_back_to_user(understand(files, given, purpose)).screened
    except (Ambiguous, OpenQuestion):
        try:
            with held_notices() as notices:
                fleet = read_as_stated(with_logs_in_their_parts(files, given), given)
        except SurvnetError:
            return read_back_to_user(reading_of(options, files, purpose)).screened
    notify(read_back(fleet))
    give(*notices)
    report_account(fleet)
    return fleet


def _model(options: Namespace, default: str, wear: Model | None = None) -> Any:
    spec: dict[str, Any] = {"kind": options.model or default}
    if wear and spec["kind"] == wear.kind:
        spec |= wear.stored_settings()
    for override in options.set:
        apply_override(spec, override)
    return build_model(spec)


def _deliver(model: Model, options: Namespace) -> None:
    model.save(options.out)
    print_frames([model.summary()], options.format)
    options.screen.show_notices()
    notify(f"Wrote {options.out} ({model.kind})")


def _fit_distributed(options: Namespace) -> None:
    from survnet.models.cox.distributed import fit_distributed

    given = data_options(options)
    if "time" not in given or options.log or _terms(options) or set(given) - set(declared(Columns)):
        raise SurvnetError(
            "--distributed takes --time and the other columns, but no log or policy."
        )
    model = fit_distributed(_model(options, "cox-net"), options.data[0], **given)
    if os.environ["RANK"] == "0":
        notify(f"Read {describe(model.fitted_.counts)}.")
        _deliver(model, options)


def _plain_model(fleet: Fleet, options: Namespace) -> Model:
    wear = wear_model(fleet)
    usual = "weibull-ph" if fleet.covariates else "weibull"
    model = _model(options, wear.kind if wear else usual, wear)
    if (
        model.kind != "degradation"
        and options.mode
        and not options.failure_mode
        and not isinstance(model, Composite)
    ):
        model = ByMode(model)
    if fleet.component_names and not isinstance(model, ByComponent):
        model = ByComponent(model)
    return model


def _advised(fleet: Fleet, terms: Terms, options: Namespace) -> Model:
    """The adviser chooses the model and the kind of rule, unless the user has."""
    only = policy_class(options.policy)() if options.policy else None
    named = None
    if options.model or options.set or only:
        named = _plain_model(without_cost_columns(fleet, terms), options)
        if isinstance(only, RunToFailure):
            adopt(named.fit(without_cost_columns(fleet, terms)), only, terms)
            return named
        named = named.model if isinstance(named, ByComponent) else named
    advice = answer(fleet, terms, Question(named, only=only, currency=options.currency))
    for notice in advice.notices if named else ():
        if notice.kind == MODEL_LEFT_OUT:
            raise SurvnetError(notice.text)
    for text in advice.summary.doubts:
        doubt("advice", text, text)
    notify(" ".join([*advice.summary.saving, *advice.summary.books]))
    return with_whole_plan(advice)[0]


def main(options: Namespace) -> None:
    refuse_overwriting(options.out, *inputs_of(options).on_disk)
    terms = _terms(options)
    if options.distributed:
        _fit_distributed(options)
        return
    fleet = _fleet(options).pooling()
    with show_progress():
        if terms:
            terms = Terms(**with_default_terms(fleet, terms_given(options)))
            with worker_pool(None, None, may_fork=True), one_thread():
                model = _advised(fleet, terms, options)
        else:
            wear = wear_model(fleet)
            model = _plain_model(fleet, options)
            model.fit(wear.with_crossings(fleet) if wear and model.needs_failures else fleet)
    if plan := plan_of(model):
        notify(f"Policy: {plan_in_words(plan, model.fitted_.time_unit)}.")
    _deliver(model, options)
