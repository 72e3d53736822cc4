"""Dates and timestamps, as seconds on one clock."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import Ambiguous, SurvnetError, suggestion
from survnet.notices import read_as
from survnet.options import Columns, Conventions, LogOptions
from survnet.tables.cells.columns import Table, as_category, name_key
from survnet.tables.cells.texts import BLANK_NUMBERS, tidy

Dated = tuple[Table, Any]

SECONDS = {
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
    "months": 2_629_800,
    "years": 31_557_600,
}
_MANY_ROWS = 1000
_YEARS = (1680, 2260)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)(.*)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?![\d.])(.*)")
_WORDED = re.compile(
    rf"([a-z]+,? )?(\d\d?(st|nd|rd|th|\.)?[- /]?{_MONTH}|{_MONTH} \d\d?(st|nd|rd|th)?),?"
    rf"[- /]?(\d{{4}}|\d\d)\b.*",
    re.IGNORECASE,
)
_ZONED = re.compile(
    r":\d\d(\.\d+)?\s*([ap]m\s*)?(z|utc|gmt|(utc|gmt)?[-+]\d\d?(:?\d\d)?)$", re.IGNORECASE
)


def as_timedeltas(seconds: pd.Series) -> pd.Series:
    """With NaT for NaN. Given a NaN itself, pandas now and then overflows on stray memory."""
    return pd.to_timedelta(seconds.fillna(0), unit="s").where(seconds.notna())


def as_timestamps(seconds: pd.Series, *, utc: bool = False) -> pd.Series:
    """The same for seconds since 1970."""
    return pd.to_datetime(seconds.fillna(0), unit="s", utc=utc).where(seconds.notna())


def in_plural(unit: Any) -> Any:
    """A unit of the calendar as `SECONDS` spells it. Any other stays as it is."""
    name = str(unit).strip().lower().removesuffix("s") + "s"
    return name if name in SECONDS else unit


@lru_cache(maxsize=8192)  # the guesser looks at the first cells of each column many times
def looks_like_date(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _WORDED))


def holds_dates(values: pd.Series) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind == "M"
    texts = [tidy(cell) for cell in values.head(200).dropna()]
    if len(texts) < 100 < len(values):
        texts = [tidy(cell) for cell in values.dropna().head(200)]
    texts = [text for text in texts if text.casefold() not in BLANK_NUMBERS]
    return 2 * sum(map(looks_like_date, texts)) > len(texts)


def names_zone(values: pd.Series) -> bool:
    if values.dtype.kind == "M":
        return values.dt.tz is not None
    return bool(_ZONED.search(tidy(values.iloc[0])))


def literal(name: str, value: object) -> Dated:
    """An option's value, to be read along with the columns."""
    return Table(pd.DataFrame({name: [value]}, ["of the option"])), name


def column_or_date(table: Table | None, name: str, value: object) -> Dated:
    """An option that names a column, or gives one date for all."""
    if table is None or not isinstance(value, str) or looks_like_date(value):
        return literal(name, value)
    return table, table.name(value)


def _year_first(text: str, order: str | None) -> str | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = found.groups()
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year, rest = found.groups()
        day, month = (month, day) if order == "month-first" else (day, month)
        year = year if len(year) == 4 else str(int(year) + (2000 if int(year) < 69 else 1900))
    else:
        return text if _WORDED.fullmatch(text) else None
    year = str(min(max(int(year), _YEARS[0]), _YEARS[1]))  # 9999 is out of the parser's range
    # "GMT+2" means two hours ahead to people, and two behind to the parser.
    rest = re.sub(r"(?i)\s*(utc|gmt)(?=[-+])", "", rest.lstrip(","))
    return f"{year}-{month:0>2}-{day:0>2}{rest}"


def _parsed(texts: list[str | None]) -> pd.Series:
    """As if in UTC where there is no zone."""
    cells = pd.Series(texts, dtype=object)
    moments = pd.to_datetime(cells, format="ISO8601", utc=True, errors="coerce")
    for at in np.flatnonzero(moments.isna() & cells.notna()):
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # such as for a zone's name that it would ignore
            try:
                # It would swap an impossible month with the day.
                if not re.match(r"\d{4}-(1[3-9]|[2-9]\d)", cells[at]) and not re.search(
                    r"\d\s*(?!UTC|GMT|[AP]M)[A-Z]{2,5}$", cells[at]
                ):
                    moments[at] = pd.to_datetime(cells[at], utc=True)
            except (ValueError, OverflowError, Warning):
                continue
    return moments


@dataclass(frozen=True)
class Clock:
    time_unit: str = "days"
    order: str | None = None
    timezone: str | None = None
    """Of the times that name none."""
    usual_order: str | None = None
    """For a file that leaves the order open."""

    @classmethod
    def of(cls, options: Columns | LogOptions) -> "Clock":
        unit = options.time_unit or "days"
        return cls(unit, options.dates, options.timezone, options.conventions.dates)

    @property
    def unit(self) -> float:
        """In seconds."""
        name = in_plural(str(self.time_unit))
        if name not in SECONDS:
            raise SurvnetError(
                f"With dates, time_unit cannot be {self.time_unit!r}. {suggestion(name, SECONDS)}"
            )
        return SECONDS[name]

    def _order_of(self, columns: Sequence[Dated], texts: Sequence[list[str]]) -> str | None:
        if self.order not in (None, "day-first", "month-first"):
            raise SurvnetError(f"dates must be 'day-first' or 'month-first', not {self.order!r}.")
        found = [
            (name, match)
            for (_, name), text in zip(columns, texts, strict=True)
            for match in map(_YEAR_LAST.fullmatch, text)
            if match and int(match[1]) != int(match[2])
        ]
        if self.order or not found:
            return self.order
        orders = {"day-first": 1, "month-first": 2}
        proven = [order for order, at in orders.items() if any(int(m[at]) > 12 for _, m in found)]
        if not proven and self.usual_order:
            return self.usual_order
        if len(proven) != 1:
            raise Ambiguous(
                f"Column {found[0][0]!r}: cannot tell the day from the month in {found[0][1][0]!r}"
                f"{', as both orders occur' if proven else ''}. Say which with dates (--dates): "
                "day-first or month-first.",
                [
                    (f"The {order.split('-')[0]} comes first", {"dates": order})
                    for order in orders
                    if not proven
                ],
            )
        columns[0][0].ledger.note(Conventions(dates=proven[0]))
        return proven[0]

    def _in_zone(self, moments: pd.Series, dated: Dated) -> pd.Series:
        local = moments.dt.tz_localize(None)
        try:
            known = local.dt.tz_localize(self.timezone, "NaT", "NaT").copy()
        except (KeyError, ValueError, TypeError, OSError):
            raise SurvnetError(
                f"There is no timezone {self.timezone!r}. Name one such as Europe/Rome or UTC."
            ) from None
        unsure = (known.isna() & local.notna()).to_numpy()
        if unsure.any():
            first_time = _before_clocks_go_back(local[unsure], dated[0].series_of(unsure))
            known[unsure] = local[unsure].dt.tz_localize(self.timezone, first_time, "NaT")
        dated[0].check(
            dated[1],
            known.isna() & local.notna(),
            f"clocks in {self.timezone} skip {{}}. Add its offset, as in +01:00.",
        )
        if unsure.any():
            read_as(
                "repeated hour",
                f"{unsure.sum():,} time(s) in {dated[1]!r} fall in the hour that repeats in "
                "autumn. The order of the rows tells the first from the second.",
                dated[1],
            )
        return known.dt.tz_convert("UTC")

    def _moments(self, dated: Dated, others: Sequence[Dated]) -> tuple[pd.Series, Flags]:
        """As if in UTC where a time names no zone; and which do name one."""
        table, name = dated
        values = table[name] if table[name].dtype.kind == "M" else plain_iso(table[name])
        if values is not None:
            moments = pd.to_datetime(values, utc=True).reset_index(drop=True)
            return moments, np.full(len(moments), values.dt.tz is not None)
        own = [other for other in others if other[0] is table]
        order = self._order_of(own, [_distinct(table[column])[1] for _, column in own])
        codes, texts = _distinct(table[name])
        moments = _parsed([_year_first(text, order) for text in texts])
        moments = moments.iloc[codes].reset_index(drop=True)
        written = np.array([text.casefold() not in BLANK_NUMBERS for text in texts])[codes]
        table.check(
            name,
            moments.isna() & written,
            "{} is not a date. Write it as 2024-03-31, with any zone as an offset.",
        )
        return moments, np.array([bool(_ZONED.search(text)) for text in texts])[codes]

    def seconds(self, columns: Sequence[Dated]) -> list[Floats]:
        """Each column since 1970, with NaN for a blank. A file's columns share one order."""
        results = []
        kinds = dict[bool, str]()
        for dated in columns:
            table, name = dated
            moments, zoned = self._moments(dated, columns)
            if self.timezone:
                moments = moments.where(zoned, self._in_zone(moments.where(~zoned), dated))
            elif len(table.frame) > 1:  # a lone date, such as an option's, may leave its zone out
                known = zoned[moments.notna()]
                kinds |= {bool(kind): name for kind in (known.any(), known.all()) if known.size}
            since = moments.dt.tz_localize(None).to_numpy().astype("datetime64[us]")
            results.append(np.where(np.isnat(since), np.nan, since.astype(np.int64) / 1e6))
        if len(kinds) > 1:
            raise SurvnetError(
                f"Times in {kinds[True]!r} name their zone, and times in {kinds[False]!r} do not. "
                "Give the zone of those with timezone (--timezone)."
            )
        return results


def _distinct(values: pd.Series) -> tuple[Any, list[str]]:
    if values.dtype.kind == "M":
        return None, []
    cells = as_category(values)
    return cells.codes, [*map(tidy, cells.categories), ""]


def plain_iso(values: pd.Series) -> pd.Series | None:
    """The quick way, for a long column in which every cell is like 2024-03-31 12:00:00."""
    import pyarrow

    if len(values) < _MANY_ROWS:
        return None
    for zone in (None, "UTC"):
        with suppress(pyarrow.ArrowException):
            texts = pyarrow.array(values, pyarrow.string(), from_pandas=True)
            kind = pyarrow.timestamp("us", zone)
            texts[:5].cast(kind)  # a cast that fails is slow to say so
            return texts.cast(kind).to_pandas()
    return None


def _before_clocks_go_back(local: pd.Series, series: Ints) -> Flags:
    """Per time in a repeated hour, whether it is of the first pass.

    The second pass repeats a time of its series, or comes after the times have stepped back.
    """
    keys = [series, local.dt.normalize().to_numpy()]
    repeats = local.groupby([series, local.to_numpy()]).cumcount() > 0
    stepped_back = (local.groupby(keys).diff() < pd.Timedelta(0)).groupby(keys).cummax()
    return ~np.where(repeats.groupby(keys).transform("any"), repeats, stepped_back)


def duration(name: str, value: Any, unit: float, *, dated: bool) -> float:
    """A number of time units, or with dates a text such as "6h", on the clock's own scale."""
    length = float(pd.to_numeric(pd.Series([value], dtype=object), errors="coerce").iloc[0]) * unit
    if np.isnan(length) and dated:
        with suppress(ValueError, TypeError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            length = pd.Timedelta(value).total_seconds()
    if not 0 <= length < np.inf:
        raise SurvnetError(
            f"{name} must be a number, in the unit of the ages, or with dates such as 6h, not "
            f"{value!r}."
        )
    return length


_TIME_UNITS = {
    "hour|hrs|_h$": "hours",
    "day": "days",
    "week": "weeks",
    "month": "months",
    "year": "years",
    "cycle": "cycles",
    "mile": "miles",
    "km": "km",
    "second": "seconds",
    "minute": "minutes",
}


def unit_in_name(name: object) -> str | None:
    key = name_key(name)
    return next((unit for pattern, unit in _TIME_UNITS.items() if re.search(pattern, key)), None)


_SPELLINGS = {
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "d|days?",
    "weeks": "wks?|weeks?",
    "months": "mo|mths?|months?",
    "years": "y|yrs?|years?",
    "cycles": "cyc|cycles?",
    "miles": "mi|miles?",
    "km": "km",
}


def unit_spelt(word: str) -> str | None:
    """The unit of age that a cell's own word stands for."""
    word = word.casefold().strip("[]() ")
    return next((unit for unit, own in _SPELLINGS.items() if re.fullmatch(own, word)), None)


def _local(seconds: Any, timezone: str | None) -> pd.DatetimeIndex:
    return pd.to_datetime(np.atleast_1d(seconds), unit="s", utc=True).tz_convert(timezone or "UTC")


def midnights(seconds: Any, timezone: str | None) -> Floats:
    local = _local(seconds, timezone)
    return np.asarray(seconds - (3600 * local.hour + 60 * local.minute + local.second)) // 1


def local_day(seconds: float, timezone: str | None) -> str:
    return f"{_local(seconds, timezone)[0]:%Y-%m-%d}"
