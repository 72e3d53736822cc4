"""What is done to any table first: filters, columns made of two, and times that are no numbers."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar, get_args

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing, suggestion
from survnet.notices import doubt
from survnet.options import (
    CODES,
    COLUMN,
    FILTER,
    NAMES,
    OPTIONS,
    AfterFailure,
    Columns,
    Layout,
    LogOptions,
)
from survnet.tables.cells.columns import (
    UNITS,
    Table,
    as_category,
    as_label,
    as_list,
    holds_any,
    name_key,
    offered_names,
)
from survnet.tables.cells.date_numbers import mostly_years, with_dates
from survnet.tables.cells.dates import (
    SECONDS,
    Clock,
    as_timestamps,
    holds_dates,
    in_plural,
    unit_spelt,
)
from survnet.tables.cells.status import NO, YES, in_words

_Options = TypeVar("_Options", Columns, LogOptions)
# SAP lists several statuses in one cell, among them its flags for deletion.
CANCELLED = re.compile(
    r"can|canc|cancell?ed|void(ed)?|rejected|deleted|storniert|(.* )?(dlfl|dlt)( .*)?"
)
_CANCELLED_FLAG = re.compile(r"(is )?(cancell?ed|void(ed)?|deleted)( flag)?\??")
_MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTHS = {name: str(number) for number, name in enumerate(_MONTH_NAMES, 1)}
_DAY_AND_HOUR = re.compile(r"(.*?)([ T]00:00(:00)?)?")


def normalised(options: _Options) -> _Options:
    """In plain types that a file can hold. An empty name turns an option off."""
    plain: dict[str, Any] = {}
    for name in (each.name for each in fields(options) if each.metadata):
        value = getattr(options, name)
        takes = OPTIONS[name].takes
        if takes is FILTER and isinstance(value, Mapping):
            value = [f"{key}={','.join(map(as_label, as_list(own)))}" for key, own in value.items()]
        if takes is FILTER:
            plain[name] = tuple(filter(None, as_list(value or ())))
        elif takes in (CODES, NAMES) or name in ("failure_mode", "survivors"):
            plain[name] = tuple(map(as_label, as_list(value)))
        elif takes is COLUMN and isinstance(value, list | tuple):
            plain[name] = "+".join(map(str, value))
        elif isinstance(value, str) and not value:
            plain[name] = OPTIONS[name].default
    if (layout := plain.get("layout", options.layout)) not in (None, *get_args(Layout)):
        raise SurvnetError(f"There is no layout {layout!r}. {suggestion(layout, get_args(Layout))}")
    if (after := plain.get("after_failure", options.after_failure)) not in (
        None,
        *get_args(AfterFailure),
    ):
        raise SurvnetError(f"after_failure must be 'replace', 'repair' or 'remove', not {after!r}.")
    plain["time_unit"] = in_plural(plain.get("time_unit", options.time_unit))
    plain["skip_bad_rows"] = bool(options.skip_bad_rows or options.bad_rows)
    return replace(options, **plain)


def parts_of(name: Any, columns: Iterable[Any]) -> list[Any] | None:
    """The columns that make `name`, as in "site+pump"; None if some are missing."""
    keys = set(map(name_key, columns))
    if name_key(name) in keys:
        return [name]
    parts = [part.strip() for part in str(name).split("+")]
    return parts if set(map(name_key, parts)) <= keys else None


def found_in(table: Table, *names: str | None) -> str | None:
    """The first of the names that the table has. Each may offer several, as in "id|machine"."""
    offers = offered_names(*names)
    return next((offer for offer in offers if parts_of(offer, table.frame.columns)), None)


def _texts(series: pd.Series) -> Any:
    values = as_category(series)
    return np.append(np.asarray(values.categories, object), "")[values.codes]


def times_of_day(series: pd.Series) -> Any:
    """As text. A workbook may hold a time of day as a share of one, and a log as 1430."""
    if series.dtype.kind not in "iuf":
        return _texts(series)
    if series.max() < 1:
        seconds = (series * 86_400).round()
    else:
        scale = 1 if series.max() < 24 else 100 if series.max() < 2400 else 10_000
        hours, rest = np.divmod(series, scale)
        seconds = 3600 * hours + 60 * (rest * 100 // scale) + rest * 10_000 // scale % 100
    return _texts(as_timestamps(seconds).dt.strftime("%H:%M:%S"))


def with_joined_id(table: Table, name: Any) -> Table:
    parts = None if name is None else parts_of(name, table.frame.columns)
    if parts is None or len(parts) == 1:
        return table
    joined = np.asarray(table.labels(parts[0]), object)
    for part in parts[1:]:
        joined = joined + "/" + np.asarray(table.labels(part), object)
    return table.with_columns({name: joined})


def holds_months(values: pd.Series) -> bool:
    """By their names."""
    words = values.dropna().head(200).astype(str)
    return len(words) > 0 and bool(words.str[:3].str.casefold().isin(_MONTH_NAMES).all())


def _day_of_parts(table: Table, parts: list[Any]) -> Any:
    """As text, from a year, a month and a day. The month may be its name."""
    year, month, day = (pd.Series(_texts(table[part])) for part in parts)
    month = month.str[:3].str.casefold().map(_MONTHS).fillna(month)
    texts = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)
    is_blank = (year == "") & (month == "") & (day == "")
    is_whole = texts.str.fullmatch(r"\d{4}-\d\d-\d\d")
    if not is_whole.any():
        raise SurvnetError(
            f"The columns {listing(parts)} make no date, as in {texts[0]!r}. Name the year in four "
            "digits first, then the month, then the day."
        )
    return texts.mask(is_blank, "").to_numpy()


def _with_joined_time(table: Table, name: Any, form: str | None) -> Table:
    """Of "date+time" or "year+month+day", which may go on with a time, or "hour+minute+second".

    A day with no time of day stands as it is.
    """
    parts = parts_of(name, table.frame.columns)
    if parts is None or len(parts) == 1:
        return table
    if mostly_years(table[parts[0]]) and len(parts) == 2:
        raise SurvnetError(f"{name!r} has a year but no day. Name it as in year+month+day.")
    if len(parts) > 2 and not holds_dates(table[parts[0]]):
        day, clock = _day_of_parts(table, parts[:3]), parts[3:]
    else:
        days = as_category(with_dates(table, parts[:1], form)[0][parts[0]])
        texts = [_DAY_AND_HOUR.fullmatch(day)[1] for day in days.categories]  # type: ignore[index]
        day, clock = np.array([*texts, ""], object)[days.codes], parts[1:]
    if len(clock) > 1:
        pieces = [pd.Series(_texts(table[part])).str.zfill(2) for part in clock]
        hour = pieces[0].str.cat(pieces[1:], sep=":").to_numpy()
    else:
        hour = times_of_day(table[clock[0]]) if clock else ""
    joined = pd.Series(day + " " + hour, table.frame.index).str.strip()
    return table.with_columns({name: joined.where(day != "")})


def _in_unit_of_ages(table: Table, name: Any, options: Columns | LogOptions) -> Table:
    """Cells that name their unit set that of the ages, unless it is given or known already."""
    values, ledger = table[name], table.ledger
    if values.dtype.kind == "m":
        clock = Clock.of(options)
        ledger.unit_of_cells = clock.time_unit
        return table.with_columns({name: values / pd.Timedelta(seconds=clock.unit)})
    if (own := unit_spelt(table.unit_of_cells(name))) is None:
        return table
    wanted = ledger.unit_of_cells = options.time_unit or ledger.unit_of_cells or own
    if (unit_spelt(wanted) or wanted) == own:
        return table
    if not {own, wanted} <= set(SECONDS):
        raise SurvnetError(
            f"Column {name!r} is in {own}, which cannot be turned into {wanted}. Correct "
            "time_unit (--time-unit), or the column."
        )
    numbers = pd.to_numeric(values, errors="coerce") * SECONDS[own] / SECONDS[wanted]
    converted = table.with_columns({name: numbers.where(numbers.notna() | values.isna(), values)})
    converted.frame.attrs = table.frame.attrs | {UNITS: table.frame.attrs[UNITS] | {name: wanted}}
    return converted


def with_times(
    table: Table, names: Iterable[Any], options: Columns | LogOptions
) -> tuple[Table, str | None]:
    """With each of these columns as dates or as plain numbers; and how numbers stood for dates."""
    names = [name for name in names if name is not None]
    for name in names:
        table = _with_joined_time(table, name, options.date_numbers)
    names = [table.name(name) for name in names if table.has(name)]
    for name in names:
        table = _in_unit_of_ages(table, name, options)
    return with_dates(table, names, options.date_numbers)


def _rule(text: str) -> tuple[str, list[str]]:
    column, equals, values = text.partition("=")
    if not equals:
        raise SurvnetError(f"A filter is a column and its values, as in STATUS=CAN, not {text!r}.")
    return column.strip(), [value.strip() for value in values.split(",")]


def filter_columns(options: Columns | LogOptions) -> list[str]:
    return [_rule(text)[0] for text in (*options.keep, *options.drop)]


def require_filter_columns(options: Columns | LogOptions, names: Iterable[Any]) -> None:
    names = list(names)
    for column in filter_columns(options):
        if name_key(column) not in map(name_key, names):
            raise SurvnetError(
                f"There is no column {column!r} to filter. {suggestion(column, names)}"
            )


def filtered(table: Table, options: Columns | LogOptions) -> Table:
    """Each filter applies to every table that has its column."""
    for keeps, texts in ((True, options.keep), (False, options.drop)):
        for column, values in map(_rule, texts):
            if table.has(column):
                named = listing(values) if any(values) else "blank"
                why = f"{column} is {'not ' if keeps else ''}{named}"
                table = table.without(holds_any(table[column], values) != keeps, why)
    return table


def _marks_of_cancelling(name: Any, values: pd.Series) -> list[str]:
    """The yes of a flag. A column of that name may also count things, such as trains."""
    if not _CANCELLED_FLAG.fullmatch(in_words(name)):
        return []
    marks = [word for word in as_category(values).categories if name_key(word) not in NO]
    return marks if set(map(name_key, marks)) <= {*YES, "x"} else []


def cancelled_values(table: Table) -> dict[Any, list[str]]:
    """By column, the values that mark an order as cancelled."""
    found = {}
    for name, values in table.frame.items():
        if marks := _marks_of_cancelling(name, values):
            found[name] = marks
        elif values.dtype.kind == "O" and len(labels := as_category(values).categories) <= 30:
            # CAN is also a country, and a bus.
            shortest = 3 if re.search("stat", name_key(name)) else 8
            words = [label for label in labels if len(label) >= shortest]
            found[name] = [word for word in words if CANCELLED.fullmatch(name_key(word))]
    return {name: words for name, words in found.items() if words}


def report_cancelled(table: Table, ignoring: Iterable[Any]) -> None:
    for name, words in cancelled_values(table).items():
        if name_key(name) not in map(name_key, ignoring):
            doubt(
                "cancelled entries",
                f"{holds_any(table[name], words).sum():,} entries have {listing(words)} in "
                f"{name!r}, and count like the others. If they were cancelled, add drop "
                f"(--drop {name}={','.join(words)}).",
                name,
            )
