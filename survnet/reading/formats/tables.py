"""The one reader: text tables, xlsx and Parquet, packed or not, as people save them."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.cells.columns import HABITS, SOURCE, name_key
from survnet.fleet.cells.texts import BLANK_NUMBERS, tidy
from survnet.options import FileOptions
from survnet.reading.formats.cells import PADDED, typed
from survnet.reading.formats.header import WHITESPACE, Layout, find_delimiter, named, split
from survnet.reading.formats.sources import LONGEST_LINE, Source
from survnet.runtime.files import PathLike

EVERY_ROW = 2**31 - 1
HEAD_ROWS = 100_000
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def split_member(path: PathLike) -> tuple[Path, str | None]:
    """ "orders.xlsx#Planned" names a sheet of a workbook, or a file of a zip."""
    whole, mark, member = str(path).rpartition("#")
    if mark and not Path(path).exists() and Path(whole).is_file():
        return Path(whole), member
    return Path(path), None


@dataclass(frozen=True)
class Reader(FileOptions):
    """How to read a table. `text` columns stay text, and `wanted` names help to find the header."""

    text: Sequence[str] = ()
    wanted: Sequence[str] = ()
    habits: dict[str, str] | None = None
    """Of the training files. They settle what this one leaves open."""
    parsed: dict[Any, list[pd.DataFrame]] | None = None
    """Keeps text files that are read whole, for a caller that will read them again."""

    def chunks(self, path: PathLike, rows: int = EVERY_ROW) -> Iterator[tuple[pd.DataFrame, float]]:
        """Frames indexed by their rows in the file, each with a guess at the number of all rows."""
        if self.decimal not in (None, ".", ","):
            raise SurvnetError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        given = {key: value for key in ("sheet", "encoding") if (value := getattr(self, key))}
        for frame, total in self._frames(*split_member(path), rows):
            frame.attrs[SOURCE] = Path(path).name
            frame.attrs[HABITS] |= given
            yield frame, total

    def _frames(
        self, path: Path, member: str | None, rows: int
    ) -> Iterator[tuple[pd.DataFrame, float]]:
        source = None if path.is_dir() else Source(path, member)
        if source is None or source.opening.startswith(b"PAR1"):
            from survnet.reading.formats.parquet import parquet_chunks

            for frame, total in parquet_chunks(source or path, rows):
                yield self._typed(frame.rename(columns=tidy), ",")[0], total
        elif source.opening.startswith(b"PK\x03\x04"):
            from survnet.reading.formats.workbooks import read_sheet

            sheet = self.sheet if member is None or source.packing else member
            frame = read_sheet(source, self.wanted, sheet, self._usual("sheet"))
            yield self._typed(frame, "")[0], len(frame)
        elif source.opening.startswith(b"\xd0\xcf\x11\xe0"):
            raise SurvnetError(f"{path} is an old or locked Excel file. Save it as plain xlsx.")
        else:
            yield from self._text_chunks(source, rows)

    def _usual(self, key: str) -> str | None:
        return (self.habits or {}).get(key)

    def _typed(self, frame: pd.DataFrame, delimiter: str) -> tuple[pd.DataFrame, set[str]]:
        keys = set(map(name_key, self.text))
        text = [name for name in frame.columns if name_key(name) in keys]
        return typed(frame, text, delimiter, self.decimal, self._usual("decimal"))

    def _plain_columns(self, layout: Layout, head: list[list[str]]) -> list[int]:
        """Those that pandas may read as numbers by itself, which is much faster."""
        keys = set(map(name_key, self.text))
        body = head[layout.first_row :]
        commas = any(re.search(r"\d,\d", cell) for row in body for cell in row)
        if layout.delimiter == ";" or self.decimal == "," or commas:
            return []
        return [
            index
            for index, name in enumerate(layout.header)
            if name_key(name) not in keys
            and all(
                cell.casefold() in BLANK_NUMBERS
                or (_PLAIN.fullmatch(cell) and not PADDED.fullmatch(cell))
                for row in body
                for cell in row[index : index + 1]
            )
        ]

    def _text_chunks(self, source: Source, rows: int) -> Iterator[tuple[pd.DataFrame, float]]:
        encoding = source.encoding(self.encoding, self._usual("encoding"))
        with source.open() as stream, io.TextIOWrapper(stream, encoding) as lines:
            opening = lines.read(LONGEST_LINE).lstrip("\ufeff")
        delimiter = find_delimiter(opening, self.wanted)
        head = split(opening, delimiter)
        layout = Layout.of(head, self.wanted, source.path, delimiter)
        total = source.size / len(opening) * (opening.count("\n") + 1)
        plain = self._plain_columns(layout, head)
        bodies = _bodies(source, encoding, layout, plain, rows)
        if rows == EVERY_ROW and (parsed := self.parsed) is not None:
            key = (source.path, source.member, encoding, delimiter, layout.first_row, *plain)
            if key not in parsed:
                parsed[key] = list(bodies)
            bodies = (body.copy() for body in parsed[key])
        body = next(bodies, None)
        while body is not None:
            following = next(bodies, None)
            frame = named(body, layout, source.path, last=following is None)
            frame, marks = self._typed(frame, delimiter)
            if "," in marks and plain:
                raise SurvnetError(
                    f"{source.path} begins with decimal points, but has decimal commas further "
                    "down. Make them alike, or name the mark with decimal (--decimal)."
                )
            yield frame, total
            body = following


def _bodies(
    source: Source, encoding: str, layout: Layout, plain: list[int], rows: int
) -> Iterator[pd.DataFrame]:
    """The cells below the header, in numbered columns, with one to spare for a row too long."""
    columns = range(layout.width + 1)
    # Between spaces, an empty cell is a missing one and must not pass for a written blank.
    blanks = [""] if layout.delimiter == WHITESPACE else ["", "NA", "NaN"]
    with source.open() as stream, io.TextIOWrapper(stream, encoding) as lines:
        try:
            with pd.read_csv(
                lines,
                sep=layout.delimiter,
                names=list(columns),
                skiprows=layout.first_row,
                skip_blank_lines=False,
                skipinitialspace=layout.delimiter != WHITESPACE,
                dtype={index: object for index in columns[:-1] if index not in plain},
                keep_default_na=False,
                na_values={index: blanks if index in plain else [""] for index in columns},
                float_precision="round_trip",
                low_memory=False,
                chunksize=rows,
                index_col=False,
            ) as parser:
                while (body := _next_body(parser)) is not None:
                    body.index += layout.first_row + 1
                    yield body if body[layout.width].notna().any() else body.iloc[:, :-1]
        except (pd.errors.ParserError, pd.errors.ParserWarning, OverflowError) as error:
            reason = str(error).split("error: ")[-1].strip()
            raise SurvnetError(
                f"{source.path} has a row that does not fit its header ({reason}). Close any open "
                "quote, and quote cells that hold the delimiter."
            ) from None


def _next_body(parser: Iterator[pd.DataFrame]) -> pd.DataFrame | None:
    with warnings.catch_warnings():
        # It warns where it would cut a row short, and that must not pass.
        warnings.simplefilter("error", pd.errors.ParserWarning)
        return next(parser, None)


def read_table(
    path: PathLike, *, text: Sequence[str] = (), wanted: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """A file's table, indexed by its rows in the file. Columns named in `text` stay text.

    The options `sheet`, `encoding` and `decimal` settle what a file leaves open.
    """
    frame = read_any(path, text=text, wanted=wanted, **options)
    if not len(frame):
        raise SurvnetError(f"{path} has no rows below its header. Check the file.")
    return frame


def read_any(
    path: PathLike, *, text: Sequence[str] = (), wanted: Sequence[str] = (), **options: Any
) -> pd.DataFrame:
    """As `read_table`, but it may have no rows, as the log of a quiet week has none."""
    frames = [frame for frame, _ in Reader(text, [*wanted, *text], **options).chunks(path)]
    return frames[0] if frames else pd.DataFrame()


def read_head(path: PathLike, *, wanted: Sequence[str] = (), **options: Any) -> pd.DataFrame:
    """Enough of a file of any size to tell what its columns are."""
    chunks = Reader((), wanted, **options).chunks(path, HEAD_ROWS)
    frame = next((frame for frame, _ in chunks if len(frame)), None)
    if frame is None:
        raise SurvnetError(f"{path} has no rows below its header. Check the file.")
    return frame
