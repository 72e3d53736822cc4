"""Dates that are written as numbers: 20230102, a spreadsheet's day 44928, or seconds since 1970."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, SurvnetError, suggestion
from survnet.notices import read_as
from survnet.options import Conventions
from survnet.tables.cells.columns import Table, as_label, name_key
from survnet.tables.cells.dates import SECONDS, as_timestamps

FORMS = ("yyyymmdd", "spreadsheet", "unix", "years", "none")
_DATE_NAME = re.compile(r"date|datum|stamp|install|commission|remov|^(when|at|on)$|[ _](at|on)$")
_METER_NAME = re.compile(r"hour|hrs|mile|km|cycle|\bage|meter|odo|second|count|start|stop|_h$")
# From 1970 to 2064, and from 1990 to 2065.
_SPREADSHEET_DAYS = (25_569, 60_000)
_UNIX_SECONDS = (6.3e8, 3e9)
_UNIX_MILLISECONDS = (6.3e11, 3e12)
_YEARS = (1750, 2200)
_MIDYEAR = SECONDS["years"] / 2
_NEVER = 99_991_231


def _as_dates(values: pd.Series, form: str) -> pd.Series:
    """NaT for a number that is no date. One that stands for "never" becomes a far date."""
    if form == "yyyymmdd":
        whole = values.where(values % 1 == 0).replace(_NEVER, 22_000_101)
        parts = {"year": whole // 10_000, "month": whole // 100 % 100, "day": whole % 100}
        return pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    if form == "years":  # of one length, so that two of them differ by a whole number
        seconds = (values.where(values.between(*_YEARS)) - 1970) * SECONDS["years"]
        return as_timestamps(seconds + _MIDYEAR)
    if form == "unix":  # JSON counts milliseconds
        values = values.where(values < _UNIX_MILLISECONDS[0], values / 1000)
    seconds = values if form == "unix" else (values - _SPREADSHEET_DAYS[0]) * 86_400
    return as_timestamps(seconds.clip(-7e9, 7e9).round())


def mostly_years(values: pd.Series) -> bool:
    """Calendar years, among which a few codes such as 0 or 9999 may stand."""
    if values.dtype.kind not in "iuf":
        return False
    values = values.iloc[:5000].dropna()
    this_year = pd.Timestamp.now().year
    return bool(
        (values.between(_YEARS[0], this_year) & (values % 1 == 0)).sum() > 0.8 * len(values)
    )


def with_years_as_dates(table: Table, names: Sequence[Any]) -> Table:
    """Beside real dates, a column that gives only the year counts from the middle of that year."""
    for name in (table.name(name) for name in names if isinstance(name, str) and table.has(name)):
        if mostly_years(table[name]):
            dates = _as_dates(table[name], "years")
            table.check(name, dates.isna() & table[name].notna(), "{} is no year. Correct it.")
            text = f"Column {name!r} gives only years, so each counts from the middle of its year."
            read_as("years as dates", text, name)
            table = table.with_columns({name: dates})
    return table


def form_of(name: Any, values: pd.Series) -> str | None:
    """How the column's numbers stand for dates, if they do."""
    key = name_key(name)
    named = bool(_DATE_NAME.search(key))
    if values.dtype.kind not in "iuf" or (_METER_NAME.search(key) and not named):
        return None
    if not values.iloc[:100].min() >= _SPREADSHEET_DAYS[0] and not named:  # most stop here
        return None
    values = values.dropna()
    if values.empty:
        return None
    low, high = values.quantile([0.05, 0.95], interpolation="nearest")
    if low >= 19_000_101 and (named or values.nunique() >= 5):
        real = _as_dates(values[values <= _NEVER].head(5000), "yyyymmdd").notna()
        if len(real) and real.mean() > 0.95:
            return "yyyymmdd"
    forms = ("spreadsheet", "unix", "unix")
    ranges = (_SPREADSHEET_DAYS, _UNIX_SECONDS, _UNIX_MILLISECONDS)
    for form, (least, most) in zip(forms, ranges, strict=True):
        if least <= low <= most and (named or high <= most):
            if named:
                return form
            if high - low < 0.25 * low and low > 1.4 * least and len(values) >= 10:
                raise Ambiguous(
                    f"Column {name!r} runs from {as_label(low)} to {as_label(high)}. That may be "
                    "dates, or the reading of a meter.",
                    [("Dates", {"date_numbers": form}), ("A meter", {"date_numbers": "none"})],
                )
    return None


def with_dates(table: Table, names: Sequence[Any], form: str | None) -> tuple[Table, str | None]:
    """With those of these columns that hold dates as numbers converted; and their form."""
    if form not in (None, *FORMS):
        raise SurvnetError(f"date_numbers cannot be {form!r}. {suggestion(form, FORMS)}")
    numeric = [name for name in names if table[name].dtype.kind in "iuf" and form != "none"]
    usual = table.ledger.conventions.date_numbers
    found = form
    for name in numeric:
        own = form or (
            usual if usual == "years" or (usual and table[name].min() >= 20_000) else None
        )
        own = own or form_of(name, table[name])
        if own is None or table[name].isna().all():
            continue
        dates = _as_dates(table[name], own)
        table.check(
            name, dates.isna() & table[name].notna(), f"{{}} is no date ({own}). Correct it."
        )
        if form is None and usual is None:
            first = int(np.argmax(dates.notna()))
            read_as(
                "numbers as dates",
                f"Column {name!r} is taken as dates: {as_label(table[name].iloc[first])} is "
                f"{dates.iloc[first]:%Y-%m-%d}. If it is a meter, add --date-numbers none.",
                name,
            )
        table = table.with_columns({name: dates})
        found = own
        table.ledger.note(Conventions(date_numbers=own))
    return table, found


def option_as_date(value: Any, form: str | None) -> Any:
    """An option's value that is written as the table's dates are."""
    number = pd.to_numeric(pd.Series([value], dtype=object), errors="coerce")
    if form in (None, "none") or not isinstance(value, str | int | float) or number.isna().all():
        return value
    return str(_as_dates(number, str(form)).iloc[0])
