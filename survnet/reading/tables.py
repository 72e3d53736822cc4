"""The one reader: CSV, TSV, whitespace text, gzip, xlsx and Parquet, as people save them."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.files import PathLike
from survnet.fleet.columns import name_key
from survnet.fleet.fleet import Fleet
from survnet.fleet.texts import BLANK_NUMBERS, tidy
from survnet.options import READ_OPTIONS, Columns, FileOptions, declared
from survnet.reading.cells import PADDED, typed
from survnet.reading.layout import WHITESPACE, Layout, find_delimiter, named, split
from survnet.reading.sources import LONGEST_LINE, Source

EVERY_ROW = 2**31 - 1
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Reader(FileOptions):
    """How to read a table. `text` columns stay text, and `wanted` names help to find the header."""

    text: Sequence[str] = ()
    wanted: Sequence[str] = ()

    def chunks(self, path: PathLike, rows: int = EVERY_ROW) -> Iterator[tuple[pd.DataFrame, float]]:
        """Frames indexed by their rows in the file, each with a guess at the number of all rows."""
        if self.decimal not in (None, ".", ","):
            raise SurvnetError(f"decimal must be '.' or ',', not {self.decimal!r}.")
        source = None if Path(path).is_dir() else Source(path)
        if source is None or source.opening.startswith(b"PAR1"):
            from survnet.reading.parquet import parquet_chunks

            pieces: Iterable[tuple[pd.DataFrame, float]] = parquet_chunks(path, rows)
            if rows == EVERY_ROW:  # so that all the files decide a column's type together
                frames = [frame for frame, _ in pieces]
                pieces = [(pd.concat(frames), sum(map(len, frames)))] if frames else []
            for frame, total in pieces:
                yield self._typed(frame.rename(columns=tidy), ",")[0], total
        elif source.opening.startswith(b"PK\x03\x04"):
            from survnet.reading.workbooks import read_sheet

            frame = read_sheet(source, self.wanted, self.sheet)
            yield self._typed(frame, "")[0], len(frame)
        elif source.opening.startswith(b"\xd0\xcf\x11\xe0"):
            raise SurvnetError(f"{path} is an old or locked Excel file. Save it as plain xlsx.")
        else:
            yield from self._text_chunks(source, rows)

    def _typed(self, frame: pd.DataFrame, delimiter: str) -> tuple[pd.DataFrame, set[str]]:
        keys = set(map(name_key, self.text))
        text = [name for name in frame.columns if name_key(name) in keys]
        return typed(frame, text, delimiter, self.decimal)

    def _plain_columns(self, layout: Layout, head: list[list[str]]) -> list[int]:
        """Those that pandas may read as numbers by itself, which is much faster."""
        keys, body = set(map(name_key, self.text)), head[layout.first_row :]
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
        encoding = source.encoding(self.encoding)
        with source.open() as stream, io.TextIOWrapper(stream, encoding) as lines:
            opening = lines.read(LONGEST_LINE).lstrip("\ufeff")
        delimiter = find_delimiter(opening, self.wanted)
        head = split(opening, delimiter)
        layout = Layout.of(head, self.wanted, source.path, delimiter)
        total = source.size / len(opening) * (opening.count("\n") + 1)
        plain = self._plain_columns(layout, head)
        bodies = _bodies(source, encoding, layout, plain, rows)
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
    frames = [frame for frame, _ in Reader(text, [*wanted, *text], **options).chunks(path)]
    if not sum(map(len, frames)):
        raise SurvnetError(f"{path} has no rows below its header. Check the file.")
    return frames[0]


def _given(options: dict[str, Any], *keys: str) -> list[str]:
    values = [options.get(key) for key in keys]
    return [name for one in values if one for name in ([one] if isinstance(one, str) else one)]


def read_fleet(
    path: PathLike | None = None,
    *,
    log: PathLike | None = None,
    assets: PathLike | None = None,
    **options: Any,
) -> Fleet:
    """Read a file into a fleet, with the options of `Fleet.from_frame`.

    With a `log`, `path` holds the readings if there are any, and the options are those of
    `Fleet.from_logs`. `sheet`, `encoding` and `decimal` settle what a file leaves open.
    """
    reading = {key: options.pop(key) for key in READ_OPTIONS if key in options}
    text = _given(options, "unit", "log_unit", "strata", "categorical", "action", "mode")
    wanted = _given(options, "time", "log_time", "event", "start", "weight", "installed")
    if log is not None:
        tables = [
            None if one is None else read_table(one, text=text, wanted=wanted, **reading)
            for one in (path, log, assets)
        ]
        return Fleet.from_logs(*tables, **options)
    for key in set(options) - set(declared(Columns)):
        raise SurvnetError(
            f"{key!r} is no option for a single table. If it is for a log, name that."
        )
    if path is None or assets is not None:
        raise SurvnetError("Name a table; or a log, with any readings and assets.")
    return Fleet.from_frame(read_table(path, text=text, wanted=wanted, **reading), **options)


def fleet_from_parquet(folder: PathLike, files: Sequence[Path], options: dict[str, Any]) -> Fleet:
    """A fleet of some of a folder's files."""
    from survnet.reading.parquet import parquet_chunks

    frames = [frame for frame, _ in parquet_chunks(folder, EVERY_ROW, files)]
    if not frames:
        raise SurvnetError(f"{files[0]} has no rows. Remove it.")
    reader = Reader(_given(options, "unit", "strata", "categorical"))
    return Fleet.from_frame(
        reader._typed(pd.concat(frames).rename(columns=tidy), ",")[0], **options
    )
