"""A historian's rows of asset, tag, time and value, or any dense readings, as a table of readings.

The rows come in chunks, and only their sums are held, so that memory follows the result.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, islice

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.notices import give, held_notices, read_as
from survnet.options import LogOptions
from survnet.reading.event_log.tables import good_rows, with_id_and_time, without_bad_quality
from survnet.tables.cells.columns import (
    SOURCE,
    Table,
    as_category,
    holds_any,
    is_state_word,
    name_key,
)
from survnet.tables.cells.dates import Clock, duration, holds_dates, names_zone
from survnet.tables.cells.faults import Outcome, checked
from survnet.tables.cells.frame_types import as_plain_frame
from survnet.tables.cells.ledger import Ledger
from survnet.tables.cells.placeholders import check_records
from survnet.tables.cells.preparing import filtered

CHUNK_ROWS = 500_000
# With no window given, more values than this are summarised, to about as many.
_MOST_VALUES = 2_000_000
_WINDOWS = {"1h": 3600, "4h": 14_400, "24h": 86_400, "168h": 604_800}
# Tags that are stamped within this share of their usual step are one reading.
_TOGETHER = 0.05
_GLANCE = 5000
_KEYS = ["asset", "tag", "at"]


class Chunks:
    """A file's frames, each with a guess at the number of all rows."""

    def __init__(self, pieces: Iterable[tuple[pd.DataFrame, float]]) -> None:
        rest = iter(pieces)
        opening = list(islice(rest, 1))
        if not opening:
            raise SurvnetError("The readings have no rows below their header. Check the file.")
        self.first = opening[0][0].head(_GLANCE).copy()
        self.pieces = chain(iter(opening), rest)


def _chunks(readings: pd.DataFrame | Chunks) -> Iterable[tuple[pd.DataFrame, float]]:
    if isinstance(readings, Chunks):
        return readings.pieces
    frame = as_plain_frame(readings)
    firsts = range(0, max(len(frame), 1), CHUNK_ROWS)
    return ((frame.iloc[first : first + CHUNK_ROWS], len(frame)) for first in firsts)


def _without_void(table: Table, rows: Flags, why: str) -> Table:
    table.ledger.void_values += int(rows.sum())
    return table.without(rows, why)


class _Sums:
    """Per asset, tag and time or window: the sum and the number of the values."""

    def __init__(self, options: LogOptions) -> None:
        self.options = options
        self.parts = list[pd.DataFrame]()
        self.assets = dict[str, int]()
        self.tags = dict[str, int]()
        self.worded = set[str]()
        self.dated = False
        self.zoned = False
        self.latest = -np.inf

    @property
    def window(self) -> float:
        if self.options.window is None:
            return 0.0
        unit = Clock.of(self.options).unit if self.dated else 1.0
        return duration("window", self.options.window, unit, dated=self.dated)

    @staticmethod
    def _numbered(labels: pd.Categorical, known: dict[str, int]) -> Ints:
        numbers = [known.setdefault(label, len(known)) for label in labels.categories]
        return np.array(numbers, np.int32)[labels.codes]

    def _times(self, table: Table) -> Floats:
        name = table.name(self.options.time)
        self.dated = holds_dates(table[name])
        if not self.dated:
            return table.numbers(name)
        self.zoned = bool(self.options.timezone) or names_zone(table[name])
        seconds = Clock.of(self.options).seconds([(table, name)])[0]
        table.check(name, np.isnan(seconds), "the time is blank. Fill it in.")
        check_records((table, name), seconds)
        return seconds

    def _with_values(self, table: Table) -> Table:
        """Without the rows that hold no reading."""
        options = self.options
        for column in options.quality:
            table = _without_void(
                table, ~good_rows(table, column, options), f"not good, by {column!r}"
            )
        if options.blank_codes:
            table = _without_void(
                table, holds_any(table[options.value], options.blank_codes), "a blank code"
            )
        table = table.without(table[options.value].isna().to_numpy(), "a blank value")
        values = table[options.value]
        if values.dtype.kind != "O":
            return table
        text = pd.to_numeric(values, errors="coerce").isna().to_numpy()
        words = as_category(values[text])
        state = np.zeros(len(table), bool)
        state[text] = np.array([*map(is_state_word, words.categories), True])[words.codes]
        tags = table.labels(options.tag)
        shares = pd.Series(text[~state]).groupby(np.asarray(tags[~state])).mean()
        self.worded |= set(shares.index[shares > 0.5]) - set(self.tags)
        worded = np.asarray(tags.isin(self.worded))
        table = table.without(worded, "its tag holds words, not numbers")
        return _without_void(table, state[~worded], "a state word")

    def _long(self, table: Table) -> pd.DataFrame:
        table.series_by = [self.options.tag]
        table = self._with_values(table)
        values = table.amounts(self.options.value)
        table = table.without(np.isnan(values), "its value is no number")
        rows = {
            "at": self._times(table),
            "value": values[~np.isnan(values)],
            "asset": self._numbered(table.labels(table.unit), self.assets),
            "tag": self._numbered(table.labels(self.options.tag), self.tags),
        }
        table.enter(len(table), "values")
        return pd.DataFrame(rows)

    def _wide(self, table: Table) -> pd.DataFrame:
        options = self.options
        table = without_bad_quality(table, options)
        own = (table.unit, options.time, *options.quality)
        parts = {name_key(part) for name in own for part in [name, *str(name).split("+")]}
        at = self._times(table)
        asset = self._numbered(table.labels(table.unit), self.assets)
        pieces = []
        for name in table.frame.columns:
            if name_key(name) not in parts and not holds_dates(table[name]):
                values = table.covariate(name, categorical=False, blank_codes=options.blank_codes)
                if isinstance(values, pd.Categorical):
                    self.worded.add(name)
                    continue
                tag = self.tags.setdefault(name, len(self.tags))
                pieces.append(pd.DataFrame({"at": at, "value": values, "asset": asset, "tag": tag}))
        if not pieces:
            raise SurvnetError(
                "The readings have no column of numbers to summarise. Leave out window."
            )
        table.enter(len(table), "values")
        return pd.concat(pieces).dropna()

    def rows(self, tables: dict[str, Table]) -> pd.DataFrame:
        table = with_id_and_time(filtered(tables["readings"], self.options), self.options)[0]
        return self._long(table) if self.options.tag else self._wide(table)

    def choose_window(self, rows: pd.DataFrame, total: float) -> None:
        if self.options.window is not None or total <= _MOST_VALUES or not self.dated:
            return
        needed = _usual_step(rows) * total / _MOST_VALUES
        window = next((name for name, size in _WINDOWS.items() if size >= needed), "168h")
        self.options = replace(self.options, window=window)
        read_as(
            "readings averaged",
            f"The readings are dense, so means over {window} are taken. To change it: --window.",
        )

    def add(self, rows: pd.DataFrame) -> None:
        self.latest = max(self.latest, rows["at"].max())
        if window := self.window:  # a window is known at its end
            rows["at"] = np.ceil(rows["at"] / window - 1e-9) * window
        self.parts.append(rows.groupby(_KEYS, sort=False)["value"].agg(["sum", "count"]))
        if len(self.parts) > 1 and sum(map(len, self.parts[1:])) > max(
            len(self.parts[0]), CHUNK_ROWS
        ):
            self.parts = [self._total()]

    def _total(self) -> pd.DataFrame:
        return pd.concat(self.parts).groupby(_KEYS, sort=False).sum()

    def table(self) -> pd.DataFrame:
        total = self._total().reset_index()
        if not self.window:
            if repeats := int((total["count"] > 1).sum()):
                read_as(
                    "readings merged",
                    f"{repeats:,} time(s) have several values of one tag, whose mean is taken.",
                )
            total["at"] = _gathered(total)
            total = total.groupby(_KEYS, as_index=False).sum()
        total["at"] = np.minimum(total["at"], self.latest)
        wide = total.assign(mean=total["sum"] / total["count"])
        wide = wide.pivot(index=["asset", "at"], columns="tag", values="mean")
        times = wide.index.get_level_values("at")
        if self.dated:
            times = pd.to_datetime((times * 1e6).astype(np.int64), unit="us", utc=self.zoned)
        assets = np.array(list(self.assets), object)[wide.index.get_level_values("asset")]
        columns = {
            tag: wide[number].to_numpy() for tag, number in self.tags.items() if number in wide
        }
        return pd.DataFrame({str(self.options.unit): assets, self.options.time: times} | columns)


def _usual_step(rows: pd.DataFrame) -> float:
    """Of the tag that is read most often."""
    rows = rows.sort_values(_KEYS)
    steps = rows["at"].diff().where((rows["asset"].diff() == 0) & (rows["tag"].diff() == 0))
    return float(np.nan_to_num(steps[steps > 0].groupby(rows["tag"]).median().min()))


def _gathered(rows: pd.DataFrame) -> Floats:
    """Each time as the latest of those that come together with it, so that nothing looks ahead."""
    reach = _TOGETHER * _usual_step(rows)
    ordered = rows.sort_values(["asset", "at"])
    group = ((ordered["asset"].diff() != 0) | (ordered["at"].diff() > reach)).cumsum()
    first, last = (ordered["at"].groupby(group).transform(end) for end in ("min", "max"))
    return last.where(last - first <= 5 * reach, ordered["at"]).sort_index().to_numpy()


def condensed(
    readings: pd.DataFrame | Chunks, options: LogOptions
) -> Outcome[tuple[pd.DataFrame, LogOptions]]:
    """One row per asset and time, with a column for each tag; and the options with their window."""
    if (options.tag is None) != (options.value is None):
        raise SurvnetError(
            "Give both tag, the column of sensors' names, and value, that of readings."
        )
    sums = _Sums(options)
    ledger = Ledger()
    rejected = []
    file = "readings"
    with held_notices() as notices:
        for frame, total in _chunks(readings):
            file = frame.attrs.get(SOURCE, file)
            outcome = checked(sums.rows, {"readings": frame}, sums.options)
            ledger.add(outcome.ledger)
            rejected += outcome.rejected
            # What one chunk has settled, such as the order of day and month, holds for the next.
            sums.options = replace(sums.options, conventions=ledger.conventions)
            if not sums.parts:
                sums.choose_window(outcome.result, total)
            sums.add(outcome.result)
        table = sums.table()
    give(*list(dict.fromkeys(notices))[:10])
    if sums.worded:
        read_as(
            "worded tags",
            f"Words cannot be summarised, so {listing(sorted(sums.worded))} is left out.",
        )
    if blanks := ledger.void_values:
        read_as(
            "bad readings",
            f"{blanks:,} value(s) are state words, blank codes or not marked as good; left out.",
        )
    window = sums.options.window
    table.attrs[SOURCE] = f"{file}, " + (
        "a column per tag" if window is None else f"as means over {window}"
    )
    return Outcome((table, sums.options), ledger, rejected)
