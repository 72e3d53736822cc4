"""Results on standard output."""

import json
from typing import Any

import pandas as pd

from survnet.output import csv_text, plain, table_text


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=1, allow_nan=False))


def print_frame(frame: pd.DataFrame, form: str) -> None:
    if form == "json":
        print_json(frame)
    elif form == "csv":
        print(csv_text(frame), end="")
    else:
        print(table_text(frame))
