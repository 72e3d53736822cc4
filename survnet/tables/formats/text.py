"""The cells of a delimited text file."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.tables.cells.columns import name_key
from survnet.tables.cells.texts import BLANK_NUMBERS
from survnet.tables.formats.cells import PADDED
from survnet.tables.formats.header import WHITESPACE, Layout, find_delimiter, named, split
from survnet.tables.formats.sources import LONGEST_LINE, Source

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_ESCAPED = re.compile(r'\\(["\\])')
_Opener = Callable[[], AbstractContextManager[Any]]


@dataclass(frozen=True)
class Cells:
    """A table before its texts are read as numbers."""

    frame: pd.DataFrame
    total: float
    """A guess at the rows of the whole table, where this is a part."""
    delimiter: str = ","
    as_written: dict[str, pd.Series | None] = field(default_factory=dict)
    """For the columns that are numbers already: their texts, or None if those were not kept."""


class _QuotesDoubled(io.TextIOBase):
    r"""A text in which a quote within a cell is written \", as CSV would have it."""

    def __init__(self, lines: io.TextIOWrapper) -> None:
        self.lines = lines

    def read(self, size: int | None = -1) -> str:
        text = "".join(self.lines.readlines(size or -1))
        return _ESCAPED.sub(lambda found: '""' if found[1] == '"' else "\\", text)


@contextmanager
def _opened(source: Source, encoding: str, *, escaped: bool = False) -> Iterator[Any]:
    with source.open() as stream, io.TextIOWrapper(stream, encoding) as lines:
        yield _QuotesDoubled(lines) if escaped else lines


def _breaks_quoting(source: Source, encoding: str, delimiter: str) -> bool:
    r"""A cell may end in a backslash, so \" is an escape only where plain CSV fails."""
    with _opened(source, encoding) as lines:
        try:
            mark = " " if delimiter == WHITESPACE else delimiter
            for _ in csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=True):
                pass
        except csv.Error:
            return True
    return False


def _plain_columns(
    layout: Layout, body: list[list[str]], text: Collection[str], decimal: str | None
) -> list[int]:
    """Those that pandas may read as numbers by itself, which is much faster."""
    commas = any(re.search(r"\d,\d", cell) for row in body for cell in row)
    if layout.delimiter == ";" or decimal == "," or commas:
        return []
    keys = set(map(name_key, text))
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


def _as_numbers(texts: pd.Series, delimiter: str) -> pd.Series:
    """As the parser would have read them: all as numbers, or none."""
    codes, distinct = pd.factorize(texts, use_na_sentinel=False)
    cells = pd.Series(distinct, dtype=object)
    cells = cells if delimiter == WHITESPACE else cells.mask(cells.isin(["NA", "NaN"]))
    try:
        numbers = pd.to_numeric(cells)
    except (ValueError, OverflowError):
        return texts
    numbers = cells.astype(float) if numbers.dtype.kind == "f" else numbers  # to the last digit
    return pd.Series(numbers.to_numpy()[codes], texts.index)


def text_chunks(
    source: Source,
    encoding: str,
    rows: int,
    *,
    wanted: Sequence[str],
    text: Collection[str] | None,
    decimal: str | None,
) -> Iterator[Cells]:
    """The `text` columns are no numbers. Where they are not known yet, any column of whole numbers
    may turn out to hold ids or codes, and so keeps its texts too."""
    open_text = partial(_opened, source, encoding)
    with open_text() as lines:
        opening = lines.read(LONGEST_LINE).lstrip("\ufeff")
    delimiter = find_delimiter(opening, wanted)
    if source.has_backslash_quotes and _breaks_quoting(source, encoding, delimiter):
        open_text = partial(open_text, escaped=True)
        with open_text() as lines:
            opening = lines.read(LONGEST_LINE).lstrip("\ufeff")
    head = split(opening, delimiter)
    layout = Layout.of(head, wanted, source.path, delimiter)
    total = source.size / len(opening) * (opening.count("\n") + 1)
    head = head[layout.first_row :]
    plain = _plain_columns(layout, head, text or (), decimal)
    whole = [
        index
        for index in (plain if text is None else ())
        if not any("." in cell for row in head for cell in row[index : index + 1])
    ]
    bodies = _bodies(open_text, source, layout, [at for at in plain if at not in whole], rows)
    body = next(bodies, None)
    while body is not None:
        following = next(bodies, None)
        written = {index: body[index] for index in whole}
        for index, texts in written.items():
            body[index] = _as_numbers(texts, delimiter)
        frame = named(body, layout, source.path, last=following is None)
        as_written = {layout.header[index]: written.get(index) for index in plain}
        yield Cells(frame, total, delimiter, as_written)
        body = following


def _bodies(
    open_text: _Opener, source: Source, layout: Layout, plain: list[int], rows: int
) -> Iterator[pd.DataFrame]:
    """The cells below the header, in numbered columns, with one to spare for a row too long."""
    columns = range(layout.width + 1)
    # Between spaces, an empty cell is a missing one and must not pass for a written blank.
    blanks = [""] if layout.delimiter == WHITESPACE else ["", "NA", "NaN"]
    with open_text() as lines:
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
                    yield (
                        body
                        if body[layout.width].notna().any()
                        else body.drop(columns=layout.width)
                    )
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
