"""Tables whose cells come with their types: JSON, a database's rows, Parquet and frames."""

import datetime
import decimal
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing, suggestion
from survnet.tables.cells.texts import tidy

_PLAIN = ("string", "empty", "boolean", "integer", "floating", "mixed-integer-float")
# A float has no room for all the digits of a larger id.
_LARGEST_EXACT = 2**53


def _plain(cell: Any) -> Any:
    if isinstance(cell, decimal.Decimal):
        return int(cell) if cell.is_finite() and cell == int(cell) else float(cell)
    if isinstance(cell, bytes | memoryview):
        return bytes(cell).decode("utf-8", "backslashreplace")
    if isinstance(cell, datetime.timedelta):
        return str(pd.Timedelta(cell))
    return cell if isinstance(cell, str | int | float | np.number | np.bool_) else str(cell)


def _plain_column(values: pd.Series) -> pd.Series:
    if pd.api.types.infer_dtype(values) not in _PLAIN:
        cells = [
            None if blank else _plain(cell)
            for cell, blank in zip(values, values.isna(), strict=True)
        ]
        values = pd.Series(cells, values.index, object)
    kind = pd.api.types.infer_dtype(values)
    if kind in ("integer", "floating", "mixed-integer-float") or (
        kind == "boolean" and values.notna().all()
    ):
        numbers = pd.to_numeric(values) if kind != "boolean" else values.astype(bool)
        if kind != "integer" or not (numbers.abs() > _LARGEST_EXACT).any():
            return numbers
    return values


def with_plain_cells(frame: pd.DataFrame, source: object) -> pd.DataFrame:
    """Numbers as numbers, and every other object as its text."""
    names = list(map(tidy, frame.columns))
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise SurvnetError(f"{source} has several columns named {listing(twice)}. Rename them.")
    frame = frame.set_axis(names, axis=1)
    for name in frame.columns[frame.dtypes == np.dtype(object)]:
        frame[name] = _plain_column(frame[name])
    return frame


def frame_of_records(
    records: Sequence[Any], names: Sequence[str] | None = None, first_row: int = 1
) -> pd.DataFrame:
    rows = pd.RangeIndex(first_row, first_row + len(records))
    return pd.DataFrame(records, rows, names, dtype=object)


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """An object within a record gives columns such as "fault.level"."""
    cells: dict[str, Any] = {}
    for name, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{name}.")
        else:
            cells[f"{prefix}{name}"] = value
    return cells


def _documents(text: str, source: object) -> list[Any]:
    """One, or one to a line."""
    decoder = json.JSONDecoder()
    documents = []
    position = 0
    try:
        while (position := json.decoder.WHITESPACE.match(text, position).end()) < len(text):  # type: ignore[attr-defined]
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
    except (ValueError, RecursionError) as error:
        raise SurvnetError(f"{source} is damaged JSON ({error}). Export it again.") from None
    return documents


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict) for item in value)


def _are_lists(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, list) for item in value)


def _named_rows(columns: Any, rows: list[list[Any]], source: object) -> list[dict[str, Any]]:
    """A column is a name, or an object that has one."""
    if not isinstance(columns, list) or any(len(row) != len(columns) for row in rows):
        raise SurvnetError(f"The rows of {source} do not match its columns. Export it again.")
    names = [str(own.get("name", own) if isinstance(own, dict) else own) for own in columns]
    return [dict(zip(names, row, strict=True)) for row in rows]


def _records_in(document: dict[str, Any], member: str | None, source: object) -> Any:
    """An object may wrap its records, as a web service's answer does, or hold a column per key."""
    if {"columns", "data"} <= set(document) and _are_lists(document["data"]):
        return _named_rows(document["columns"], document["data"], source)
    if "schema" in document and _is_records(document.get("data")):
        return document["data"]
    lists = {name: value for name, value in _flat(document).items() if _is_records(value)}
    if member is not None and member not in lists:
        raise SurvnetError(f"{source} has no list {member!r}. {suggestion(member, lists)}")
    filled = [member] if member else [name for name in lists if lists[name]]
    if not filled and len(lists) == len(document) > 0:
        return []  # beside other fields, an empty list may be a cell of a single record
    if len(filled) > 1:
        raise SurvnetError(
            f"{source} has the lists {listing(filled)}. Name one, as in {source}#{filled[0]}."
        )
    if filled:
        return lists[filled[0]]
    columns = list(document.values())
    if columns and all(isinstance(own, dict) for own in columns):
        if not all(key.isdigit() for key in columns[0]):  # a record under each id
            return [{"key": key, **record} for key, record in document.items()]
        return [{name: own.get(row) for name, own in document.items()} for row in columns[0]]
    if columns and all(isinstance(own, list) and len(own) == len(columns[0]) for own in columns):
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return [document]


def json_frame(text: str, member: str | None, source: object) -> pd.DataFrame:
    """Of JSON or JSON Lines. Its rows are numbered as the records come."""
    records = _documents(text, source)
    if len(records) == 1:
        (document,) = records
        records = _records_in(document, member, source) if isinstance(document, dict) else document
    if not _is_records(records):
        raise SurvnetError(
            f'{source} is JSON, but no list of records. Write each row as in {{"pump": "P1"}}.'
        )
    return frame_of_records(list(map(_flat, records)))
