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
from survnet.progress import show_progress


def main(options: Namespace) -> None:
    refuse_overwriting(options.out, options.data)
    if options.time is None:
        raise SurvnetError("Name the column of ages with --time.")
    fleet = read_fleet(options.data, **column_options(options))
    notify(f"Read {fleet.describe()}.")
    spec: dict[str, Any] = {
        "kind": options.model or ("weibull-ph" if fleet.covariates else "weibull")
    }
    for override in options.set:
        apply_override(spec, override)
    with show_progress():
        model = build_model(spec).fit(fleet)
    model.save(options.out)
    print_frame(model.summary(), options.format)
    notify(f"Wrote {options.out} ({model.kind})")
