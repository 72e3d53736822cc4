"""The tables of one description, as frames."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from survnet.errors import SurvnetError
from survnet.notices import quietly
from survnet.options import Columns
from survnet.reading.sources import LOG_PARTS, Inputs, Name
from survnet.tables.cells.columns import Table
from survnet.tables.cells.date_numbers import with_dates
from survnet.tables.cells.preparing import filtered, normalised
from survnet.tables.formats.tables import with_rows


def _as_dated(frame: pd.DataFrame, given: dict[str, Any]) -> pd.DataFrame:
    """With the dates that are written as numbers converted, so that they are seen as dates."""
    if given.get("date_numbers") == "none":
        return frame
    for name in frame.columns:
        with suppress(SurvnetError), quietly():
            frame = with_dates(Table(frame), [name], None)[0].frame
    return frame


def as_filtered(frame: pd.DataFrame, given: dict[str, Any]) -> pd.DataFrame:
    if not given.get("keep") and not given.get("drop"):
        return frame
    filters = Columns(time="", keep=given.get("keep", ()), drop=given.get("drop", ()))
    return filtered(Table(frame), normalised(filters)).frame


def glance(files: Inputs, name: Name, given: dict[str, Any]) -> pd.DataFrame:
    """A table whose columns have no parts yet. Of readings beside a log, only the first rows."""
    frame = files.tables.look(name, given, head=files.joined and name == files.path)
    if name in (files.path, files.assets):
        with_rows(frame, name)
    return _as_dated(as_filtered(frame, given), given) if len(frame) else frame


@dataclass(frozen=True)
class Frames:
    readings: pd.DataFrame | None
    """Or, with no log, the one table."""
    logs: dict[str, list[pd.DataFrame]]
    """By part."""
    assets: pd.DataFrame | None

    @classmethod
    def at_a_glance(cls, files: Inputs, given: dict[str, Any]) -> Self:
        main, register = (
            glance(files, name, given) if name else None for name in (files.path, files.assets)
        )
        logs = {
            part: [glance(files, name, given) for name in getattr(files, part)]
            for part in LOG_PARTS
        }
        return cls(main, logs, register)

    @property
    def entries(self) -> list[pd.DataFrame]:
        return [frame for log in self.logs.values() for frame in log if len(frame)]

    @property
    def all(self) -> list[pd.DataFrame]:
        """The main table first."""
        return [frame for frame in (self.readings, *self.entries, self.assets) if frame is not None]
