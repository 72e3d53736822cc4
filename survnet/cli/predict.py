"""`survnet predict`."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from survnet.cli.data import inputs_of
from survnet.cli.parser import data_options, terms_given
from survnet.cli.printing import print_frames
from survnet.cli.screen import notify
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.adoption import default_horizon, plan_of, with_plan
from survnet.maintenance.rules.in_words import plan_in_words
from survnet.maintenance.rules.saved import load
from survnet.maintenance.spares.demand import demand
from survnet.maintenance.worklist.actions import cost_of_waiting
from survnet.maintenance.worklist.changes import changes_since, read_list
from survnet.maintenance.worklist.scoring import score_file, score_fleet
from survnet.models.contract.model import Model
from survnet.models.store.new_data import logs_for, table_for
from survnet.output import csv_file, xlsx_bytes
from survnet.reading.guessing import with_logs_in_their_parts
from survnet.reading.read_back import read_back
from survnet.reading.reading import report_account
from survnet.reading.sources import Inputs
from survnet.runtime.files import atomic_file, refuse_overwriting, write_atomically
from survnet.runtime.workers import parallel
from survnet.settings import positive


def _policy_line(model: Model) -> str:
    plan = plan_of(model)
    if plan is None:
        return "For an action per unit, fit with --interval."
    return f"Policy: {plan_in_words(plan, model.fitted_.time_unit)}."


def _whole_list(
    model: Model, fleet: Fleet, files: Inputs, horizon: float, options: Namespace
) -> pd.DataFrame:
    table = _with_its_wait(score_fleet(model, fleet, horizon))
    changes = changes_since(read_list(options.since), table) if options.since else []
    for text in changes:
        notify(text)
    if options.report:
        from survnet.cli.weekly_page import weekly_page

        page = weekly_page(
            model,
            fleet.pooling(),
            table,
            files=files,
            horizon=horizon,
            rule=_policy_line(model),
            changes=changes,
            notices=options.screen.notices,
        )
        write_atomically(options.report, page)
        notify(f"Wrote {options.report}")
    return table


def _ranked(model: Model, options: Namespace) -> Iterable[pd.DataFrame]:
    horizon = default_horizon(model) if options.horizon is None else options.horizon
    horizon = positive("horizon", horizon)
    given = data_options(options)

    def opening(records: str) -> None:
        notify(f"{records} The horizon is {horizon:g}.")
        notify(_policy_line(model))

    files = with_logs_in_their_parts(inputs_of(options), given)
    if given.get("bad_rows"):
        refuse_overwriting(given["bad_rows"], options.file, *files.on_disk)
    if model.fitted_.columns.logs:
        fleet = logs_for(model, files, **given)
        report_account(fleet)
    elif options.demand is None and not (
        options.report or options.since or len(files.all) > 1 or files.joined
    ):
        return map(_with_its_wait, score_file(model, options.data, horizon, opening, **given))
    else:
        fleet = table_for(model, files, **given)
    opening(read_back(fleet))
    if options.demand is not None:
        return [demand(model, fleet.pooling(), period=horizon, periods=options.demand)]
    return [_whole_list(model, fleet, files, horizon, options)]


def _with_its_wait(table: pd.DataFrame) -> pd.DataFrame:
    if text := cost_of_waiting(table):
        notify(text)
    return table


def _with_capacity(model: Model, options: Namespace) -> Model:
    """This week's, in place of that which was saved."""
    if not (given := terms_given(options)):
        return model
    if (plan := plan_of(model)) is None:
        raise SurvnetError("A capacity needs a policy. Fit with --interval.")
    terms = replace(plan.terms, **given)
    return with_plan(model, plan.within(terms.capacity, terms.budget))


def _write(tables: Iterable[pd.DataFrame], path: str) -> None:
    with atomic_file(path) as file:
        if path.lower().endswith(".xlsx"):
            file.write(xlsx_bytes(pd.concat(tables, ignore_index=True), "Actions"))
        else:
            for piece in csv_file(tables):
                file.write(piece)
    notify(f"Wrote {path}")


def main(options: Namespace) -> None:
    if options.demand is not None and (options.report or options.since):
        raise SurvnetError(
            "--demand takes the place of the list. Leave it out; the page has demand."
        )
    taken = [
        options.file,
        *inputs_of(options).on_disk,
        *filter(None, [options.since]),
    ]
    for output in filter(None, (options.report, options.out)):
        refuse_overwriting(output, *taken)
        taken.append(output)
    tables = _ranked(_with_capacity(load(options.file), options), options)
    with parallel(options.workers, options.cluster):
        if options.out:
            _write(tables, options.out)
        elif not options.report or options.format != "table":
            print_frames(tables, options.format)
