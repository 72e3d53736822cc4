"""`survnet fit`."""

import os
from argparse import Namespace
from typing import Any

from survnet.cli.data import inputs_of
from survnet.cli.parser import data_options, terms_given
from survnet.cli.printing import print_frames
from survnet.cli.screen import notify
from survnet.errors import SurvnetError
from survnet.experiments.config import apply_override
from survnet.experiments.schema import build_model
from survnet.fleet.table.fleet import Fleet, describe
from survnet.fleet.table.time_units import time_unit_of
from survnet.maintenance.adviser.tuning import tune
from survnet.maintenance.pricing.costs import settled, without_cost_columns
from survnet.maintenance.rules.adoption import adopt
from survnet.maintenance.rules.in_words import policy_text
from survnet.maintenance.rules.policies import FailureProbability, policy_class
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.composite.by_mode import ByMode
from survnet.models.composite.copies import Composite
from survnet.models.contract.model import Model
from survnet.options import Columns, declared
from survnet.reading.fleets import read_fleet
from survnet.reading.layouts.suspicions import report_suspicions
from survnet.reading.understanding import report_account, understand, with_parts_settled
from survnet.runtime.files import refuse_overwriting
from survnet.runtime.progress import show_progress


def _terms(options: Namespace) -> Terms | None:
    given = terms_given(options)
    if "interval" in given:
        return Terms(**given)
    if given or options.policy is not None:
        raise SurvnetError("A policy needs the time between decisions. Add --interval.")
    return None


def _fleet(options: Namespace) -> Fleet:
    given = data_options(options)
    files = inputs_of(options, options.data)
    if "time" in given:
        fleet = read_fleet(**with_parts_settled(files, given).named, **given)
        report_account(fleet)
        report_suspicions(fleet)
        return fleet
    known = understand(files, given)
    known.report(given)
    return known.screened


def _model(options: Namespace, default: str) -> Any:
    spec: dict[str, Any] = {"kind": options.model or default}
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
    model = fit_distributed(_model(options, "cox-net"), options.data, **given)
    if os.environ["RANK"] == "0":
        notify(f"Read {describe(model.fitted_.counts)}.")
        _deliver(model, options)


def main(options: Namespace) -> None:
    refuse_overwriting(options.out, *inputs_of(options, options.data).on_disk)
    terms = _terms(options)
    policy = policy_class(options.policy or FailureProbability.kind)()
    if options.distributed:
        _fit_distributed(options)
        return
    fleet = _fleet(options).pooling()
    notify(f"Read {fleet.describe()}.")
    with show_progress():
        inputs = without_cost_columns(fleet, terms) if terms else fleet
        model = _model(options, "weibull-ph" if inputs.covariates else "weibull")
        if options.mode and not options.failure_mode and not isinstance(model, Composite):
            model = ByMode(model)
        if fleet.component_names and not isinstance(model, ByComponent):
            model = ByComponent(model)
        model.fit(inputs)
        if terms:
            policy = tune(policy, fleet, terms, model)
            terms = terms if fleet.component_names else settled(terms, fleet)
            adopt(model, policy, terms)
            notify(f"Policy: {policy_text(policy, terms, time_unit_of(fleet))}.")
    _deliver(model, options)
