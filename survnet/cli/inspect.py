"""`survnet inspect`."""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

import pandas as pd

from survnet import storage
from survnet.cli.parser import column_options
from survnet.cli.printing import print_json
from survnet.data.reading import read_fleet, read_table
from survnet.maintenance.actions import adopted
from survnet.models.registry import load
from survnet.output import cell_text, plain, table_text


def _model(path: str) -> tuple[dict[str, Any], pd.DataFrame]:
    model = load(path)
    fitted = model._fitted
    facts = {
        "model": model.kind,
        "settings": asdict(model),
        "columns": {part: name for part, name in asdict(fitted.columns).items() if name},
        "covariates": fitted.pipeline.encoding.names,
        "trained on": fitted.counts,
        **{key: value for key, value in fitted.statistics.items() if isinstance(value, float)},
    }
    if kept := adopted(model):
        facts |= {"policy": str(kept[0]), "terms": asdict(kept[1])}
    return facts, model.summary()


def _data(path: str, columns: dict[str, Any]) -> tuple[dict[str, Any], pd.DataFrame]:
    frame = read_table(path)
    facts = read_fleet(path, **columns).counts() if "time" in columns else {"rows": len(frame)}
    kinds = frame.dtypes.map(lambda dtype: "text" if dtype.kind == "O" else "number")
    table = pd.DataFrame({"type": kinds, "blanks": frame.isna().sum(), "distinct": frame.nunique()})
    return facts, table.rename_axis("column")


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return "none" if value is None else cell_text(value)


def main(options: Namespace) -> None:
    if storage.is_stored(options.path):
        facts, table = _model(options.path)
    else:
        facts, table = _data(options.path, column_options(options))
    if options.format == "json":
        print_json({**facts, "summary": table})
        return
    for key, value in plain(facts).items():
        print(f"{key}: {_text(value) or 'none'}")
    print(f"\n{table_text(table)}")
