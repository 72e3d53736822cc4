"""Turning a table's columns into typed arrays, with errors that name the column, unit and row."""

import re
from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import SurvnetError, listing, suggestion
from survnet.notices import read_as
from survnet.tables.cells.codes import matches_any
from survnet.tables.cells.frame_types import as_plain_frame
from survnet.tables.cells.ledger import LEFT_OUT, Ledger

# Under this key of a frame's attrs, the reader leaves an error for each column it could not settle.
DOUBTS = "survnet doubts"
# Under these, the file's name, and what it showed of how it was written. All are plain values,
# since pandas saves them with the frame.
SOURCE = "survnet source"
CONVENTIONS = "survnet conventions"
# Under this, by column, the unit that its cells or a row of units gave.
UNITS = "survnet units"
# Under this, a sheet that was taken unasked, and then the others that have like columns.
LIKE_SHEETS = "survnet like sheets"
# Under this, the columns of a few recurring words that some of the stacked tables lack.
UNSHARED_KINDS = "survnet unshared kinds"
# Under this, by each of the stacked tables, the names of its file and its sheet.
ORIGINS = "survnet origins"
# What historians and spreadsheets write in place of a reading.
_STATE_WORDS = re.compile(
    r"bad( ?(input|quality|data|total|value))?|i/o timeout|time ?out|(intf )?shut( ?down)?"
    r"|(comm|calc|equip) fail(ed|ure)?|no (data|result|sample)|pt created|scan off|configure"
    r"|(over|under) ?range|out of (range|service)|not connect(ed)?|arc off-line|off-?line"
    r"|invalid( data)?|error|#(div/0!|value!|ref!|num!|name\?|null!|n/a|spill!|calc!)"
)


class BadRows(SurvnetError):
    """Rows that cannot be right. Unless an option is what is missing, they can be left out."""

    def __init__(self, message: str, table: "Table", bad: Flags, why: str, *, skippable: bool):
        super().__init__(message)
        self.table = table
        self.bad = bad
        self.why = why
        self.skippable = skippable

    def __reduce__(self) -> tuple[Any, ...]:
        return SurvnetError, (str(self),)


class NoRowLeft(SurvnetError):
    """Every row of a table would be left out."""


def as_list(names: Any) -> list[Any]:
    return [names] if isinstance(names, str | int | float) else list(names)


def name_key(name: object) -> str:
    """A header without its letter case and stray spaces."""
    return " ".join(str(name).split()).casefold()


def match_name(wanted: object, names: Sequence[Any], what: str = "column") -> Any:
    """The one name that is `wanted`, exactly or up to letter case and stray spaces."""
    found = [name for name in names if name == wanted] or [
        name for name in names if name_key(name) == name_key(wanted)
    ]
    if not found:
        raise SurvnetError(f"There is no {what} {wanted!r}. {suggestion(wanted, names)}")
    if len(found) > 1:
        raise SurvnetError(f"{len(found)} columns are named {wanted!r}. Rename all but one.")
    return found[0]


def as_label(value: object) -> str:
    """A value as text, the same whether a file held 7, 7.0 or "7"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def distinct_labels(values: Any) -> tuple[Ints, Array]:
    """Each value's position among the distinct labels, or -1 for a blank; and those labels."""
    runs = None
    # A unit's rows mostly follow each other.
    if getattr(values, "dtype", None) == np.dtype(object) and len(values):
        cells = np.asarray(values)
        with suppress(TypeError):
            opens = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
            values = cells[opens]
            runs = np.diff(opens, append=len(cells))
    try:
        codes, distinct = pd.factorize(values)
    except TypeError:  # a cell holds a list or a dict, which is a text to every later check
        codes, distinct = pd.factorize(pd.Series(values).map(str, na_action="ignore"))
    given = list(distinct)
    labels = [value.strip() if type(value) is str else as_label(value) for value in given]
    if labels != given or "" in labels:
        merged, distinct = pd.factorize(np.array([label or None for label in labels], object))
        codes = np.append(merged, -1)[codes]
    return codes if runs is None else np.repeat(codes, runs), np.asarray(distinct, object)


def as_category(values: Any) -> pd.Categorical:
    """Values as sorted text categories; blanks stay missing."""
    codes, labels = distinct_labels(values)
    order = np.argsort(labels)
    return pd.Categorical.from_codes(np.append(np.argsort(order), -1)[codes], labels[order])


def natural_order(labels: Array) -> Ints:
    """The order that puts "2" before "10", so that ids sort alike as numbers and as text."""
    if labels.dtype != object:
        return np.argsort(labels, kind="stable")
    keys = labels.tolist()
    if len(set(map(len, keys))) > 1:  # ids of one length need no padding
        padded = (re.sub(r"\d+", lambda digits: digits[0].zfill(24), text) for text in keys)
        keys = list(zip(padded, keys, strict=True))
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), int)


def as_one_where_alike(codes: Ints, labels: Array, column: object) -> tuple[Ints, Array]:
    """Ids that differ only by a no-break space, or a doubled one, are of one unit."""
    text = "\n".join(labels)
    if "  " not in text and not re.search(r"[^\S \n]", text):
        return codes, labels
    merged, plain = pd.factorize(np.array([" ".join(label.split()) for label in labels], object))
    has_twin = np.bincount(merged)[merged] > 1
    if not has_twin.any():
        return codes, labels
    read_as(
        "ids alike",
        f"In {str(column)!r}, the ids {listing(labels[has_twin], 4)} differ only in their spaces, "
        "so those that look alike are taken as one asset.",
        column,
    )
    plain[merged[~has_twin]] = labels[~has_twin]
    return merged[codes], plain


def offered_names(*names: Any) -> list[Any]:
    """Each name as it stands, and then those that it offers, as "hours|age" does."""
    return [one for name in names if name is not None for one in (name, *str(name).split("|"))]


class Table:
    """A DataFrame under inspection."""

    def __init__(
        self,
        frame: pd.DataFrame,
        unit: str | None = None,
        role: str = "",
        ledger: Ledger | None = None,
    ) -> None:
        frame = as_plain_frame(frame)
        if len(frame) == 0:
            raise SurvnetError("The table has no rows. Check the file or the filter behind it.")
        self.frame = frame
        self.unit = unit
        self.role = role
        self.ledger = ledger or Ledger()
        self.file = str(frame.attrs.get(SOURCE, role))
        self.given = frame
        self.positions: Ints | None = None
        """Of its rows in the `given` frame, once some are left out."""
        self.series_by: list[Any] = []
        """Further columns that, with the unit, tell one series of times from another."""

    def __len__(self) -> int:
        return len(self.frame)

    def enter(self, rows: int, became: str, why: str = "") -> None:
        self.ledger.enter(self.file, rows, became, why)

    def without(self, rows: Flags, why: str, became: str = LEFT_OUT) -> "Table":
        """These rows are entered as left out."""
        if not rows.any():
            return self
        if rows.all():
            raise NoRowLeft(f"No row of {self.file or 'the table'} is left: {why}. Check it.")
        self.enter(rows.sum(), became, why)
        table = copy(self)
        kept = np.flatnonzero(~rows)
        table.frame = self.frame.iloc[kept]
        table.positions = kept if self.positions is None else self.positions[kept]
        return table

    def with_columns(self, columns: dict[Any, Any]) -> "Table":
        table = copy(self)
        table.frame = self.frame.copy(deep=False)
        for name, values in columns.items():
            table.frame[name] = values
        return table

    def _offered(self, wanted: object) -> list[object]:
        """Those of its offered names that the table has."""
        keys = set(map(name_key, self.frame.columns))
        return [name for name in offered_names(wanted) if name_key(name) in keys]

    def name(self, wanted: object) -> Any:
        return match_name(next(iter(self._offered(wanted)), wanted), list(self.frame.columns))

    def has(self, wanted: object) -> bool:
        return bool(self._offered(wanted))

    def refuse_doubt(self, column: object) -> None:
        if fault := self.frame.attrs.get(DOUBTS, {}).get(self.name(column)):
            raise SurvnetError(fault)

    def unit_of_cells(self, column: object) -> str:
        return str(self.frame.attrs.get(UNITS, {}).get(self.name(column), ""))

    def __getitem__(self, wanted: object) -> pd.Series:
        return self.frame[self.name(wanted)]

    def series_of(self, rows: Flags) -> Ints:
        """For these rows, a number that is the same within one series of times."""
        names = [name for name in (self.unit, *self.series_by) if name and self.has(name)]
        numbers = np.zeros(rows.sum(), int)
        for name in names:
            numbers = numbers * (len(numbers) + 1) + distinct_labels(self[name][rows])[0]
        return numbers

    def place(self, position: int) -> str:
        row = f"row {self.frame.index[position]}"
        if self.unit is None or pd.isna(unit := self[self.unit].iloc[position]):
            return row
        return f"unit {as_label(unit)!r}, {row}"

    def check(self, column: object, bad: Any, problem: str, *, skippable: bool = True) -> None:
        """Refuse the `bad` rows, by the first. `{}` in `problem` stands for its value."""
        if not bad.any():
            return
        bad = np.asarray(bad)
        position = int(np.argmax(bad))
        more = int(bad.sum()) - 1
        value = repr(as_label(self[column].iloc[position])[:60])
        file = f" of {self.file}" if SOURCE in self.frame.attrs and self.role != "table" else ""
        others = f" ({more} more like it)" if more else ""
        message = f"Column {str(column)!r}{file}, {self.place(position)}{others}: "
        message += problem.replace("{}", value)
        why = f"in {str(column)!r}, " + problem.split(". ")[0].replace(" {}", "").replace(
            "{}", "it"
        )
        raise BadRows(message, self, bad, why, skippable=skippable)

    def numbers(self, column: object, *, blanks: bool = False) -> Floats:
        series = self[column]
        self.refuse_doubt(column)
        if series.dtype.kind in "mMc":
            raise SurvnetError(
                f"Column {str(column)!r} holds {series.dtype} values where plain numbers are "
                "needed. Convert it, or leave it out of covariates."
            )
        if series.dtype.kind not in "biuf":
            parsed = pd.to_numeric(series.astype(object), errors="coerce")
            written = parsed.notna().to_numpy(copy=True)
            written[~written] = as_category(series[~written]).codes >= 0
            self.check(column, parsed.isna() & written, "{} is not a number. Correct it.")
            series = parsed
        plain = isinstance(series.dtype, np.dtype)
        values = np.array(series.to_numpy() if plain else series.astype(float), dtype=np.float64)
        if not np.isfinite(values).all():
            self.check(column, np.isinf(values), "the value is infinite. Correct it.")
            if not blanks:
                self.check(column, np.isnan(values), "the value is blank. Fill it in.")
        return values

    def labels(self, column: object) -> pd.Categorical:
        values = as_category(self[column])
        self.check(column, values.codes < 0, "the value is blank. Fill it in.")
        return values

    def units(self, column: object) -> tuple[Ints, Array]:
        """Each row's unit number, and the ids in natural order. Integer ids stay integers."""
        series = self[column]
        if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iu":
            codes, labels = pd.factorize(series.to_numpy())
        else:
            codes, labels = distinct_labels(series)
            self.check(column, codes < 0, "the value is blank. Fill it in.")
            codes, labels = as_one_where_alike(codes, labels, column)
        order = natural_order(labels)
        return np.argsort(order)[codes], labels[order]

    def blanked(self, column: object, rows: Any, what: str, mend: str = "") -> "Table":
        """An odd cell costs that cell, and neither its row nor the run."""
        if not rows.any():
            return self
        series = self[column]
        found = listing(series[rows].map(as_label).unique(), 4)
        read_as(
            "taken as blanks",
            f"Column {str(column)!r} has {rows.sum():,} {what}, taken as blanks: {found}. The "
            f"first is in {self.place(int(np.argmax(rows)))}.{mend}",
            column,
        )
        return self.with_columns({self.name(column): series.mask(rows)})

    def amounts(self, column: object, mend: str = "") -> Floats:
        """Numbers that a row can do without. A cell that is none counts as a blank."""
        series = self[column]
        table = self
        if series.dtype.kind == "O":
            self.refuse_doubt(column)
            values = as_category(series)
            numbers = np.asarray(pd.to_numeric(values.categories, errors="coerce"), float)
            odd = ~np.isfinite(numbers)
            state = np.zeros(len(odd), bool)
            state[odd] = [is_state_word(label) for label in values.categories[odd]]
            table = table.blanked(column, np.append(state, False)[values.codes], "state word(s)")
            words = np.append(odd & ~state, False)[values.codes]
            table = table.blanked(column, words, "cell(s) that are no number", mend)
        elif series.dtype.kind == "f":
            endless = np.isinf(series.to_numpy(float, na_value=np.nan))
            table = table.blanked(column, endless, "infinite value(s)")
        return table.numbers(column, blanks=True)

    def covariate(
        self, column: object, *, categorical: bool, blank_codes: Sequence[Any] = ()
    ) -> Floats | pd.Categorical:
        """Numbers where most values are numbers, and otherwise text categories."""
        if len(blank_codes):
            table = self.blanked(column, holds_any(self[column], blank_codes), "blank code(s)")
            return table.covariate(column, categorical=categorical)
        series = self[column]
        if categorical or isinstance(series.dtype, pd.CategoricalDtype):
            return as_category(series)
        if series.dtype.kind == "O":
            self.refuse_doubt(column)
            values = as_category(series)
            text = np.isnan(np.asarray(pd.to_numeric(values.categories, errors="coerce"), float))
            state = np.zeros(len(text), bool)
            state[text] = [is_state_word(label) for label in values.categories[text]]
            padded = any(re.match(r"0\d+$", label) for label in values.categories)
            written = values.codes[(values.codes >= 0) & ~np.append(state, True)[values.codes]]
            if (
                padded
                or (text.all() and text.size)
                or (written.size and text[written].mean() >= 0.5)
            ):
                return values
        return self.amounts(
            column, " To keep them, list the column in categorical (--categorical)."
        )


def is_state_word(text: str) -> bool:
    return bool(_STATE_WORDS.fullmatch(name_key(text)))


def holds_any(series: pd.Series, codes: Sequence[Any]) -> Flags:
    """Whatever the letter case, and whether 7 is written as a number or as text. '' is a blank."""
    keys = {name_key(as_label(code)) for code in as_list(codes)}
    if series.dtype.kind in "iuf":
        numbers = pd.to_numeric(pd.Series(list(keys)), errors="coerce").dropna()
        return (series.isin(numbers) | (series.isna() & ("" in keys))).to_numpy()
    values = as_category(series)
    found = [matches_any(keys, name_key(label)) for label in values.categories]
    return np.array([*found, "" in keys])[values.codes]


def pick(values: Any, rows: Any) -> Any:
    """These rows of a covariate. Row -1 is a blank."""
    if isinstance(values, pd.Categorical):
        return values.take(rows, allow_fill=True)
    return np.append(values, np.nan)[rows]
