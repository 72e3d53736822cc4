"""`survnet predict`."""

from argparse import Namespace
from collections.abc import Iterable

import pandas as pd

from survnet.cli import notify
from survnet.cli.data import inputs_of, say_account
from survnet.cli.parser import data_options
from survnet.cli.printing import print_frames
from survnet.files import AtomicFile, refuse_overwriting
from survnet.fleet.fleet import describe
from survnet.maintenance.actions import adopted, default_horizon, rules_of
from survnet.maintenance.scoring import score_file, score_fleet
from survnet.maintenance.wording import rule_in_words
from survnet.models.base import Model
from survnet.models.reading import logs_for
from survnet.models.registry import load
from survnet.output import csv_text
from survnet.reading.understanding import with_parts_settled
from survnet.settings import positive
from survnet.workers import parallel


def _policy_line(model: Model) -> str:
    kept = adopted(model)
    if kept is None:
        return "For an action per unit, fit with --interval."
    rules = [rule_in_words(rule, kept[1], model._fitted.time_unit) for rule in rules_of(model)]
    return f"Policy: {'; and '.join(rules)}."


def _ranked(model: Model, options: Namespace) -> Iterable[pd.DataFrame]:
    horizon = default_horizon(model) if options.horizon is None else options.horizon
    horizon = positive("horizon", horizon)
    given = data_options(options)

    def counted(counts: dict[str, float]) -> None:
        notify(f"Read {describe(counts)}. The horizon is {horizon:g}.")
        notify(_policy_line(model))

    files = with_parts_settled(inputs_of(options, options.data), given)
    if given.get("bad_rows"):
        refuse_overwriting(given["bad_rows"], options.file, *files.on_disk)
    if not (files.joined or files.assets or model._fitted.columns.logs):
        return score_file(model, options.data, horizon, counted, **given)
    fleet = logs_for(model, files, **given)
    say_account(fleet)
    counted(fleet.counts())
    return [score_fleet(model, fleet, horizon)]


def main(options: Namespace) -> None:
    if options.out:
        refuse_overwriting(options.out, options.file, *inputs_of(options, options.data).on_disk)
    tables = _ranked(load(options.file), options)
    with parallel(options.workers, options.cluster):
        if not options.out:
            print_frames(tables, options.format)
            return
        with AtomicFile(options.out) as file:
            for index, table in enumerate(tables):
                file.write(csv_text(table, header=index == 0))
    notify(f"Wrote {options.out}")
