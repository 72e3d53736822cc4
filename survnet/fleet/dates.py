"""Dates and timestamps, as seconds on one clock."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError, suggestion
from survnet.fleet.columns import Table
from survnet.fleet.texts import BLANK_NUMBERS, tidy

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


def looks_like_date(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in (_YEAR_FIRST, _YEAR_LAST, _WORDED))


def holds_dates(values: pd.Series) -> bool:
    if values.dtype.kind != "O":
        return values.dtype.kind == "M"
    texts = [tidy(cell) for cell in values.dropna().head(200)]
    texts = [text for text in texts if text.casefold() not in BLANK_NUMBERS]
    return 2 * sum(map(looks_like_date, texts)) > len(texts)


def literal(name: str, value: object) -> Dated:
    """An option's value, to be read along with the columns."""
    return Table(pd.DataFrame({name: [value]}, ["of the option"])), name


def _year_first(text: str, order: str | None) -> str | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day, rest = found.groups()
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year, rest = found.groups()
        day, month = (month, day) if order == "month-first" else (day, month)
        year = year if len(year) == 4 else str(int(year) + (2000 if int(year) < 69 else 1900))
    else:
        return text if _WORDED.fullmatch(text) else None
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

    @property
    def unit(self) -> float:
        """In seconds."""
        name = str(self.time_unit).lower().removesuffix("s") + "s"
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
            for (_, name), own in zip(columns, texts, strict=True)
            for match in map(_YEAR_LAST.fullmatch, own)
            if match and int(match[1]) != int(match[2])
        ]
        if self.order or not found:
            return self.order
        orders = {"day-first": 1, "month-first": 2}
        proven = [order for order, at in orders.items() if any(int(m[at]) > 12 for _, m in found)]
        if len(proven) != 1:
            raise SurvnetError(
                f"Column {found[0][0]!r}: cannot tell the day from the month in {found[0][1][0]!r}"
                f"{', as both orders occur' if proven else ''}. Say which with dates (--dates): "
                "day-first or month-first."
            )
        return proven[0]

    def _in_zone(self, moments: pd.Series, dated: Dated) -> pd.Series:
        try:
            local = moments.dt.tz_localize(None).dt.tz_localize(self.timezone, "NaT", "NaT")
        except (KeyError, ValueError, TypeError, OSError):
            raise SurvnetError(
                f"There is no timezone {self.timezone!r}. Name one such as Europe/Rome or UTC."
            ) from None
        dated[0].check(
            dated[1],
            local.isna() & moments.notna(),
            f"clocks in {self.timezone} skip or repeat {{}}. Add its offset, as in +01:00.",
        )
        return local.dt.tz_convert("UTC")

    def seconds(self, columns: Sequence[Dated]) -> list[Floats]:
        """Each column since 1970, with NaN for a blank. A file's columns share one order."""
        distinct = [_distinct(table[name]) for table, name in columns]
        results, kinds = [], dict[bool, str]()
        for dated, (codes, texts) in zip(columns, distinct, strict=True):
            table, name = dated
            if table[name].dtype.kind == "M":
                moments = pd.to_datetime(table[name], utc=True).reset_index(drop=True)
                zoned = np.full(len(moments), table[name].dt.tz is not None)
            else:
                own = [at for at, (other, _) in enumerate(columns) if other is table]
                order = self._order_of([columns[at] for at in own], [distinct[at][1] for at in own])
                moments = (
                    _parsed([_year_first(text, order) for text in texts])
                    .iloc[codes]
                    .reset_index(drop=True)
                )
                written = np.array([text.casefold() not in BLANK_NUMBERS for text in texts])[codes]
                table.check(
                    name,
                    moments.isna() & written,
                    "{} is not a date. Write it as 2024-03-31, with any zone as an offset.",
                )
                zoned = np.array([bool(_ZONED.search(text)) for text in texts])[codes]
            if self.timezone:
                moments = moments.where(zoned, self._in_zone(moments.where(~zoned), dated))
            elif len(table.frame) > 1:  # a lone date, such as an option's, may leave its zone out
                kinds |= dict.fromkeys(np.unique(zoned[moments.notna()]).tolist(), name)
            results.append(
                ((moments - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(1, "s")).to_numpy()
            )
        if len(kinds) > 1:
            raise SurvnetError(
                f"Times in {kinds[True]!r} name their zone, and times in {kinds[False]!r} do not. "
                "Give the zone of those with timezone (--timezone)."
            )
        return results


def _distinct(values: pd.Series) -> tuple[Any, list[str]]:
    if values.dtype.kind == "M":
        return None, []
    codes, cells = pd.factorize(values, use_na_sentinel=False)
    return codes, list(map(tidy, cells))
