"""Turning a table's columns into typed arrays, with errors that name the column, unit and row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from survnet.arrays import Array, Floats, Ints
from survnet.errors import SurvnetError, suggestion

# Under this key of a frame's attrs, the reader leaves an error for each column it could not settle.
DOUBTS = "survnet doubts"


def as_list(names: Any) -> list[Any]:
    return [names] if isinstance(names, str | int) else list(names)


def name_key(name: object) -> str:
    """A header without its letter case and stray spaces."""
    return " ".join(str(name).split()).casefold()


def match_name(wanted: object, names: Sequence[Any], what: str = "column") -> Any:
    """The one name that is `wanted`, exactly or up to letter case and stray spaces."""
    found = [name for name in names if name == wanted] or [
        name for name in names if name_key(name) == name_key(wanted)
    ]
    if not found:
        raise SurvnetError(f"There is no {what} {wanted!r}. {suggestion(wanted, names)}")
    if len(found) > 1:
        raise SurvnetError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
    return found[0]


def as_label(value: object) -> str:
    """A value as text, the same whether a file held 7, 7.0 or "7"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def distinct_labels(values: Any) -> tuple[Ints, Array]:
    """Each value's position among the distinct labels, or -1 for a blank; and those labels."""
    runs = None
    if getattr(values, "dtype", None) == np.dtype(object):  # a unit's rows mostly follow each other
        cells = np.asarray(values)
        with suppress(TypeError):
            opens = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
            values, runs = cells[opens], np.diff(opens, append=len(cells))
    codes, distinct = pd.factorize(values)
    given = list(distinct)
    labels = [value.strip() if type(value) is str else as_label(value) for value in given]
    if labels != given or "" in labels:
        merged, distinct = pd.factorize(np.array([label or None for label in labels], object))
        codes = np.append(merged, -1)[codes]
    return codes if runs is None else np.repeat(codes, runs), np.asarray(distinct, object)


def as_category(values: Any) -> pd.Categorical:
    """Values as sorted text categories; blanks stay missing."""
    codes, labels = distinct_labels(values)
    order = np.argsort(labels)
    return pd.Categorical.from_codes(np.append(np.argsort(order), -1)[codes], labels[order])


def natural_order(labels: Array) -> Ints:
    """The order that puts "2" before "10", so that ids sort alike as numbers and as text."""
    if labels.dtype != object:
        return np.argsort(labels, kind="stable")
    keys = labels.tolist()
    if len(set(map(len, keys))) > 1:  # ids of one length need no padding
        padded = (re.sub(r"\d+", lambda digits: digits[0].zfill(24), text) for text in keys)
        keys = list(zip(padded, keys, strict=True))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), int)


class Table:
    """A DataFrame under inspection."""

    def __init__(self, frame: pd.DataFrame, unit: str | None = None) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise SurvnetError(f"Expected a pandas DataFrame, not {type(frame).__name__}.")
        if len(frame) == 0:
            raise SurvnetError("The table has no rows. Check the file or the filter behind it.")
        self.frame, self.unit = frame, unit

    def name(self, wanted: object) -> Any:
        return match_name(wanted, list(self.frame.columns))

    def has(self, wanted: object) -> bool:
        return name_key(wanted) in map(name_key, self.frame.columns)

    def refuse_doubt(self, column: object) -> None:
        if doubt := self.frame.attrs.get(DOUBTS, {}).get(self.name(column)):
            raise SurvnetError(doubt)

    def __getitem__(self, wanted: object) -> pd.Series:
        return self.frame[self.name(wanted)]

    def place(self, position: int) -> str:
        row = f"row {self.frame.index[position]}"
        if self.unit is None or pd.isna(unit := self[self.unit].iloc[position]):
            return row
        return f"unit {as_label(unit)!r}, {row}"

    def refuse(self, column: object, position: int, problem: str, more: int = 0) -> NoReturn:
        others = f" ({more} more like it)" if more else ""
        raise SurvnetError(f"Column {str(column)!r}, {self.place(position)}{others}: {problem}")

    def check(self, column: object, bad: Any, problem: str) -> None:
        """Refuse the first `bad` row. `{}` in `problem` stands for its value."""
        if bad.any():
            position = int(np.argmax(bad))
            value = repr(as_label(self[column].iloc[position])[:60])
            self.refuse(column, position, problem.replace("{}", value), int(bad.sum()) - 1)

    def numbers(self, column: object, *, blanks: bool = False, mend: str = "") -> Floats:
        series = self[column]
        self.refuse_doubt(column)
        if series.dtype.kind in "mMc":
            raise SurvnetError(
                f"Column {str(column)!r} holds {series.dtype} values where plain numbers are "
                "needed. Convert it, or leave it out of covariates."
            )
        if series.dtype.kind not in "biuf":
            parsed = pd.to_numeric(series.astype(object), errors="coerce")
            written = as_category(series).codes >= 0
            self.check(column, parsed.isna() & written, f"{{}} is not a number. Correct it{mend}.")
            series = parsed
        plain = isinstance(series.dtype, np.dtype)
        values = np.array(series.to_numpy() if plain else series.astype(float), dtype=np.float64)
        if not np.isfinite(values).all():
            self.check(column, np.isinf(values), "the value is infinite. Correct it.")
            if not blanks:
                self.check(column, np.isnan(values), "the value is blank. Fill it in.")
        return values

    def labels(self, column: object) -> pd.Categorical:
        values = as_category(self[column])
        self.check(column, values.codes < 0, "the value is blank. Fill it in.")
        return values

    def units(self, column: object) -> tuple[Ints, Array]:
        """Each row's unit number, and the ids in natural order. Integer ids stay integers."""
        series = self[column]
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iu":
            codes, labels = pd.factorize(series.to_numpy())
        else:
            codes, labels = distinct_labels(series)
            self.check(column, codes < 0, "the value is blank. Fill it in.")
        order = natural_order(labels)
        return np.argsort(order)[codes], labels[order]

    def covariate(self, column: object, *, categorical: bool) -> Floats | pd.Categorical:
        """Numbers where most values are numbers, and otherwise text categories."""
        series = self[column]
        if categorical or isinstance(series.dtype, pd.CategoricalDtype):
            return as_category(series)
        if series.dtype.kind == "O":
            self.refuse_doubt(column)
            values = as_category(series)
            numeric = np.asarray(pd.to_numeric(values.categories, errors="coerce"), float)
            padded = any(re.match(r"0\d+$", label) for label in values.categories)
            written = values.codes[values.codes >= 0]
            if padded or (written.size and np.isnan(numeric[written]).mean() >= 0.5):
                return values
        return self.numbers(column, blanks=True, mend=", or list the column in categorical")


def pick(values: Any, rows: Any) -> Any:
    """These rows of a covariate. Row -1 is a blank."""
    if isinstance(values, pd.Categorical):
        return values.take(rows, allow_fill=True)
    return np.append(values, np.nan)[rows]
