"""The names of a table's file and sheet, as columns that can make up an asset's id."""

import re
from collections.abc import Sequence

import pandas as pd

from survnet.tables.cells.columns import ORIGINS, name_key, offered_names
from survnet.tables.cells.preparing import parts_of

Origin = dict[str, str]
_SUFFIXES = re.compile(r"(\.(csv|tsv|txt|dat|jsonl?|xlsx|parquet|db|gz|xz|bz2|zip))+$", re.I)


def origin_of(name: str, sheet: str | None) -> Origin:
    """A file in a zip and a table of a database count as sheets."""
    file, _, member = name.partition("#")
    origin = {
        "file_name": _SUFFIXES.sub("", file),
        "sheet_name": sheet or _SUFFIXES.sub("", member),
    }
    return {column: text for column, text in origin.items() if text}


def with_origin(frame: pd.DataFrame, origin: Origin, ids: Sequence[str]) -> pd.DataFrame:
    """With those of the columns that an id needs, unless the table has one of the `ids` itself."""
    offers = offered_names(*ids)
    if any(parts_of(offer, frame.columns) for offer in offers):
        return frame
    parts = (part for offer in offers for part in parts_of(offer, [*frame, *origin]) or ())
    lacking = set(map(name_key, parts)) - set(map(name_key, frame.columns))
    added = {column: text for column, text in origin.items() if column in lacking}
    return frame.assign(**added) if added else frame


def origins(stack: pd.DataFrame) -> pd.DataFrame:
    """For each row, those of the columns in which the stacked tables differ."""
    if ORIGINS not in stack.attrs:
        return pd.DataFrame(index=stack.index)
    by_table = pd.DataFrame.from_dict(stack.attrs[ORIGINS], orient="index")
    tables = [row.partition(" of ")[2] for row in stack.index]
    return by_table.loc[tables, by_table.nunique() > 1].set_axis(stack.index)
