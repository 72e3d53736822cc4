"""Tables and values as text, CSV and JSON."""

import io
import math
import re
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from survnet.notices import doubt, remark

_FORMULA_MARKS = ("=", "+", "-", "@")
_SIGNED_NUMBER = re.compile(r"[-+]\d+(\.\d+)?")
_SHEET_ROWS = 1_048_575
_DATES = ("due_date", "limit_date", "limit_date_early", "limit_date_late", "next_reading_date")


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with an index of names turned into its first column."""
    if frame.index.nlevels > 1:
        return frame.reset_index()
    if frame.index.dtype.kind in "iu" and frame.index.name is None:
        return frame
    return frame.rename_axis(frame.index.name or "name").reset_index()


def plain(value: Any) -> Any:
    """`value` in the types of strict JSON. An infinite or absent number becomes null."""
    if isinstance(value, pd.DataFrame):
        value = with_index(value).to_dict("records")
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def cell_text(value: Any) -> str:
    """A value for people: about four significant digits, and nothing for what does not apply."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or not isinstance(value, float | np.floating):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    return f"{value:.1f}".removesuffix(".0") if 1000 <= abs(float(value)) < 1e7 else f"{value:.4g}"


def table_text(frame: pd.DataFrame) -> str:
    """Aligned columns. Control characters in users' text never reach the terminal."""
    frame = with_index(frame)
    columns = []
    for name, values in frame.items():
        cells = [str(name), *map(cell_text, values)]
        cells = [cell if cell.isprintable() else repr(cell)[1:-1] for cell in cells]
        align = str.rjust if values.dtype.kind in "iuf" else str.ljust
        width = max(map(len, cells))
        columns.append([align(cell, width) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def _as_text(value: Any) -> Any:
    """A signed number is no formula, and stays as it is."""
    risky = isinstance(value, str) and value.lstrip().startswith(_FORMULA_MARKS)
    return f"'{value}" if risky and not _SIGNED_NUMBER.fullmatch(value) else value


def as_written(cell: str) -> str:
    """A text from `csv_text`, without the mark that kept it from being a formula."""
    return (
        cell[1:] if cell.startswith("'") and cell[1:].lstrip().startswith(_FORMULA_MARKS) else cell
    )


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    frame = with_index(frame).rename(columns=_as_text)
    texts = {
        name: values.map(_as_text) for name, values in frame.items() if values.dtype.kind == "O"
    }
    return frame.assign(**texts).to_csv(index=False, header=header, lineterminator="\n")


def csv_file(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    """One table from its pieces, in UTF-8. A byte-order mark would spoil a script's first key."""
    is_ascii = True
    for index, frame in enumerate(frames):
        text = csv_text(frame, header=index == 0)
        is_ascii &= text.isascii()
        yield text.encode()
    if not is_ascii:
        remark(
            "letters beyond ASCII",
            "The CSV file is in UTF-8, and Excel may garble its accented letters. For Excel, open "
            "the list as xlsx: actions.xlsx of a report, or predict with --out list.xlsx.",
        )


def xlsx_bytes(frame: pd.DataFrame, sheet_name: str) -> bytes:
    """A sheet with filters, in which text is never a formula and dates are dates."""
    import xlsxwriter

    if len(frame) > _SHEET_ROWS:
        doubt(
            "sheet cut short",
            f"A sheet holds only the first {_SHEET_ROWS:,} rows. The CSV has them all.",
        )
    frame = with_index(frame).head(_SHEET_ROWS)
    content = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(content, as_text) as book:
        sheet = book.add_worksheet(sheet_name)
        bold = book.add_format({"bold": True})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for column, (name, values) in enumerate(frame.items()):
            sheet.write_string(0, column, str(name), bold)
            sheet.set_column(
                column, column, 40 if name == "reasons" else max(len(str(name)) + 3, 14)
            )
            for row, value in enumerate(values.tolist(), 1):
                if name in _DATES and value:
                    sheet.write_datetime(row, column, date.fromisoformat(value), day)
                elif isinstance(value, bool):
                    sheet.write_boolean(row, column, value)
                elif isinstance(value, int | float) and abs(value) < 1e15:
                    sheet.write_number(row, column, value)
                elif text := (value if isinstance(value, str) else cell_text(value)):
                    sheet.write_string(row, column, text)
        sheet.freeze_panes(1, 1)
        sheet.autofilter(0, 0, len(frame), frame.shape[1] - 1)
    return content.getvalue()
