"""Tables and values as text, CSV and JSON."""

import math
from typing import Any

import numpy as np
import pandas as pd


def with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with an index of names turned into its first column."""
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
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def csv_text(frame: pd.DataFrame, *, header: bool = True) -> str:
    """CSV in which a spreadsheet takes no text for a formula."""
    frame = with_index(frame).rename(columns=_as_text)
    texts = {
        name: values.map(_as_text) for name, values in frame.items() if values.dtype.kind == "O"
    }
    return frame.assign(**texts).to_csv(index=False, header=header, lineterminator="\n")
