"""Finding the table within a sheet or a text: its delimiter, its header, and rows of no data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.notices import read_as
from survnet.tables.cells.columns import UNITS, as_category, name_key
from survnet.tables.cells.dates import looks_like_date
from survnet.tables.cells.texts import BLANK_NUMBERS, tidy
from survnet.tables.formats.cells import is_number

WHITESPACE = r"\s+"
MOST_COLUMNS = 20_000
SAMPLE_ROWS = 300
_DEEPEST_HEADER = 30
Rows = list[list[str]]

_UNIT = re.compile(
    r"[\[(].*[\])]|-+|°?[cfk]|h|hrs?|hours|s|min|d|days|km|bar|psi|rpm|%|mm/s|k?w|v|a"
    r"|[ymdhs]{1,4}([-/.: t][ymdhs]{1,4})+|eur|usd|gbp|[$€£]|years|months|weeks|cycles|mm"
)
_FOOTER = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|mean)\W*$|(generated|exported|printed|source|"
    r"notes?|end of|page \d|total \w+|\(?\d+ (rows|records))\b",
    re.IGNORECASE,
)


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))


def _data_cells(row: Sequence[str]) -> int:
    return sum(is_number(cell) or looks_like_date(cell) for cell in row if cell)


def _is_units(row: Sequence[str], below: Rows | None = None) -> bool:
    """By its words; or as it has words only above numbers and dates, and none above the texts."""
    cells = [cell.casefold() for cell in row if cell]
    if _data_cells(row):
        return False
    if 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells):
        return True
    columns = [[cell for cell in column if cell] for column in zip(*below or [], strict=False)]
    are_data = [_data_cells(column) == len(column) for column in columns]
    fits = all(is_data for cell, is_data in zip(row, are_data, strict=False) if cell)
    return fits and not all(are_data) and not set(cells) & set(BLANK_NUMBERS)


def names_found(rows: Rows, wanted: Sequence[str]) -> list[int]:
    keys = set(map(name_key, wanted))
    return [len(keys & set(map(name_key, row))) for row in rows]


def find_header(rows: Rows, wanted: Sequence[str]) -> int | None:
    """The row that has most of the `wanted` names, or else the labels nearest above the data."""
    found = names_found(rows, wanted)
    counts = sorted(_filled(row) for row in rows if any(row))
    usual = counts[len(counts) // 2]
    # A title may repeat a column's name, but is not as wide as the table.
    ranks = [(count, _filled(row) >= usual) for count, row in zip(found, rows, strict=True)]
    if max(found):
        return ranks.index(max(ranks))
    full = [at for at, row in enumerate(rows) if _filled(row) >= max(0.6 * usual, min(usual, 2))]
    full = full[:_DEEPEST_HEADER]
    labels = [at for at in full if 2 * _data_cells(rows[at]) < _filled(rows[at])]
    plain = [at for at in labels if not _data_cells(rows[at])]
    for at, following in pairwise(full):
        if at in plain and _data_cells(rows[following]):
            above = [one for one in plain if one < at]
            return above[-1] if above and _is_units(rows[at]) else at
    return full[0] if full[0] in labels else None


@dataclass(frozen=True)
class Layout:
    header: list[str]
    first_row: int
    """Of the data, counted from 0."""
    width: int
    delimiter: str = ""
    units: Sequence[str] = ()

    @classmethod
    def of(cls, rows: Rows, wanted: Sequence[str], source: object, delimiter: str = "") -> "Layout":
        if not any(map(any, rows)):
            raise SurvnetError(f"{source} is empty. Check the file.")
        at = find_header(rows, wanted)
        width = max(map(len, rows[at or 0 :]))
        if width > MOST_COLUMNS:
            raise SurvnetError(f"{source} has over {MOST_COLUMNS:,} columns. Keep those needed.")
        if at is None:
            read_as(
                "no header",
                f"{source} has no header, so its columns are named 'column 1' and so on.",
                source,
            )
            return cls([f"column {index + 1}" for index in range(width)], 0, width, delimiter)
        units = (
            any(rows[at + 1 : at + 2])
            and any(rows[at + 1])
            and _is_units(rows[at + 1], rows[at + 2 : at + 30])
        )
        if units := units and any(map(_data_cells, rows[at + 2 : at + 4])):
            read_as(
                "row of units", f"Row {at + 2} of {source} is taken as the columns' units.", source
            )
        return cls(rows[at], at + 1 + units, width, delimiter, rows[at + 1] if units else ())


def split(text: str, delimiter: str, count: int = SAMPLE_ROWS) -> Rows:
    lines = islice(io.StringIO(text, newline=None), 10 * count)
    if delimiter == WHITESPACE:
        lines, delimiter = (line.replace("\t", " ").strip() for line in lines), " "  # type: ignore[assignment]
    try:
        records = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return [list(map(tidy, row)) for row in islice(records, count)]
    except csv.Error:
        return []


def find_delimiter(text: str, wanted: Sequence[str]) -> str:
    """The one that yields the wanted names, then a header as wide as most rows."""

    def merit(delimiter: str) -> tuple[int, bool, bool, float]:
        possible = delimiter == WHITESPACE or delimiter in text
        rows = [row for row in split(text, delimiter, 100 * possible) if any(row)]
        if not rows:
            return -1, False, False, 0
        width, count = Counter(map(len, rows[len(rows) // 3 :])).most_common(1)[0]
        header = rows[find_header(rows, wanted) or 0]
        fits = min(width, len(header)) > 1 and abs(len(header) - width) <= (delimiter != WHITESPACE)
        steady = round(count / len(rows[len(rows) // 3 :]), 1)
        return max(names_found(rows, wanted)), fits, delimiter != WHITESPACE, steady * fits

    merits = {delimiter: merit(delimiter) for delimiter in ("\t", ";", "|", ",", WHITESPACE)}
    best = max(merits, key=merits.__getitem__)
    # With one column, a comma can only be part of a number.
    return best if merits[best][1] or merits[best][0] > 1 else ";" if merits[best][0] else ","


def _no_data(body: pd.DataFrame, layout: Layout, source: object, *, last: bool) -> list[int]:
    """Empty rows, comments, repeated headers, and totals or notes at the end."""
    wordy = [name for name, values in body.items() if values.dtype.kind == "O"]
    numbers = body.drop(columns=wordy)
    suspects = body[numbers.isna().all(axis=1)] if len(numbers.columns) else body
    if len(suspects) > 1000:  # only rows whose cells repeat the header or say little need a look
        edge = as_category(suspects.iloc[:, min(len(layout.header), layout.width) - 1])
        suspects = suspects[edge.isin([layout.header[-1]]) | edge.isna()]
    dropped = []
    for line, *cells in suspects.itertuples():
        written = [text for text in map(tidy, cells) if text]
        comment = len(written) == 1 and re.match(r"#\s|#+$|//|[-=]{3}", written[0])
        if not written or comment or written == [name for name in layout.header if name]:
            dropped.append(line)
    kept = body.tail(len(dropped) + 5).drop(dropped, errors="ignore")
    return dropped + footer_rows(kept, source) if last else dropped


def footer_rows(body: pd.DataFrame, source: object) -> list[int]:
    """Totals or notes at the end."""
    found = []
    for line, *cells in reversed(list(body.tail(5).itertuples())):
        written = [text for text in map(tidy, cells) if text]
        if not written or not _FOOTER.match(written[0]) or any(map(looks_like_date, written[2:])):
            break
        read_as(
            "footer",
            f"Row {line} of {source}, {listing(written[:3])}, is taken as a footer and left out.",
            source,
        )
        found.append(line)
    return found


def _counts_rows(values: pd.Series) -> bool:
    return bool(pd.to_numeric(values, errors="coerce").diff().iloc[1:].eq(1).all())


def named(body: pd.DataFrame, layout: Layout, source: object, *, last: bool = True) -> pd.DataFrame:
    """The rows of data under their column names. `body` has numbered columns."""
    body = body.drop(_no_data(body, layout, source, last=last))
    names: dict[int, str] = {}
    for index, values in body.items():
        name = layout.header[index] if index < len(layout.header) else ""
        written = values.map(tidy) != "" if not name or layout.delimiter == WHITESPACE else None
        extra = index >= len(layout.header) and written is not None and written.any()
        short = written is not None and name and not written.all()
        if written is not None and (extra or short):
            raise SurvnetError(
                f"Row {(written if extra else ~written).idxmax()} of {source} has "
                f"{'more' if extra else 'fewer'} cells than its header. Give each cell a column "
                "name, and quote any that holds the delimiter."
            )
        counter = index == 0 and not name and _counts_rows(values)
        if name or (written is not None and written.any() and not counter):
            names[index] = name or f"column {index + 1}"
    if twice := [name for name, count in Counter(names.values()).items() if count > 1]:
        raise SurvnetError(f"{source} has several columns named {listing(twice)}. Rename them.")
    frame = body[list(names)].rename(columns=names)
    frame.attrs[UNITS] = dict(zip(layout.header, layout.units, strict=False))
    return frame
