"""A user's tables, by the parts that they play. Each is parsed once."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from survnet.errors import without_passwords
from survnet.notices import Notice, give, held_notices
from survnet.options import READ_OPTIONS, Conventions
from survnet.reading.event_log.historian import CHUNK_ROWS, Chunks
from survnet.tables.cells.columns import as_list
from survnet.tables.cells.dates import looks_like_date
from survnet.tables.cells.frame_types import as_plain_frame
from survnet.tables.formats.cells import is_number
from survnet.tables.formats.locations import files_on_disk, shown
from survnet.tables.formats.tables import Parsed, Reader

LOG_PARTS = ("log", "planned", "alarms")
PARTS = ("path", *LOG_PARTS, "assets")
# Of readings beside a log, so many rows are enough to tell what the columns are.
HEAD_ROWS = 100_000
Name = str | tuple[str, ...]
_TEXTS = (
    "unit",
    "log_unit",
    "strata",
    "categorical",
    "action",
    "mode",
    "tag",
    "alarm",
    "component",
    "order_status",
)
_HEADINGS = ("time", "log_time", "event", "start", "weight", "installed", "count", "exposure")
_OTHER_COLUMNS = ("restored", "cost", "removed", "last_ok", "value", "usage", "covariates")


def columns_named(options: dict[str, Any], *keys: str) -> list[str]:
    """The columns that these options name, also within "site+pump" and "id|machine"."""
    names = [str(name) for key in keys if options.get(key) for name in _listed(options[key])]
    return [*names, *(part for name in names for part in re.split(r"[+|]", name) if part != name)]


def reader_of(options: dict[str, Any]) -> Reader:
    text = columns_named(options, *_TEXTS)
    given: dict[str, Any] = {key: options.get(key) or None for key in READ_OPTIONS}
    wanted = [*columns_named(options, *_HEADINGS), *text]
    # One date of installation for all may stand in a row of data, which is no header for that.
    wanted = [name for name in wanted if not (looks_like_date(name) or is_number(name))]
    ids = ["+".join(map(str, _listed(options.get(key)))) for key in ("unit", "log_unit")]
    usual = options.get("conventions", Conventions())
    return Reader(text, wanted, usual, list(filter(None, ids)), **given)


@dataclass(frozen=True)
class _Kept:
    parts: list[Parsed]
    notices: list[Notice]
    is_whole: bool


@dataclass
class Tables:
    """Frames that were given in memory, and files that were looked at before they are read."""

    frames: dict[str, Any] = field(default_factory=dict)
    are_final: bool = False
    """Whether those frames have their types already, and are taken as they are."""
    _kept: dict[Any, _Kept] = field(default_factory=dict)

    def name_of(self, source: Any, part: str) -> Name:
        if isinstance(source, list | tuple) and not self.are_final:
            return tuple(str(self.name_of(one, part)) for one in source)
        if isinstance(source, str | os.PathLike) and not self.are_final:
            return str(source)
        if isinstance(source, str) and source in self.frames:  # it moves to another part
            return source
        plain = "table" if part == "path" else part
        count = sum(name.split()[0] == plain for name in self.frames)
        name = f"{plain} {count + 1}" if count else plain
        self.frames[name] = as_plain_frame(source)
        return name

    def _parts(self, name: Name, reader: Reader) -> list[Parsed]:
        files = [one for one in as_list(name) if one not in self.frames]
        frames = [
            reader.of_frame(self.frames[one], one) for one in as_list(name) if one not in files
        ]
        return [*frames, *reader.parts(files)]

    def _has_frames(self, name: Name) -> bool:
        return any(one in self.frames for one in as_list(name))

    def _head(self, name: Name, reader: Reader) -> tuple[list[Parsed], bool]:
        """And whether that is all of it."""
        parts: dict[str, Parsed] = {}
        for part in reader.parts(name, HEAD_ROWS):
            if parts.setdefault(part.name, part) is not part:
                return list(parts.values()), False
            if len(part.frame) >= 0.9 * HEAD_ROWS and len(part.frame) != part.cells.total:
                return list(parts.values()), False
        return list(parts.values()), True

    @staticmethod
    def _key(name: Name, reader: Reader) -> Any:
        return name, reader.sheet, reader.encoding, reader.decimal

    def look(self, name: Name, options: dict[str, Any], *, head: bool = False) -> pd.DataFrame:
        """The table or its `head`, with no column taken as text yet, and no notice given."""
        if self.are_final:
            return self.frames[str(name)]
        reader = replace(reader_of(options), text=None)
        key = self._key(name, reader)
        if key not in self._kept or not (head or self._kept[key].is_whole):
            with held_notices() as notices:
                is_partial = head and not self._has_frames(name)
                parts, is_whole = (
                    self._head(name, reader) if is_partial else (self._parts(name, reader), True)
                )
            self._kept[key] = _Kept(parts, notices, is_whole)
        parts = self._kept[key].parts
        with held_notices():
            return reader.as_one(parts, [part.frame for part in parts], shown(name), _used(options))

    def whole(self, name: Name, options: dict[str, Any]) -> pd.DataFrame:
        """It may have no rows, as the log of a quiet week has none."""
        if self.are_final:
            return self.frames[str(name)]
        reader = reader_of(options)
        kept = self._kept.get(self._key(name, reader))
        parts = kept.parts if kept and kept.is_whole else []
        frames: list[Any] = [part.with_texts(reader.text or ()) for part in parts]
        if kept and parts and not any(frame is None for frame in frames):
            give(*kept.notices)
        else:  # also where ids such as 1.10 were taken for numbers at first
            parts = self._parts(name, reader)
            frames = [part.frame for part in parts]
        return reader.as_one(parts, frames, shown(name), _used(options))

    def in_chunks(self, name: Name, options: dict[str, Any]) -> pd.DataFrame | Chunks:
        """For readings that may not fit in memory."""
        reader = reader_of(options)
        kept = self._kept.get(self._key(name, reader))
        if self._has_frames(name) or (kept and kept.is_whole):
            return self.whole(name, options)
        return Chunks(reader.chunks(name, CHUNK_ROWS, _used(options)))


def _used(options: dict[str, Any]) -> list[str]:
    return columns_named(options, *_TEXTS, *_HEADINGS, *_OTHER_COLUMNS)


def _listed(sources: Any) -> list[Any]:
    if isinstance(sources, list | tuple):
        return list(sources)
    return [] if sources is None or (isinstance(sources, str) and not sources) else [sources]


@dataclass(frozen=True)
class Inputs:
    """The names of a user's tables, by their parts. Several names for one table are stacked."""

    path: Name | None
    log: tuple[Name, ...]
    planned: tuple[Name, ...]
    alarms: tuple[Name, ...]
    assets: Name | None
    tables: Tables = field(default_factory=Tables, compare=False, repr=False)

    @classmethod
    def of(cls, sources: dict[str, Any], tables: Tables | None = None) -> Self:
        """By part: a path, a URL or a frame, or several.

        A file that is named twice plays the later part, so a log can stand in for readings.
        """
        tables = tables or Tables()
        names: dict[str, Any] = {}
        for part in reversed(PARTS):
            later = [name for role in LOG_PARTS for name in names.get(role, ())]
            given = _listed(sources.get(part))
            if tables.are_final and part not in LOG_PARTS and sources.get(part) is not None:
                given = [sources[part]]  # one frame, and no stack
            own = (tables.name_of(source, part) for source in given)
            names[part] = tuple(name for name in dict.fromkeys(own) if name not in later)
        path, assets = (
            own[0] if len(own) == 1 else own or None for own in (names["path"], names["assets"])
        )
        return cls(path, names["log"], names["planned"], names["alarms"], assets, tables)

    def with_parts(self, changes: dict[str, Any]) -> Self:
        """With those of the `changes` that name files."""
        return self.of(
            {part: changes.get(part, getattr(self, part)) for part in PARTS}, self.tables
        )

    def as_log(self) -> Self:
        """With the main table as the log."""
        return replace(self, path=None, log=(self.path,) if self.path else ())

    @property
    def joined(self) -> bool:
        return bool(self.log or self.planned or self.alarms)

    @property
    def all(self) -> list[Name]:
        """One for each table."""
        return [
            name
            for name in (self.path, *self.log, *self.planned, *self.alarms, self.assets)
            if name
        ]

    @property
    def in_words(self) -> str:
        return without_passwords(", ".join(one for name in self.all for one in as_list(name)))

    @property
    def on_disk(self) -> list[Path]:
        names = (one for name in self.all for one in as_list(name) if one not in self.tables.frames)
        return [path for name in names for path in files_on_disk(name)]

    @property
    def named(self) -> dict[str, Any]:
        """As arguments of `read_fleet`, or keys of a config. A list within a list is stacked."""
        named = {}
        for part in PARTS:
            own = [
                list(one) if isinstance(one, tuple) else one for one in _listed(getattr(self, part))
            ]
            if own:
                named[part] = own[0] if len(own) == 1 and isinstance(own[0], str) else own
        return named
