"""The one reader: text, JSON, xlsx, Parquet and databases, packed or not, as people save them."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, without_passwords
from survnet.notices import quietly
from survnet.options import Conventions, FileOptions
from survnet.tables.cells.columns import CONVENTIONS, DOUBTS, LIKE_SHEETS, ORIGINS, SOURCE, name_key
from survnet.tables.cells.frame_types import as_plain_frame
from survnet.tables.formats.cells import as_texts, typed
from survnet.tables.formats.databases import SQLITE_MARK, database_chunks, sqlite_chunks
from survnet.tables.formats.header import footer_rows
from survnet.tables.formats.locations import Location, expanded, is_url, shown, split_member
from survnet.tables.formats.origins import Origin, origin_of, with_origin
from survnet.tables.formats.records import json_frame, with_plain_cells
from survnet.tables.formats.sources import Source
from survnet.tables.formats.stacking import as_piece_of, stacked
from survnet.tables.formats.text import Cells, text_chunks

EVERY_ROW = 2**31 - 1
_HEAD_ROWS = 1000
_JSON = re.compile(r'\s*(\[\s*[{\]]|\{\s*["}])')


@dataclass(frozen=True)
class Parsed:
    """One file, sheet or table, or some rows of it."""

    name: str
    frame: pd.DataFrame
    cells: Cells
    origin: Origin
    is_sheet: bool = False

    def with_texts(self, text: Sequence[str]) -> pd.DataFrame | None:
        """With these columns as they were written; None if the text of some is lost."""
        keys = set(map(name_key, text))
        frame = self.frame.copy(deep=False)
        for name in (name for name in frame.columns if name_key(name) in keys):
            written = self.cells.as_written.get(name, self.cells.frame[name])
            if written is None:
                return None
            frame[name] = as_texts(written if len(written) == len(frame) else written[frame.index])
            frame.attrs[DOUBTS].pop(name, None)
        return frame


@dataclass(frozen=True)
class Reader(FileOptions):
    """How to read a table. `text` columns stay text, and `wanted` names help to find the header."""

    text: Sequence[str] | None = ()
    """None where they are not known yet."""
    wanted: Sequence[str] = ()
    usual: Conventions = Conventions()
    """Of the training files. They settle what this one leaves open."""
    ids: Sequence[str] = ()
    """The names that the id may have."""

    def parts(
        self, location: Location, rows: int = EVERY_ROW, *, heads_only: bool = False
    ) -> Iterator[Parsed]:
        """Each of the tables there, in pieces of `rows` rows that are indexed by their rows."""
        if self.decimal not in (None, ".", ","):
            raise SurvnetError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        names = expanded(location)
        names_differ = len(set(map(shown, names))) == len(names)
        for name in names:
            for sheet, cells in self._cells(name, rows):
                parsed = self.typed(replace(cells, total=cells.total * len(names)), shown(name))
                file = shown(name) if names_differ else without_passwords(str(name))
                parsed = replace(parsed, origin=origin_of(file, sheet))
                if sheet is None:
                    yield replace(parsed, name=file)
                    if heads_only:
                        break
                else:
                    of_book = f"{file.partition('#')[0]}#" if len(names) > 1 else ""
                    yield replace(parsed, name=of_book + sheet, is_sheet=True)

    def chunks(
        self, location: Location, rows: int, used: Sequence[str]
    ) -> Iterator[tuple[pd.DataFrame, float]]:
        """The table of `whole` in frames that have rows, each with a guess at the number of all."""
        parts = (part for part in self.parts(location, rows) if len(part.frame))
        is_stack = len(expanded(location)) > 1
        opening: list[Parsed] = []
        for part in parts:
            if not (is_stack or part.is_sheet):
                yield with_origin(part.frame, part.origin, self.ids), part.cells.total
                continue
            goes_on = any(own.name == part.name for own in opening)
            opening.append(part)
            if goes_on or sum(len(own.frame) for own in opening) > rows:
                yield from self._pieces_of_stack(location, chain(opening, parts), used)
                return
        if opening:
            whole = self.as_one(opening, [own.frame for own in opening], shown(location), used)
            yield whole, len(whole)

    def _pieces_of_stack(
        self, location: Location, parts: Iterable[Parsed], used: Sequence[str]
    ) -> Iterator[tuple[pd.DataFrame, float]]:
        """The first rows of every table settle the columns, before the rest is read."""
        with quietly():
            heads = list(self.parts(location, _HEAD_ROWS, heads_only=True))
        stack = self.as_one(heads, [head.frame for head in heads], shown(location), used).head(0)
        for part in parts:
            frame = with_origin(part.frame, part.origin, self.ids)
            if (piece := as_piece_of(stack, part.name, frame, used)) is not None:
                yield piece, part.cells.total

    def whole(self, location: Location) -> pd.DataFrame:
        parts = list(self.parts(location))
        return self.as_one(parts, [part.frame for part in parts], shown(location), self.wanted)

    def as_one(
        self,
        parts: Sequence[Parsed],
        frames: Sequence[pd.DataFrame],
        name: str,
        used: Sequence[str],
    ) -> pd.DataFrame:
        """The `frames` of these parts as one table, which may have no rows."""
        by_name = {
            part.name: with_origin(frame, part.origin, self.ids)
            for part, frame in zip(parts, frames, strict=True)
        }
        if len(by_name) < 2:
            return next(iter(by_name.values()), pd.DataFrame())
        whole = stacked(by_name, name, used, are_sheets=all(part.is_sheet for part in parts))
        whole.attrs[ORIGINS] = {part.name: part.origin for part in parts}
        return whole

    def of_frame(self, frame: Any, name: str) -> Parsed:
        """Read as a file's cells would be, but for its categories, which stay."""
        frame = with_plain_cells(as_plain_frame(frame), name)
        if footer := footer_rows(frame, name):
            frame = frame.iloc[: -len(footer)]
        categories = list(frame.select_dtypes("category"))
        parsed = self.typed(Cells(frame, len(frame)), name)
        for column in categories:
            parsed.frame[column] = frame[column]
        return parsed

    def _cells(self, name: str, rows: int) -> Iterator[tuple[str | None, Cells]]:
        """Each with the name of its sheet, if it is one."""
        path, member = split_member(name)
        source = None if is_url(name) or path.is_dir() else Source(path, member)
        if source and source.opening.startswith(b"PK\x03\x04"):
            from survnet.tables.formats.workbooks import read_sheets

            sheet = self.sheet if member is None or source.packing else member
            for title, frame in read_sheets(source, self.wanted, sheet, self.usual.sheet).items():
                yield title, Cells(frame, len(frame), "")
        elif source and source.opening.startswith(b"\xd0\xcf\x11\xe0"):
            raise SurvnetError(f"{path} is an old or locked Excel file. Save it as plain xlsx.")
        elif source and not source.opening.startswith((b"PAR1", SQLITE_MARK)):
            yield from ((None, cells) for cells in self._of_text(source, member, rows))
        else:
            for frame, total in _typed_chunks(name, source, rows):
                yield None, Cells(with_plain_cells(frame, shown(name)), total)

    def _of_text(self, source: Source, member: str | None, rows: int) -> Iterator[Cells]:
        marks_only = source.opening.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        is_json = bool(_JSON.match(marks_only.decode("latin-1")))
        encoding = source.encoding(self.encoding, self.usual.encoding, any_lines=is_json)
        if is_json:
            text = source.content().decode(encoding).lstrip("\ufeff")
            frame = json_frame(text, None if source.packing == "zip" else member, source.path)
            yield Cells(with_plain_cells(frame, source.path), len(frame))
        else:
            yield from text_chunks(
                source, encoding, rows, wanted=self.wanted, text=self.text, decimal=self.decimal
            )

    def typed(self, cells: Cells, name: str) -> Parsed:
        keys = set(map(name_key, self.text or ()))
        text = [column for column in cells.frame.columns if name_key(column) in keys]
        frame, marks = typed(cells.frame, text, cells.delimiter, self.decimal, self.usual.decimal)
        if "," in marks and cells.as_written:
            raise SurvnetError(
                f"{name} begins with decimal points, but has decimal commas further down. Make "
                "them alike, or name the mark with decimal (--decimal)."
            )
        given = Conventions(sheet=self.sheet, encoding=self.encoding)
        frame.attrs[CONVENTIONS] = vars(Conventions(**frame.attrs[CONVENTIONS]).updated(given))
        frame.attrs[SOURCE] = name
        frame.attrs[LIKE_SHEETS] = cells.frame.attrs.get(LIKE_SHEETS, ())
        return Parsed(name, frame, cells, origin_of(name, None))


def _typed_chunks(
    name: str, source: Source | None, rows: int
) -> Iterator[tuple[pd.DataFrame, float]]:
    """Of a database, or of Parquet."""
    path, member = split_member(name)
    if is_url(name):
        return database_chunks(name, rows)
    if source and source.opening.startswith(SQLITE_MARK):
        if source.packing:
            raise SurvnetError(f"{path} is a packed SQLite database. Unpack it first.")
        return sqlite_chunks(path, member or "", rows)
    from survnet.tables.formats.parquet import parquet_chunks

    return parquet_chunks(source or Path(path), rows)


def with_rows(frame: pd.DataFrame, location: Location) -> pd.DataFrame:
    if not len(frame):
        raise SurvnetError(f"{shown(location)} has no rows below its header. Check the file.")
    return frame


def read_table(
    path: Location, *, text: Sequence[str] = (), wanted: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """A file's table, indexed by its rows in the file. Columns named in `text` stay text.

    "orders_*.csv" and "book.xlsx#*" stack several tables, and "plant.db#orders" or a SQLAlchemy
    URL with "#orders" names one in a database. The options `sheet`, `encoding` and `decimal` settle
    what a file leaves open.
    """
    frame = with_rows(Reader(text, [*wanted, *text], **options).whole(path), path)
    frame.attrs.pop(ORIGINS, None)  # they rest on the index, which a user may change
    return frame
