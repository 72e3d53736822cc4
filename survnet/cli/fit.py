"""`survnet fit`."""

from argparse import Namespace
from typing import Any

from survnet.cli import notify
from survnet.cli.parser import column_options
from survnet.cli.printing import print_frame
from survnet.data.reading import read_fleet
from survnet.errors import SurvnetError
from survnet.experiments.config import apply_override
from survnet.experiments.schema import build_model
from survnet.files import refuse_overwriting
from survnet.maintenance.actions import adopt
from survnet.maintenance.policies import FailureProbability, Terms, policy_class
from survnet.maintenance.tuning import tune
from survnet.progress import show_progress


def _terms(options: Namespace) -> Terms | None:
    if options.interval is not None:
        ratio = 10 if options.cost_ratio is None else options.cost_ratio
        return Terms(options.interval, options.lead_time or 0, corrective_cost=ratio)
    if (options.lead_time, options.cost_ratio, options.policy) != (None, None, None):
        raise SurvnetError("A policy needs the time between decisions. Add --interval.")
    return None


def main(options: Namespace) -> None:
    refuse_overwriting(options.out, options.data)
    if options.time is None:
        raise SurvnetError("Name the column of ages with --time.")
    terms, policy = _terms(options), policy_class(options.policy or FailureProbability.kind)()
    fleet = read_fleet(options.data, **column_options(options))
    notify(f"Read {fleet.describe()}.")
    spec: dict[str, Any] = {
        "kind": options.model or ("weibull-ph" if fleet.covariates else "weibull")
    }
    for override in options.set:
        apply_override(spec, override)
    with show_progress():
        model = build_model(spec).fit(fleet)
        if terms:
            policy = tune(policy, fleet, terms, model)
            adopt(model, policy, terms)
            notify(f"Policy: {policy}.")
    model.save(options.out)
    print_frame(model.summary(), options.format)
    notify(f"Wrote {options.out} ({model.kind})")
