"""Reading new data with the column names that a model remembers."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.encoding import Category
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.options import READ_OPTIONS, Columns
from survnet.reading.from_table.frames import records_of_frame
from survnet.reading.route import Description, as_stated, read
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import Table, as_list
from survnet.tables.cells.preparing import parts_of
from survnet.tables.formats.tables import Reader


def _categorical(model: Model) -> list[str]:
    covariates = model.fitted_.pipeline.encoding.covariates
    return [covariate.name for covariate in covariates if isinstance(covariate, Category)]


def _changed(remembered: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Further codes and filters add to those that the model remembers."""
    more = (key for key in ("blank_codes", "drop") if changes.get(key))
    return remembered | changes | {key: (*remembered[key], *as_list(changes[key])) for key in more}


def fleet_for(
    model: Model,
    frame: pd.DataFrame,
    columns: Columns | None = None,
    assets: pd.DataFrame | None = None,
    **changes: Any,
) -> Fleet:
    """The table as a fleet. It need not have the event, weight or inspection columns."""
    table = Table(frame)
    options = _changed(vars(columns or model.fitted_.columns), changes)
    del options["logs"]
    options["after_failure"] = None  # the rows of a table say it themselves
    if assets is not None:
        table = Table(
            pd.concat(
                [
                    table.frame.head(1),
                    assets.head(1).drop(columns=table.frame.columns, errors="ignore"),
                ],
                axis=1,
            )
        )
    optional = ["event", "weight", "last_ok", "removed", "last_seen", "cost", "position"]
    if options["mode"] and not parts_of(options["mode"], table.frame.columns):
        options |= {"mode": None, "failure_mode": ()}
    if not model.fitted_.law.reads_strata or not model.fitted_.strata:
        optional.append("strata")
    for role in optional:
        options[role] = options[role] if options[role] and table.has(options[role]) else None
    options["covariates"] = model.fitted_.covariates
    options["categorical"] = _categorical(model)
    return Fleet.of(records_of_frame(frame, Columns(**options), assets))


def reader_for(model: Model, **reading: Any) -> Reader:
    columns = model.fitted_.columns
    text = [name for name in (columns.unit, columns.strata, *_categorical(model)) if name]
    text += [piece for name in text for piece in name.split("+") if piece != name]
    wanted = [columns.time, *text, *model.fitted_.covariates]
    return Reader(text, wanted, columns.conventions, as_list(columns.unit or ()), **reading)


def table_for(model: Model, files: Inputs, **changes: Any) -> Fleet:
    """A whole file as a fleet, with any second table of its units."""
    reader = reader_for(model, **{key: changes.pop(key) for key in READ_OPTIONS if key in changes})
    if (
        files.path is None
        or len(files.all) > 2
        or (files.joined and model.fitted_.columns.layout != "readings")
    ):
        raise SurvnetError("The model was fitted on one table, not on a log. Leave out --log.")
    frame, *second = map(reader.whole, files.all)
    return fleet_for(model, frame, None, *second, **changes)


def logs_for(model: Model, files: Inputs, **changes: Any) -> Fleet:
    """Join new readings and logs as the training ones were."""
    joined = model.fitted_.columns.logs
    parts = ("readings",) if joined.joined is None else joined.joined
    if files.path and not files.log and "readings" not in parts:
        files = files.as_log()
    if not files.joined and joined.layout != "states":
        raise SurvnetError(
            "The model was fitted on readings joined with a log. Name today's with --log."
        )
    if missing := [role for role in parts if role != "readings" and not getattr(files, role)]:
        raise SurvnetError(
            f"The model was fitted with a file of {missing[0]} too. Name today's with "
            f"--{missing[0]}, even if it has no entries."
        )
    options = _changed(vars(replace(joined, categorical=_categorical(model))), changes)
    options["covariates"] = model.fitted_.covariates
    return read(Description(files, as_stated(files, options)))
