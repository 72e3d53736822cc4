"""The cells of an xlsx workbook."""

import datetime
import html
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing, suggestion
from survnet.notices import doubt, read_as
from survnet.tables.cells.columns import LIKE_SHEETS
from survnet.tables.cells.texts import tidy
from survnet.tables.formats.header import SAMPLE_ROWS, Layout, Rows, named, names_found
from survnet.tables.formats.locations import is_among_named
from survnet.tables.formats.sources import LARGEST_WORKBOOK, Source, refuse_unpacking

MOST_CELLS = 100_000_000
# A sheet is held as a full rectangle. Beyond this size, a fair part of it must be filled.
_FREE_CELLS = 4_000_000
_LEAST_FILLED = 0.03
_TAG = rb"<(?:\w+:)?"
_FILLED_CELL = re.compile(_TAG + rb'c\s[^>]*?\br=["\']([A-Z]+)(\d+)["\'][^>]*(?<!/)>')
_FILLED_ROW = re.compile(
    _TAG + rb'row\s[^>]*?\br=["\'](\d+)["\'][^>]*>' + _TAG + rb"c(?:\s(?![^>]*\br=)[^>]*)?(?<!/)>"
)
_ERROR_CELL = re.compile(
    _TAG + rb'c\s(?=[^>]*\bt=["\']e["\'])[^>]*?\br=["\']([A-Z]+)(\d+)["\'][^>]*(?<!/)>'
)
_MERGED = re.compile(_TAG + rb'mergeCell\s[^>]*?ref=["\']([A-Z]+)(\d+):([A-Z]+)(\d+)')
# The library gives a blank for an error, and a blank time or status may mean "still running".
_ERROR = "#VALUE!"


@dataclass(frozen=True)
class _Sheet:
    rows: list[list[Any]]
    merged: list[tuple[range, range]]
    """The rows and the columns of each block."""
    is_shown: bool

    def body(self, first_row: int) -> list[list[Any]]:
        """With a merged cell's value in each of its rows."""
        for rows, columns in self.merged:
            if first_row <= rows[0] < len(self.rows) and columns[0] < len(self.rows[0]):
                for row in self.rows[rows[0] + 1 : rows[-1] + 1]:
                    row[columns[0]] = self.rows[rows[0]][columns[0]]
        return self.rows[first_row:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[:6][::-1]))


def _rectangle(xml: bytes) -> tuple[int, int, int]:
    """The rows and columns that a sheet spans, and its filled cells."""
    rows = max((int(row[:12]) for row in _FILLED_ROW.findall(xml)), default=0)
    letters = {b"A"}
    filled = 0
    for cell in _FILLED_CELL.finditer(xml):
        rows = max(rows, int(cell[2][:12]))
        filled = filled + 1
        letters.add(cell[1])
    return rows, max(map(_column_number, letters)), filled


def _check_size(archive: zipfile.ZipFile, source: Source) -> None:
    entries = archive.infolist()
    unpacked = sum(entry.file_size for entry in entries)
    refuse_unpacking(source.path, unpacked, source.packed, LARGEST_WORKBOOK)
    cells = filled = 0
    for entry in entries:
        rows, width, own = _rectangle(archive.read(entry))
        cells = cells + rows * width
        filled = filled + own
        if cells > min(MOST_CELLS, _FREE_CELLS + filled / _LEAST_FILLED):
            raise SurvnetError(
                f"A sheet of {source.path} spans {rows:,} rows by {width:,} columns, with {own:,} "
                "cells filled. That would fill memory. Delete stray cells, or save it as CSV."
            )


def _sheet_texts(archive: zipfile.ZipFile) -> dict[str, bytes]:
    """Each sheet's XML, by its name."""

    def elements(ending: str, tag: str) -> list[dict[str, str]]:
        text = next(
            (archive.read(n) for n in archive.namelist() if n.lower().endswith(ending)), b""
        )
        found = re.findall(rf"<(?:\w+:)?{tag}\s([^>]*)>", text.decode("utf-8", "replace"))
        pairs = (re.findall(r"""(\w+)=(["'])(.*?)\2""", attributes) for attributes in found)
        return [{key.lower(): html.unescape(value) for key, _, value in pair} for pair in pairs]

    targets = {
        one.get("id"): one.get("target", "")
        for one in elements("workbook.xml.rels", "Relationship")
    }
    texts = {}
    for sheet in elements("workbook.xml", "sheet"):
        target = targets.get(sheet.get("id"), "").lstrip("/.")
        names = [name for name in archive.namelist() if target and name.endswith(target)]
        texts[sheet.get("name", "")] = archive.read(names[0]) if names else b""
    return texts


def _sheet(rows: list[list[Any]], xml: bytes, *, is_shown: bool) -> _Sheet:
    for letters, number in _ERROR_CELL.findall(xml):
        row = int(number[:12]) - 1
        column = _column_number(letters) - 1
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = _ERROR
    merged = [
        (
            range(int(top[:12]) - 1, int(bottom[:12])),
            range(_column_number(left) - 1, _column_number(right)),
        )
        for left, top, right, bottom in _MERGED.findall(xml)
    ]
    return _Sheet(rows, [block for block in merged if all(block)], is_shown)


def _sheets(source: Source) -> dict[str, _Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    content = source.content()
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            _check_size(archive, source)
            texts = _sheet_texts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        shown = [
            own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible
        ]
        return {
            name: _sheet(
                book.get_sheet_by_name(name).to_python(skip_empty_area=False),
                texts.get(name, b""),
                is_shown=name in shown,
            )
            for name in book.sheet_names
        }
    except SurvnetError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
        EOFError,
        ValueError,
        OSError,
    ) as error:
        raise SurvnetError(
            f"{source.path} is a damaged or locked workbook ({error}). Save it again as xlsx."
        ) from None


def _plain(cell: Any) -> Any:
    if isinstance(cell, datetime.timedelta):
        return str(pd.Timedelta(cell).round("ms"))
    if isinstance(cell, datetime.date | datetime.time):
        return str(cell)
    return None if cell == "" else cell


def _frame(sheet: _Sheet, layout: Layout, source: Source) -> pd.DataFrame:
    rows = [list(map(_plain, row)) for row in sheet.body(layout.first_row)]
    body = pd.DataFrame(rows, columns=range(layout.width))
    return named(body.rename(lambda at: at + layout.first_row + 1), layout, source.path)


def _goes_on_in(other: _Sheet, head: Rows, sheet: _Sheet, header: list[str]) -> bool:
    """Whether the `other` sheet has like columns, and rows that this one lacks."""
    names = [name for name in header if name]
    if not other.is_shown or max(names_found(head, names)) <= max(1, 0.6 * len(names)):
        return False
    below = int(np.argmax(names_found(head, names))) + 1
    return not set(map(tuple, other.rows[below:])) <= set(map(tuple, sheet.rows))


def _likeliest(sheets: dict[str, _Sheet], heads: dict[str, Rows], wanted: Sequence[str]) -> str:
    """That with most `wanted` names, then the longest of those that are not hidden."""
    found = {name: max(names_found(head, wanted)) for name, head in heads.items()}
    sheet = max(
        sheets, key=lambda name: (found[name], sheets[name].is_shown, len(sheets[name].rows))
    )
    if not sheets[sheet].is_shown:
        doubt("hidden sheet", f"The sheet {sheet!r} is hidden, but only it has the columns.", sheet)
    if others := [name for name in sheets if name != sheet and found[name] == found[sheet]]:
        text = f"Read the sheet {sheet!r}, not {listing(others)}. Choose as in FILE#SHEET."
        read_as("sheet chosen", text, sheet)
    return sheet


def read_sheets(
    source: Source, wanted: Sequence[str], sheet: str | None, usual: str | None = None
) -> dict[str, pd.DataFrame]:
    """By name: the `sheet`, or all that are shown and match its pattern; or else the `usual` one,
    or the likeliest."""
    sheets = {name: own for name, own in _sheets(source).items() if own.rows}
    heads = {
        name: [list(map(tidy, row)) for row in own.rows[:SAMPLE_ROWS]]
        for name, own in sheets.items()
    }
    sheet = sheet or (usual if usual in sheets or "*" in (usual or "") else None)
    names = [
        name
        for name, own in sheets.items()
        if name == sheet or (own.is_shown and is_among_named(name, sheet or "*"))
    ]
    if not sheets or (sheet and not names):
        raise SurvnetError(
            f"{source.path} has no filled sheet {sheet or ''}. {suggestion(sheet, sheets)}"
        )
    names = names if sheet else [_likeliest(sheets, heads, wanted)]
    layouts = {name: Layout.of(heads[name], wanted, source.path) for name in names}
    frames = {name: _frame(sheets[name], layouts[name], source) for name in names}
    if not sheet:
        (read,) = names
        like = [
            name
            for name, own in sheets.items()
            if name == read or _goes_on_in(own, heads[name], sheets[read], layouts[read].header)
        ]
        frames[read].attrs[LIKE_SHEETS] = (read, *(name for name in like if name != read))
    return frames
