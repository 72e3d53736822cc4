"""The dates in a register on which its assets came and went."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    column_of,
    ids_of,
    may_be_ages,
)
from survnet.reading.columns.hints import best_named
from survnet.reading.guessing.sheet import Guess, Sheet
from survnet.tables.cells.columns import Table, as_category
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import found_in


def register_dates(register: pd.DataFrame, main: Sheet, parts: dict[str, Any]) -> list[Guess]:
    """An installation comes before the asset's records. A removal is after them, or blank."""
    sheet = Sheet(register, {key: own for key, own in parts.items() if key != "time"})
    none = Guess({})
    if not holds_dates(column_of(main.frame, parts["time"])):
        named = {
            "installed": sheet.named(hints.LIFE_START, may_be_ages, none),
            "removed": sheet.named(hints.REMOVED, may_be_ages, none),
        }
        return [
            Guess(
                {key: name for key, name in named.items() if key not in parts and name is not None}
            )
        ]
    at = (
        pd.Series(main.seconds(parts["time"])).groupby(
            np.asarray(as_category(ids_of(main.frame, parts["unit"])))
        )
        if parts["unit"]
        else None
    )
    own_id = found_in(Table(register), parts["unit"] or None, parts.get("log_unit"))
    ids = (
        None if at is None or own_id is None else np.asarray(as_category(ids_of(register, own_id)))
    )

    def comes(name: Any, *, before: bool) -> bool:
        if at is None or ids is None:
            return False
        lead = (at.min() if before else at.max()).reindex(ids).to_numpy() - sheet.seconds(name)
        lead = lead[~np.isnan(lead)]
        return bool(len(lead) and (lead >= 0 if before else lead <= 0).mean() > 0.95)

    removed = best_named(sheet.free, hints.REMOVED)
    removed = removed or next(
        (
            name
            for name in sheet.dates
            if register[name].isna().mean() > 0.3
            and comes(name, before=False)
            and np.nanmax(sheet.seconds(name)) <= np.nanmax(main.seconds(parts["time"]))
        ),
        None,
    )
    leaving = Guess({} if "removed" in parts or removed is None else {"removed": removed})
    if "installed" in parts:
        return [leaving]
    if (named := best_named(sheet.dates, hints.LIFE_START)) is not None:
        return [leaving + Guess({"installed": named})]
    earlier = [
        name
        for name in sheet.dates
        if name != removed and register[name].notna().mean() > 0.7 and comes(name, before=True)
    ]
    return [leaving + Guess({"installed": name}, 0) for name in earlier] or [leaving]


def with_register(sheet: Sheet, guess: Guess, register: pd.DataFrame) -> list[Guess]:
    return [guess + own for own in register_dates(register, sheet, sheet.given | guess.options)]
