"""The entries of a plant's logs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from survnet.arrays import Array, Flags, Floats, Ints


@dataclass(frozen=True)
class Events:
    """One value per entry. Times are in seconds for dates, and otherwise as they were given."""

    log: Array
    """Its table's role, such as "log 2" or "planned"."""
    row: Array
    asset: Ints
    component: Array
    """Blank for the whole asset."""
    at: Floats
    day: Floats
    """The midnight before it; without dates, its time."""
    has_no_hour: Flags
    back: Floats
    """When the asset was in service again; NaN if that is not known."""
    downtime: Floats
    """How long it was down, where that time is not on its clock, as with a meter."""
    word: Array
    fails: Flags
    """In a mode that counts."""
    is_breakdown: Flags
    """A failure of any mode, whose word does not say that it was only repaired."""
    is_planned: Flags
    renews: Flags
    """Breakdowns count here only once `after` has said what follows them."""
    removes: Flags
    is_alarm: Flags
    ends_stop: Flags
    mode: Array
    price: Floats
    became: Array
    why: Array
    """These two are for the account."""

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        kinds = {"Flags": bool, "Floats": float, "Ints": int, "Array": object}
        columns = {}
        for each in fields(cls):
            none: Array = np.zeros(0, kinds[str(each.type)])
            columns[each.name] = np.concatenate([none, *(vars(own)[each.name] for own in parts)])
        return cls(**columns)

    def __len__(self) -> int:
        return len(self.at)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(**{name: values[rows] for name, values in vars(self).items()})

    def changed(self, rows: Any, **values: Any) -> Self:
        """With new values for these rows."""
        columns = {name: vars(self)[name].copy() for name in values}
        for name, column in columns.items():
            column[rows] = values[name]
        return replace(self, **columns)

    @property
    def is_stop(self) -> Flags:
        return self.fails | self.renews | self.is_breakdown

    def after(self, failure: str) -> Self:
        """Where a breakdown is followed by "replace", "repair" or "remove"."""
        ends_life = self.is_breakdown & (failure != "repair")
        return replace(
            self,
            renews=self.renews | ends_life,
            removes=self.removes | (ends_life & (failure == "remove")),
            is_breakdown=ends_life,
        )
