"""The cells of an xlsx workbook."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, listing, suggestion, warn
from survnet.fleet.texts import tidy
from survnet.reading.layout import SAMPLE_ROWS, Layout, named, names_found
from survnet.reading.sources import LARGEST_WORKBOOK, Source, refuse_unpacking

MOST_CELLS = 100_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\s[^>]*?\br=["\']([A-Z]+)(\d+)["\'][^>]*(?<!/)>')


def _check_size(content: bytes, name: object) -> None:
    """A sheet is held as a full rectangle, so one cell in a far corner can fill memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        entries = archive.infolist()
        refuse_unpacking(
            name, sum(one.file_size for one in entries), len(content), LARGEST_WORKBOOK
        )
        if not any(one.filename.lower().endswith("workbook.xml") for one in entries):
            raise SurvnetError(
                f"{name} is a zip, but no xlsx workbook. Unpack it, or save as xlsx."
            )
        for entry in entries:
            rows = width = 0
            for cell in _FILLED_CELL.finditer(archive.read(entry)):
                rows, width = max(rows, int(cell[2][:12])), max(width, _column_number(cell[1]))
            if rows * width > MOST_CELLS:
                raise SurvnetError(
                    f"A sheet of {name} spans {rows:,} rows by {width:,} columns, over the limit "
                    f"of {MOST_CELLS:,} cells. Delete stray cells, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[:6][::-1]))


def _sheets(source: Source) -> dict[str, list[list[Any]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    content = source.content()
    try:
        _check_size(content, source.path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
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
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return str(cell)
    return None if cell == "" else cell


def read_sheet(source: Source, wanted: Sequence[str], sheet: str | None) -> pd.DataFrame:
    """The named sheet, or else the one with most of the `wanted` names, then the longest."""
    sheets = {name: rows for name, rows in _sheets(source).items() if rows}
    heads = {
        name: [list(map(tidy, row)) for row in rows[:SAMPLE_ROWS]] for name, rows in sheets.items()
    }
    if not sheets or sheet not in (None, *sheets):
        raise SurvnetError(
            f"{source.path} has no filled sheet {sheet or ''}. {suggestion(sheet, sheets)}"
        )
    if sheet is None:
        found = {name: max(names_found(head, wanted)) for name, head in heads.items()}
        sheet = max(sheets, key=lambda name: (found[name], len(sheets[name])))
        if others := [name for name in sheets if name != sheet and found[name] == found[sheet]]:
            warn(f"Read the sheet {sheet!r}, not {listing(others)}. Choose with sheet (--sheet).")
    layout = Layout.of(heads[sheet], wanted, source.path)
    rows = [list(map(_plain, row)) for row in sheets[sheet][layout.first_row :]]
    body = pd.DataFrame(rows, columns=range(layout.width)).rename(
        lambda at: at + layout.first_row + 1
    )
    return named(body, layout, source.path)
