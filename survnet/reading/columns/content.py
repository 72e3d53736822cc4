"""What a column holds."""

import re
import time
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.notices import quietly
from survnet.reading.columns import hints
from survnet.reading.columns.hints import best_named, suggests
from survnet.tables.cells.columns import Table, as_category, name_key
from survnet.tables.cells.dates import Clock, holds_dates
from survnet.tables.cells.downtime import sounds_like_duration, unit_named
from survnet.tables.cells.preparing import found_in, with_joined_id
from survnet.tables.cells.status import in_words

_SAMPLE = 2000


def mode_column(frame: pd.DataFrame, taken: Collection[Any]) -> Any:
    """A bare "mode" may be one of operation, so the caller must see that only failures have one."""
    for name, values in frame.items():
        says_so = re.fullmatch(
            r"(failure |fail |root )?(mode|cause)|failure (kind|type)", in_words(name)
        )
        if says_so and name not in taken and is_text(values) and 1 < values.nunique() <= 30:
            return name
    return None


def with_hour(frame: pd.DataFrame, day: Any) -> Any:
    """A column of days, with that of their times of day if there is one, as in "date+time"."""
    if (
        day is None
        or frame[day].head(200).astype(str).str.contains(r"[1-9]\d?:\d\d|:\d?[1-9]").any()
    ):
        return day
    hours = [
        name
        for name, values in frame.items()
        if is_text(values)
        and values.dropna()
        .head(200)
        .astype(str)
        .str.fullmatch(r"\d\d?:\d\d(:\d\d)? ?([AaPp][Mm])?")
        .mean()
        > 0.9
        and not re.search("duration|down|spent|labou?r|hours", in_words(name))
    ]
    if len(hours) > 1:  # such as "start date" and "start time", beside those of the end
        hours = [name for name in hours if in_words(name).split()[0] == in_words(day).split()[0]]
    return f"{day}+{hours[0]}" if len(hours) == 1 else day


def taken_by(parts: dict[str, Any], frame: pd.DataFrame) -> list[Any]:
    """The columns that already play a part."""
    names = [one for one in parts.values() if isinstance(one, str)]
    keys = {name_key(part) for name in names for part in [name, *re.split(r"[+|]", name)]}
    return [name for name in frame.columns if name_key(name) in keys]


def column_of(frame: pd.DataFrame, name: Any) -> pd.Series:
    """For a name made of two columns, the first."""
    table = Table(frame)
    return table[name if table.has(name) else str(name).split("+")[0]]


def ids_of(frame: pd.DataFrame, name: Any) -> pd.Series:
    table = with_joined_id(Table(frame), name)
    return table[name]


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def holds_numbers(values: pd.Series) -> bool:
    """Among which a few words or errors may stand."""
    if values.dtype.kind != "O":
        return is_numeric(values)
    cells = values.iloc[:_SAMPLE].dropna()
    return bool(pd.to_numeric(cells, errors="coerce").count() > 0.8 * len(cells))


def is_text(values: pd.Series) -> bool:
    return values.dtype.kind == "O" and not holds_dates(values)


def labels_of(values: pd.Series) -> set[str]:
    return set(as_category(values).categories)


def is_whole(values: pd.Series) -> bool:
    return is_numeric(values) and bool((values.iloc[:_SAMPLE].dropna() % 1 == 0).all())


def may_be_ages(values: pd.Series) -> bool:
    if values.dtype.kind == "m":
        return True
    if values.dtype.kind in "bM" or holds_dates(values):
        return False
    numbers = pd.to_numeric(values.iloc[:_SAMPLE], errors="coerce")
    enough = numbers.max() > 1 or numbers.nunique() > 3
    return bool(enough and numbers.count() >= values.iloc[:_SAMPLE].count() / 2)


def holds_years(values: pd.Series) -> bool:
    return is_whole(values) and bool(1800 <= values.min() <= values.max() <= time.gmtime().tm_year)


def looks_like_codes(values: pd.Series) -> bool:
    """Such as EL103: short, with a digit."""
    texts = values.iloc[:_SAMPLE].dropna().astype(str)
    return is_text(values) and texts.str.fullmatch(r"(?=.*\d)\S{1,20}( \S{1,8})?").mean() > 0.8


def as_seconds(values: pd.Series, given: dict[str, Any]) -> Floats:
    """Dates or ages as numbers that put them in order; NaN for what cannot be read."""
    if not holds_dates(values):
        return pd.to_numeric(values, errors="coerce").to_numpy(float)
    for order in (given.get("dates"), "day-first", "month-first"):
        with suppress(SurvnetError), quietly():
            return Clock(order=order, timezone="UTC").seconds(
                [(Table(values.to_frame("at")), "at")]
            )[0]
    return (
        pd.to_datetime(values, errors="coerce", utc=True, format="mixed")
        .astype("int64")
        .where(values.notna())
        .to_numpy()
        / 1e9
    )


def long_format(readings: pd.DataFrame, taken: list[Any]) -> dict[str, Any]:
    """`tag` and `value`, if each row holds one sensor's reading."""
    free = [name for name in readings.columns if name not in taken]
    tag = best_named(
        free,
        hints.TAG,
        lambda name: not holds_dates(readings[name]) and not readings[name].is_unique,
    )
    value = best_named([name for name in free if name != tag], hints.VALUE)
    return {} if tag is None or value is None else {"tag": tag, "value": value}


def downtime_columns(log: pd.DataFrame, options: dict[str, Any]) -> dict[Any, bool]:
    """Those that may tell how long each stop lasted, and whether each plainly does."""
    found = {}
    for name in log.columns.difference(taken_by(options, log), sort=False):
        if holds_dates(log[name]):
            if suggests(name, (*hints.BACK_IN_SERVICE, *hints.END_OF_ORDER)):
                found[name] = suggests(name, hints.BACK_IN_SERVICE)
        elif sounds_like_duration(name) and unit_named(name) and holds_numbers(log[name]):
            found[name] = True
    return dict(sorted(found.items(), key=lambda item: not item[1]))


def column_named_by(table: Table, given: dict[str, Any], *options: str) -> pd.Series | None:
    """The table's own column that the first of these options names; none that is made of parts."""
    names = (own for key in options if isinstance(own := given.get(key), str) and own)
    name = found_in(table, *names)
    return table[name] if name and table.has(name) else None
