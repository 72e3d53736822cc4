"""What a check looks at, and what it finds."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.reading.columns.content import (
    column_named_by,
    ids_of,
    taken_by,
)
from survnet.reading.frames import Frames
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import Table, as_list, name_key
from survnet.tables.cells.preparing import found_in

# The first rows of a table are enough to see a pattern in, and it takes so many to make one.
SAMPLE, FEWEST = 5000, 10
NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Nonsense:
    text: str
    points: tuple[str, ...]
    """The options that would settle it."""
    hint: dict[str, Any] = field(default_factory=dict)
    """What the rows rather seem to be."""


class Senseless(SurvnetError):
    """A reading that fails a check, on a point that nobody has stated."""

    def __init__(self, nonsense: Nonsense) -> None:
        super().__init__(nonsense.text)
        self.nonsense = nonsense


def _has_plain_cells(values: pd.Series) -> bool:
    return values.dtype != object or all(map(pd.api.types.is_hashable, values))


@dataclass(frozen=True)
class Described:
    files: Inputs
    frames: Frames
    options: dict[str, Any]

    @cached_property
    def main(self) -> Table:
        return Table(self.frames.all[0].iloc[:SAMPLE])

    def column(self, *options: str) -> pd.Series | None:
        return column_named_by(self.main, self.options, *options)

    @property
    def is_log(self) -> bool:
        return self.frames.readings is None

    @cached_property
    def ids(self) -> pd.Series | None:
        name = found_in(self.main, self.options.get("unit"), self.options.get("log_unit"))
        try:
            return None if name is None else ids_of(self.main.frame, name)
        except SurvnetError:  # a blank id is reported with its row
            return None

    @cached_property
    def spare(self) -> list[Any]:
        """The main table's columns that play no part, have names of their own and hold no lists."""
        frame = self.main.frame
        names = frame.columns.drop_duplicates(keep=False)
        names = names.difference(taken_by(self.options, frame), sort=False)
        return [name for name in names if _has_plain_cells(frame[name])]

    @cached_property
    def unfiltered(self) -> list[Any]:
        """Those of them by which no rows are kept or dropped."""
        rules = (rule for key in ("keep", "drop") for rule in as_list(self.options.get(key) or ()))
        filtered = {name_key(str(rule).partition("=")[0]) for rule in rules}
        return [name for name in self.spare if name_key(name) not in filtered]
