"""Reading new data with the column names that a model remembers."""

from dataclasses import asdict

from survnet.data.columns import name_key
from survnet.data.encoding import Category
from survnet.data.fleet import Fleet
from survnet.data.reading import read_table
from survnet.files import PathLike
from survnet.models.base import Model


def read_for(model: Model, path: PathLike) -> Fleet:
    """The file as a fleet. It need not have the event, weight or inspection columns."""
    columns, encoding = model._fitted.columns, model._fitted.pipeline.encoding
    categorical = [one.name for one in encoding.covariates if isinstance(one, Category)]
    text = [name for name in (columns.unit, columns.strata, *categorical) if name]
    frame = read_table(path, text=text)
    present = {name_key(name) for name in frame.columns}
    options = asdict(columns)
    for part in ("event", "weight", "last_ok"):
        options[part] = options[part] if name_key(options[part]) in present else None
    return Fleet.from_frame(frame, covariates=encoding.names, categorical=categorical, **options)
