"""Reading new data with the column names that a model remembers."""

from dataclasses import replace
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.encoding import Category
from survnet.files import PathLike
from survnet.fleet.columns import Table
from survnet.fleet.fleet import Fleet
from survnet.models.base import Model
from survnet.options import Columns
from survnet.reading.tables import Reader, read_fleet


def _categorical(model: Model) -> list[str]:
    covariates = model._fitted.pipeline.encoding.covariates
    return [one.name for one in covariates if isinstance(one, Category)]


def fleet_for(
    model: Model, frame: pd.DataFrame, columns: Columns | None = None, **changes: Any
) -> Fleet:
    """The table as a fleet. It need not have the event, weight or inspection columns."""
    table, options = Table(frame), vars(columns or model._fitted.columns) | changes
    del options["logs"]
    optional = ["event", "weight", "last_ok", "removed", "last_seen"]
    if not model._fitted.law.reads_strata:
        optional.append("strata")
    for part in optional:
        options[part] = options[part] if options[part] and table.has(options[part]) else None
    options["covariates"] = model._fitted.covariates
    options["categorical"] = _categorical(model)
    return Fleet.from_frame(frame, **options)


def reader_for(model: Model, **reading: Any) -> Reader:
    columns = model._fitted.columns
    text = [name for name in (columns.unit, columns.strata, *_categorical(model)) if name]
    return Reader(text, [columns.time, *text, *model._fitted.covariates], **reading)


def logs_for(model: Model, path: PathLike, log: PathLike | None, **changes: Any) -> Fleet:
    """Join new readings and a log as the training ones were."""
    fitted = model._fitted
    if fitted.columns.logs is None or log is None:
        raise SurvnetError(
            "The model was fitted on readings joined with a log. Name today's with --log."
            if log is None
            else "The model was fitted on one table, not on a log. Leave out --log and --assets."
        )
    options = vars(replace(fitted.columns.logs, categorical=_categorical(model)))
    options = options | {"covariates": fitted.covariates} | changes
    return read_fleet(None if path == log else path, log=log, **options)
