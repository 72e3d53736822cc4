"""From cells as they were typed to numbers, text and blanks."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.options import DecimalMark
from survnet.tables.cells.columns import CONVENTIONS, DOUBTS, UNITS, is_state_word
from survnet.tables.cells.dates import holds_dates, plain_iso
from survnet.tables.cells.texts import BLANK_NUMBERS, BLANK_TEXTS, tidy
from survnet.tables.formats.durations import clocked_hours, in_one_unit

_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f\u2009](?=\d{3}(?!\d))")
_UNIT = re.compile(r"(.*\d)( ?%| ?°[CF]?|hrs|min|km| [^\W\d][\w/²³]{0,7})")
_MANY_ROWS = 20_000
PADDED = re.compile(r"0\d+")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    point = re.escape(decimal)
    group = re.escape(thousands)
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}})"
    return re.compile(rf"[-+]?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def _bare(text: str) -> tuple[str, str]:
    """The digits and signs of what may be a number, and any unit after it."""
    number, unit = found.groups() if (found := _UNIT.fullmatch(text)) else (text, "")
    number = number if number.isascii() else number.translate(_FULL_WIDTH)
    number = _SPACED.sub("", number.lstrip("'")).replace("\u2212", "-").replace("\u2013", "-")
    if number.startswith("(") and number.endswith(")"):
        number = "-" + number[1:-1]
    return "-" + number[:-1] if number.endswith("-") else number, unit.strip()


def _read_as(number: str, mark: str) -> float:
    if not _PATTERNS[mark].fullmatch(number):
        return np.nan
    return float(number.replace("," if mark == "." else ".", "").replace(",", "."))


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(_bare(text)[0]) for pattern in _PATTERNS.values())


@dataclass(frozen=True)
class _Column:
    """A column's distinct cells, each read with a decimal point and with a decimal comma."""

    codes: Any
    texts: list[str]
    read: dict[str, Any]
    blank: Any
    marks: set[str]
    """The decimal marks that some cell proves."""
    unit: str

    @classmethod
    def of(cls, values: pd.Series) -> "_Column":
        codes, cells = pd.factorize(values, use_na_sentinel=False)
        texts = list(map(tidy, cells))
        bare = list(map(_bare, texts))
        # Numbers with unlike units are not one quantity, and stay text for a later error.
        units = [unit for number, unit in bare if unit and is_number(number)]
        usual, factors = in_one_unit(units) or ("", {})
        factors = {"": 1.0} | factors | ({"%": 0.01} if usual == "%" else {})
        read = {}
        for mark in _PATTERNS:
            numbers = [
                float(cell)
                if isinstance(cell, int | float)
                else _read_as(number, mark) / (1 / factors.get(unit, np.nan))
                for cell, (number, unit) in zip(cells, bare, strict=True)
            ]
            read[mark] = np.array(numbers, float)
        if (hours := clocked_hours(texts)) is not None:
            read, usual = dict.fromkeys(_PATTERNS, hours), "hours"
        point, comma = (~np.isnan(read[mark]) for mark in ".,")
        marks = {
            mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()
        }
        blank = np.array([text.casefold() in BLANK_NUMBERS for text in texts], bool)
        return cls(codes, texts, read, blank, marks, usual)

    @property
    def numeric(self) -> bool:
        fits = ~(np.isnan(self.read["."]) & np.isnan(self.read[","]))
        states = [
            not fit and is_state_word(text) for fit, text in zip(fits, self.texts, strict=True)
        ]
        written = ~(self.blank | (np.array(states, bool) & fits.any()))[self.codes]
        padded = any(map(PADDED.fullmatch, self.texts))
        return not padded and 2 * fits[self.codes][written].sum() >= written.sum()

    def unclear(self) -> list[str]:
        """The cells, such as 1,234, that each mark reads as another number."""
        return [
            self.texts[at] for at in np.flatnonzero(np.abs(self.read["."] - self.read[","]) > 0)
        ]

    def mark(self, others: set[str], delimiter: str, usual: str | None) -> str | None:
        if self.marks:
            return next(iter(self.marks)) if len(self.marks) == 1 else None
        unclear = self.unclear()
        if not unclear:
            return "."
        inside = "," if "," in unclear[0] else "."
        # 450 beside 1.150: a format that drops 450's decimals would have dropped that zero too.
        whole = [text for text in self.texts if text.lstrip("-").isdigit() and text != "0"]
        if whole and any(len(text.lstrip("-")) > 3 for text in whole):
            return inside
        if len(others) == 1:
            return next(iter(others))
        if inside == "." and delimiter != ";":
            return "."
        if usual and delimiter != ",":
            return usual
        if whole and any(text.endswith("0") for text in unclear):
            return "." if inside == "," else ","
        return "." if delimiter == "," else None

    def as_numbers(self, mark: str) -> Any:
        values = self.read[mark]
        if (stray := np.isnan(values) & ~self.blank).any():
            values = np.where(stray, np.array(self.texts, object), values.astype(object))
        return values[self.codes]


def as_texts(values: pd.Series) -> Any:
    codes, cells = pd.factorize(values, use_na_sentinel=False)
    texts = [None if text.casefold() in BLANK_TEXTS else text for text in map(tidy, cells)]
    return np.array(texts, object)[codes]


def _quickly(values: pd.Series, points_are_decimal: bool) -> Any:
    """A long column of plain dates, or of plain numbers among a few words; None for any other."""
    if len(values) < _MANY_ROWS:
        return None
    if holds_dates(values):
        return values if plain_iso(values) is not None else as_texts(values)
    head = values.head(200).dropna().map(str)
    if not points_are_decimal or head.str.fullmatch(r"-?\d+\.\d+").sum() < 100:
        return None
    numbers = pd.to_numeric(values, errors="coerce").astype(float)
    others = ~np.isfinite(numbers.to_numpy()) & values.notna().to_numpy()
    if not others.any():
        return numbers
    rest = _Column.of(values[others])
    if not np.isnan([rest.read["."], rest.read[","]]).all():
        return None
    mixed = numbers.to_numpy(object)
    mixed[others] = rest.as_numbers(".")
    return numbers if rest.blank.all() else mixed


def typed(
    frame: pd.DataFrame,
    text: Collection[str],
    delimiter: str,
    decimal: DecimalMark | None,
    usual: str | None = None,
) -> tuple[pd.DataFrame, set[str]]:
    """The frame with numbers as numbers, and the decimal marks that its cells prove.

    A column that could be read in two ways stays text, with an error ready for when it is used.
    """
    made = {name: as_texts(frame[name]) for name in text}
    columns = {}
    for name, values in frame.items():
        if name not in text and values.dtype.kind == "O":
            made[name] = _quickly(values, delimiter == "," and decimal != ",")
            if made[name] is None:
                columns[name] = _Column.of(values)
    marks = {mark for column in columns.values() if column.numeric for mark in column.marks}
    doubts = {}
    for name, column in columns.items():
        mark = (decimal or column.mark(marks, delimiter, usual)) if column.numeric else ""
        made[name] = column.as_numbers(mark) if mark else as_texts(frame[name])
        if mark is None:
            example = next(iter(column.unclear()), None) or next(
                t for t in column.texts if "," in t
            )
            row = frame.index[np.argmax(column.codes == column.texts.index(example))]
            doubts[name] = (
                f"Column {name!r}, row {row}: cannot tell whether {example!r} has a decimal mark "
                "or a thousands separator. Name the decimal mark with decimal (--decimal)."
            )
    result = pd.DataFrame(
        {name: made.get(name, frame[name]) for name in frame.columns}, frame.index
    )
    result.attrs[DOUBTS] = doubts
    of_cells = {name: own.unit for name, own in columns.items() if own.unit and own.numeric}
    result.attrs[UNITS] = frame.attrs.get(UNITS, {}) | of_cells
    settled = {decimal} if decimal else marks
    result.attrs[CONVENTIONS] = {"decimal": next(iter(settled))} if len(settled) == 1 else {}
    return result, marks
