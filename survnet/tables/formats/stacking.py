"""Several tables of one kind, such as a file for each year or a sheet for each month, as one."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.notices import doubt, read_as
from survnet.options import Conventions
from survnet.tables.cells.columns import (
    CONVENTIONS,
    DOUBTS,
    SOURCE,
    UNITS,
    UNSHARED_KINDS,
    name_key,
)
from survnet.tables.cells.dates import holds_dates, unit_spelt

_MOST_KINDS = 12


def _spelt_alike(frames: dict[str, pd.DataFrame], used: Sequence[str]) -> dict[str, pd.DataFrame]:
    """A name in `used` may offer several spellings, as in "Delay|Min Delay"."""
    spelling = {
        name_key(one): name.split("|")[0] for name in used if "|" in name for one in name.split("|")
    }
    renamed = {}
    for part, frame in frames.items():
        names = {name: spelling.setdefault(name_key(name), name) for name in frame.columns}
        if len(set(names.values())) == len(names):
            attrs = frame.attrs
            frame = frame.rename(columns=names)  # noqa: PLW2901
            for key in (DOUBTS, UNITS):
                frame.attrs[key] = {names.get(own): value for own, value in attrs[key].items()}
        renamed[part] = frame
    return renamed


def _of_one_kind(frames: dict[str, pd.DataFrame], *, are_sheets: bool) -> dict[str, pd.DataFrame]:
    """A workbook may have a sheet of notes or totals, but files that differ are a mistake."""
    longest = max(frames, key=lambda part: len(frames[part]))
    usual = set(frames[longest].columns)
    unlike = [part for part, frame in frames.items() if 2 * len(usual & set(frame)) <= len(usual)]
    if unlike and not are_sheets:
        raise SurvnetError(
            f"{listing(unlike)} has other columns than {longest!r}, so they are not one table. "
            "Give a log with --log, and a register of assets with --assets."
        )
    if unlike:
        text = f"The sheet {listing(unlike)} has other columns than {longest!r}, and is not read."
        doubt("sheets passed over", text, longest)
    return {part: frame for part, frame in frames.items() if part not in unlike}


def _shared_columns(frames: dict[str, pd.DataFrame], used: Sequence[str]) -> list[str]:
    names = list(dict.fromkeys(name for frame in frames.values() for name in frame.columns))
    lacking = {name: [part for part in frames if name not in frames[part]] for name in names}
    needed = {name_key(one) for name in used for one in name.split("|")}
    for name, parts in lacking.items():
        if parts and name_key(name) in needed:
            raise SurvnetError(
                f"The column {name!r} is missing in {listing(parts)}. If it has another name "
                f"there, give both, as in '{name}|other name'."
            )
    if partial := [name for name in names if lacking[name]]:
        read_as(
            "columns left out",
            f"Left out, as some of the stacked tables lack them: {listing(partial, 14)}.",
            "stacked",
        )
    return [name for name in names if not lacking[name]]


def _unshared_kinds(frames: dict[str, pd.DataFrame], shared: list[str]) -> tuple[str, ...]:
    found = (
        str(name)
        for frame in frames.values()
        for name, values in frame.items()
        if name not in shared and 0 < values.nunique() <= min(_MOST_KINDS, values.count() / 2)
    )
    return tuple(dict.fromkeys(found))


def _joined(columns: list[pd.Series]) -> pd.Series:
    kinds = {column.dtype for column in columns}
    if all(isinstance(kind, pd.CategoricalDtype) for kind in kinds):
        cells = [column.astype(object) for column in columns]
        return pd.concat(cells, ignore_index=True).astype("category")
    if len(kinds) > 1 and not all(kind.kind in "iuf" for kind in kinds):
        columns = [column.astype(object) for column in columns]
    return pd.concat(columns, ignore_index=True)


def _units(
    frames: dict[str, pd.DataFrame], names: list[str]
) -> tuple[dict[str, str], dict[str, str]]:
    """By column: the unit of its cells; and an error, for when one is used whose parts differ."""
    units: dict[str, str] = {}
    faults = {}
    for name in names:
        written = (frame.attrs[UNITS].get(name) for frame in frames.values())
        found = list(dict.fromkeys(unit_spelt(unit) or unit for unit in written if unit))
        units |= {name: found[0]} if found else {}
        if len(found) > 1:
            faults[name] = (
                f"Column {name!r} is in {listing(found)} in the stacked tables. Give it one unit."
            )
    return units, faults


def _report_overlap(whole: pd.DataFrame, part: np.ndarray) -> None:
    """Lives of equal length may be chance, but dated rows are the same record."""
    if any(holds_dates(values) for _, values in whole.items()):
        again = whole.duplicated() & ~whole.assign(**{"(part)": part}).duplicated()
        if again.any():
            doubt(
                "tables overlap",
                f"{again.sum():,} row(s), such as row {whole.index[again][0]}, stand in an earlier "
                "table too, and count twice. If the exports overlap, give each with its own --log.",
            )


def _rows_of(part: str, frame: pd.DataFrame) -> list[str]:
    return [f"{row} of {part}" for row in frame.index]


def stacked(
    frames: dict[str, pd.DataFrame], name: str, used: Sequence[str], *, are_sheets: bool
) -> pd.DataFrame:
    """By the columns that all have, which must include those `used`. A row keeps its origin."""
    filled = {part: frame for part, frame in frames.items() if len(frame)}
    if not filled:
        return next(iter(frames.values()))
    frames = _of_one_kind(_spelt_alike(filled, used), are_sheets=are_sheets)
    names = _shared_columns(frames, used)
    whole = pd.DataFrame({own: _joined([frame[own] for frame in frames.values()]) for own in names})
    whole.index = [row for part, frame in frames.items() for row in _rows_of(part, frame)]
    _report_overlap(whole, np.repeat(list(frames), list(map(len, frames.values()))))
    units, doubts = _units(frames, names)
    conventions = Conventions()
    for frame in frames.values():
        doubts |= frame.attrs[DOUBTS]
        conventions = conventions.updated(Conventions(**frame.attrs[CONVENTIONS]))
    whole.attrs = {SOURCE: name, DOUBTS: doubts, UNITS: units, CONVENTIONS: vars(conventions)}
    whole.attrs[UNSHARED_KINDS] = _unshared_kinds(frames, names)
    read_as("tables stacked", f"{len(frames)} tables are read as one: {listing(frames, 12)}.", name)
    return whole


def as_piece_of(
    stack: pd.DataFrame, part: str, frame: pd.DataFrame, used: Sequence[str]
) -> pd.DataFrame | None:
    """Some rows of one table, with the columns of the `stack` of all tables' first rows.

    None for a sheet that the stack has passed over.
    """
    frame = _spelt_alike({"": stack, part: frame}, used)[part]
    if not set(stack.columns) <= set(frame.columns):
        return None
    piece = frame[stack.columns].set_axis(_rows_of(part, frame))
    piece.attrs = stack.attrs | {
        key: stack.attrs[key] | frame.attrs[key] for key in (DOUBTS, UNITS)
    }
    return piece
