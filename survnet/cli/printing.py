"""Results on standard output."""

import json
import sys
from collections.abc import Iterable
from typing import Any

import pandas as pd

from survnet.errors import printable
from survnet.output import csv_text, plain, table_text


def print_json(value: Any) -> None:
    print(json.dumps(plain(value), indent=1, allow_nan=False))


def print_frames(frames: Iterable[pd.DataFrame], form: str) -> None:
    """One table that comes in pieces."""
    for index, frame in enumerate(frames):
        if form == "json":
            records = ",\n ".join(json.dumps(record, allow_nan=False) for record in plain(frame))
            print("," if index else "[", records, sep="\n ", end="")
        elif form == "csv":
            text = csv_text(frame, header=index == 0)
            print(printable(text) if sys.stdout.isatty() else text, end="")
        else:
            print(table_text(frame).split("\n", index > 0)[-1])
    if form == "json":
        print("\n]")
