"""Reading new data with the column names that a model remembers."""

from dataclasses import asdict

import pandas as pd

from survnet.data.columns import Columns, Table, name_key
from survnet.data.encoding import Category
from survnet.data.fleet import Fleet
from survnet.data.reading import read_table
from survnet.files import PathLike
from survnet.models.base import Model


def _categorical(model: Model) -> list[str]:
    covariates = model._fitted.pipeline.encoding.covariates
    return [one.name for one in covariates if isinstance(one, Category)]


def fleet_for(model: Model, frame: pd.DataFrame, columns: Columns | None = None) -> Fleet:
    """The table as a fleet. It need not have the event, weight or inspection columns."""
    present = {name_key(name) for name in Table(frame).frame.columns}
    options = asdict(columns or model._fitted.columns)
    optional = ["event", "weight", "last_ok"] + ["strata"] * (not model._fitted.law.reads_strata)
    for part in optional:
        options[part] = options[part] if name_key(options[part]) in present else None
    names = model._fitted.pipeline.encoding.names
    return Fleet.from_frame(frame, covariates=names, categorical=_categorical(model), **options)


def read_for(model: Model, path: PathLike) -> Fleet:
    columns = model._fitted.columns
    text = [name for name in (columns.unit, columns.strata, *_categorical(model)) if name]
    return fleet_for(model, read_table(path, text=text))
