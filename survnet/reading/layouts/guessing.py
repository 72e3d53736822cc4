"""What a column's name and content say of its part. Guesses are always shown."""

import re
from collections.abc import Callable, Collection
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.fleet.cells.columns import Table, name_key
from survnet.fleet.cells.dates import holds_dates
from survnet.fleet.cells.preparing import with_joined_id
from survnet.fleet.cells.status import in_words

Fits = Callable[[pd.Series], Any]
_ASSETS = (
    r"id|unit|serial|sn|asset|machine|equipment|equip|engine|pump|turbine|system|aircraft|vehicle"
    r"|tag|device|truck|fan|motor|compressor|press|pipe|well|transformer|cell|drive"
)
_NAMES = {
    "unit": _ASSETS,
    "start": r"t?start|since|begin|entry|from",
    "installed": r"install\w*|commission\w*|in service|start\w*",
    "removed": r"remov\w*|decommission\w*|retire\w*|scrapped|out of service",
    "time": r"t?stop|cumulative|age|time|timestamp|\w*hours|hrs|cycles?|miles"
    r"|km|days?|date\w*|end|life\w*|ttf|years?|months?|weeks?",
    "cost": r"cost|costs|price|spend|expense",
    "tag": r"tag|tagname|sensor|signal|parameter|variable|metric|channel|point|measure|property",
    "value": r"value|val|reading|measurement",
}
_ID_WORDS = r"id|no|nr|num|number|name|code|ref|key|#"
# Beside the word for an asset, these name something about it.
_NO_ID = re.compile(
    r"\b(type|model|class|size|status|state|age|hours?|time|date|stop|load|speed|temp\w*|make"
    r"|group|kind|mode|cost|price|count|order|failure|error|alarm|event)\b|\("
)


def named(
    frame: pd.DataFrame, part: str, taken: Collection[Any], fits: Fits = lambda _: True
) -> Any:
    """The column that fits, and whose name has the earliest of the part's words."""
    free = [name for name in frame.columns if name not in taken]
    for word in _NAMES[part].split("|"):
        glued = rf"({_ID_WORDS})?" if part == "unit" else ""
        for name in free:
            if re.search(rf"\b({word}){glued}\b", in_words(name)) and fits(frame[name]):
                return name
    return None


def is_numeric(values: pd.Series) -> bool:
    return values.dtype.kind in "iuf"


def is_text(values: pd.Series) -> bool:
    return values.dtype.kind == "O" and not holds_dates(values)


def is_time(values: pd.Series) -> bool:
    if holds_dates(values) or values.dtype.kind == "m":
        return True
    numbers = pd.to_numeric(values, errors="coerce")
    enough = numbers.max() > 1 or numbers.nunique() > 3
    return bool(enough and numbers.count() >= values.count() / 2)


def is_id(values: pd.Series) -> bool:
    """A measurement never is. Numbers are ids only under a name that says nothing else."""
    words = in_words(values.name)
    if holds_dates(values) or _NO_ID.search(words):
        return False
    if not is_numeric(values):
        return True
    only_id = re.fullmatch(rf"(\w+ )*({_ID_WORDS})|({_ASSETS}) ?({_ID_WORDS})?", words)
    return bool(only_id and (values.dropna() % 1 == 0).all())


def mode_column(frame: pd.DataFrame, taken: Collection[Any]) -> Any:
    """A bare "mode" may be one of operation, so the caller must see that only failures have one."""
    for name, values in frame.items():
        says_so = re.fullmatch(
            r"(failure |fail |root )?(mode|cause)|failure (kind|type)", in_words(name)
        )
        if says_so and name not in taken and is_text(values) and 1 < values.nunique() <= 30:
            return name
    return None


def date_columns(frame: pd.DataFrame, taken: Collection[Any] = ()) -> list[Any]:
    return [name for name in frame.columns if name not in taken and holds_dates(frame[name])]


def with_hour(frame: pd.DataFrame, day: Any) -> Any:
    """A column of days, with that of their times of day if there is one, as in "date+time"."""
    if day is None or frame[day].head(200).astype(str).str.contains(r":(?!00(?::00)?$)").any():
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


def require(found: Any, part: str, frame: pd.DataFrame) -> Any:
    if found is None:
        flag = part.replace("_", "-")
        raise SurvnetError(
            f"Cannot tell which of {listing(frame.columns, 20)} is the {part}. "
            f"Name it with --{flag}."
        )
    return found
