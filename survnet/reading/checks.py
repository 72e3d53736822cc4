"""The checks of sense that every reading must pass, whoever described it.

One that fails is a doubt where the user has stated the point. Otherwise the reading is not used.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError, as_flags, listing
from survnet.fleet.records import Records
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    ids_of,
    is_text,
    is_whole,
    labels_of,
    taken_by,
)
from survnet.reading.columns.hints import suggests
from survnet.reading.frames import Frames
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import LIKE_SHEETS, SOURCE, Table, as_list, name_key
from survnet.tables.cells.date_numbers import mostly_years
from survnet.tables.cells.dates import holds_dates, looks_like_date
from survnet.tables.cells.preparing import found_in, parts_of
from survnet.tables.formats.locations import split_member

# The first rows of a table are enough to see a pattern in, and it takes so many to make one.
_SAMPLE, _FEWEST = 5000, 10
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Nonsense:
    text: str
    points: tuple[str, ...]
    """The options that would settle it."""
    hint: dict[str, Any] = field(default_factory=dict)
    """What the rows rather seem to be."""


class Senseless(SurvnetError):
    """A reading that fails a check, on a point that nobody has stated."""

    def __init__(self, nonsense: Nonsense) -> None:
        super().__init__(nonsense.text)
        self.nonsense = nonsense


@dataclass(frozen=True)
class Described:
    files: Inputs
    frames: Frames
    options: dict[str, Any]

    @cached_property
    def main(self) -> Table:
        return Table(self.frames.all[0].iloc[:_SAMPLE])

    def column(self, *options: str) -> pd.Series | None:
        """The main table's own column that one of these options names."""
        name = found_in(
            self.main,
            *(own for key in options if isinstance(own := self.options.get(key), str) and own),
        )
        return self.main[name] if name and self.main.has(name) else None

    @property
    def is_log(self) -> bool:
        return self.frames.readings is None

    @cached_property
    def ids(self) -> pd.Series | None:
        name = found_in(self.main, self.options.get("unit"), self.options.get("log_unit"))
        try:
            return None if name is None else ids_of(self.main.frame, name)
        except SurvnetError:  # a blank id is reported with its row
            return None

    @cached_property
    def spare(self) -> list[Any]:
        """The main table's columns that play no part."""
        return list(
            self.main.frame.columns.difference(taken_by(self.options, self.main.frame), sort=False)
        )


def sheets_left_unread(files: Inputs, frames: Frames) -> Iterator[tuple[str, list[str]]]:
    """Each workbook of which one sheet was taken unasked, with all its sheets that are alike."""
    names = [name for name in files.all if isinstance(name, str)]
    named = {split_member(name) for name in names}
    for frame in frames.all:
        for name in names if len(frame.attrs.get(LIKE_SHEETS, ())) > 1 else ():
            path = split_member(name)[0]
            sheets = [own for own in frame.attrs[LIKE_SHEETS] if (path, own) not in named]
            if (
                path.name == frame.attrs[SOURCE]
                and (path, None) in named
                and name == str(path)
                and len(sheets) > 1
            ):
                yield name, sheets


def _more_sheets(records: Described) -> Nonsense | None:
    for name, sheets in sheets_left_unread(records.files, records.frames):
        text = (
            f"Only the sheet {sheets[0]!r} of {name} is read, but its columns are in "
            f"{listing(sheets[1:], 4)} too. To read them all, name it as '{name}#*'; or one, as "
            f"'{name}#{sheets[0]}'."
        )
        return Nonsense(text, ("sheet",))
    return None


def are_two_logs(frames: Frames) -> bool:
    """Whether the table that stands for readings has the very columns of a log beside it."""
    names = [set(map(name_key, log.columns)) for log in frames.logs["log"]]
    return frames.readings is not None and set(map(name_key, frames.readings.columns)) in names


def _log_as_readings(records: Described) -> Nonsense | None:
    if not are_two_logs(records.frames):
        return None
    text = (
        f"{records.main.file or 'The main table'} is read as readings, but has the columns of the "
        "log. If it is another part of that log, give it with --log too."
    )
    return Nonsense(text, ("layout",))


def _months_as_columns(records: Described) -> Nonsense | None:
    names = map(str, records.main.frame.columns)
    months = [
        name
        for name in names
        if looks_like_date(name)
        or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|[A-Za-z]{3}[- ]\d{2,4}", name)
    ]
    if len(months) < 4:
        return None
    text = (
        f"The columns {listing(months, 3)} are named for dates, as in a chart of warranty returns, "
        "which survnet does not read. Lay it out with a row for each group of units: its `count`, "
        "the ages `last_ok` and `time` between which it failed or was last seen, and a status."
    )
    return Nonsense(text, ("layout",))


def _no_shared_ids(records: Described) -> Nonsense | None:
    options = records.options
    ids = []
    for frame in records.frames.all if len(records.frames.all) > 1 else ():
        table = Table(frame)
        keys = (
            ("log_unit", "unit")
            if any(frame is log for log in records.frames.entries)
            else ("unit", "log_unit")
        )
        name = found_in(table, *(options.get(key) or None for key in keys))
        if name is not None and table.has(name):
            ids.append((table, name))
    # A register may list only the survivors, and one week's log only assets that are new.
    if (
        len(ids) < 2
        or options.get("layout") == "lives"
        or options.get("tag")
        or options.get("window")
    ):
        return None
    (one, name), (other, own) = ids[0], ids[-1]
    logs = [
        frame
        for frame in (one.frame, other.frame)
        if any(frame is log for log in records.frames.entries)
    ]
    if len(logs) == 2 or labels_of(one[name]) & labels_of(other[own]):
        return None
    text = (
        f"No id in {name!r} of {one.file or 'the table'} is in {own!r} of "
        f"{other.file or 'the other table'}, so the two are not joined. Name the column of ids in "
        "each, with --unit and --log-unit."
    )
    return Nonsense(text, ("unit",) if name_key(name) == name_key(own) else ("unit", "log_unit"))


def _year_as_age(records: Described) -> Nonsense | None:
    options = records.options
    if options.get("date_numbers") or options.get("installed"):
        return None
    for point in ("time", "start", "last_ok"):
        values = records.column(point)
        if (
            values is not None
            and mostly_years(values)
            and (
                suggests(values.name, hints.CALENDAR)
                or (len(values) >= 3 * _FEWEST and values.min() >= 1900)
            )
        ):
            text = (
                f"Column {values.name!r} holds calendar years, such as {values.median():.0f}, "
                "which are no ages. Name a column of dates with --time; or, for lives from one "
                "year to another, the later with --time and the earlier with --installed."
            )
            return Nonsense(text, (point,))
    return None


def _counter_as_age(records: Described) -> Nonsense | None:
    last_ok, time = records.column("last_ok"), records.column("time")
    if (
        last_ok is None
        or time is None
        or len(time) < _FEWEST
        or not (is_whole(last_ok) and is_whole(time))
    ):
        return None
    if (last_ok.diff() == 1).mean() < 0.7 or (time - last_ok).nunique() <= 3:
        return None
    text = (
        f"Column {last_ok.name!r} goes up by one from row to row, so it numbers the rows, and is "
        "not the age at which a unit was last seen working."
    )
    return Nonsense(text, ("last_ok",))


def _leave_gaps(start: Floats, end: Floats, ids: Any) -> bool:
    """Whether most of each asset's record lies between these spans, as it does between stops."""
    spans = pd.DataFrame({"start": start, "end": end, "lasted": end - start}).dropna().groupby(ids)
    covered, recorded = (
        spans["lasted"].sum().sum(),
        (spans["end"].max() - spans["start"].min()).sum(),
    )
    return bool(spans.size().sum() >= _FEWEST and 0 < covered < 0.5 * recorded)


def _is_length_of_stops(records: Described, time: pd.Series) -> bool:
    """By its name, or since it runs from one date to another with most of the calendar between."""
    options, main = records.options, records.main
    ids = records.column("unit")
    ids = pd.Series(np.zeros(len(main)) if ids is None or ids.is_unique else ids.to_numpy())
    if holds_dates(time):
        began = records.column("installed")
        is_span = began is not None and holds_dates(began) and options.get("layout") == "lives"
        return is_span and _leave_gaps(as_seconds(began, options), as_seconds(time, options), ids)
    if suggests(time.name, hints.STOP_LENGTH):
        return True
    dates = [name for name in records.spare if holds_dates(main[name])][:4]
    seconds = [as_seconds(main[name], options) for name in dates if len(dates) > 1]
    ages = pd.Series(as_seconds(time, options))
    for start, end in permutations(seconds, 2):
        lasted = pd.Series(end - start).where(ages.notna())
        varies = lasted.nunique() > 2 and ages[lasted.notna()].nunique() > 2
        if varies and lasted.corr(ages) > 0.99 and _leave_gaps(start, end, ids):
            return True
    return False


def _stop_as_age(records: Described) -> Nonsense | None:
    time = records.column("time")
    if time is None or not _is_length_of_stops(records, time):
        return None
    text = (
        f"By {time.name!r}, a life would last as long as a stop or a work order does. If each row "
        "is one of those, add --layout log, and name the date of its start with --time."
    )
    return Nonsense(text, ("time",), {"layout": "log"})


def _time_stands_still(records: Described) -> Nonsense | None:
    options, ids = records.options, records.ids
    parts = parts_of(options.get("time"), records.main.frame.columns)
    if (
        ids is None
        or not parts
        or options.get("layout") == "lives"
        or any(map(options.get, ("start", "gaps", "tag")))
    ):
        return None
    times = pd.DataFrame(
        {number: records.main[part].to_numpy() for number, part in enumerate(parts)}
    )
    units = times.groupby(ids.to_numpy())
    distinct = units.nunique().max(axis=1)[units.size() > 1]
    is_trait = len(distinct) >= _FEWEST / 2 and (distinct <= 1).mean() >= _NEARLY_ALL
    is_batch = records.is_log and _FEWEST * len(times.drop_duplicates()) <= min(len(times), 50)
    if not (is_trait or is_batch):
        return None
    text = (
        f"Column {options['time']!r} hardly changes among the rows of one {ids.name!r}, so it "
        "is not their time. Name that with --time, or another id with --unit."
    )
    return Nonsense(text, ("time",))


def _starts_and_ends(records: Described) -> Nonsense | None:
    options, time = records.options, records.column("time")
    kinds = records.column("action", "event")
    if kinds is not None:
        is_all = set(map(name_key, labels_of(kinds))) <= set(
            map(name_key, as_list(options.get("failure_codes", ())))
        )
        names, point = [kinds.name] * is_all, "failure_codes"
    else:
        is_all = records.is_log or bool(options.get("all_failed"))
        names, point = records.spare * is_all, "action" if records.is_log else "all_failed"
    for name in names if time is not None else ():
        values = records.main[name]
        if is_text(values) and values.nunique() == 2:
            order = np.argsort(as_seconds(time, options), kind="stable")
            words = pd.Series(values.to_numpy()[order])
            ids = np.zeros(len(order)) if records.ids is None else records.ids.to_numpy()[order]
            before = words.groupby(ids).shift().dropna()
            if len(before) >= 2 * _FEWEST and (before != words[before.index]).mean() > _NEARLY_ALL:
                text = (
                    f"Every row counts as a failure, but {listing(words.dropna().unique())} take "
                    f"turns in {name!r}, as the start and the end of a stop do. If so, add "
                    f"{as_flags({'action': name})}, and name the ends with --restored-codes."
                )
                return Nonsense(text, (point,), {"layout": "log", "action": name})
    return None


def _counts_as_lives(records: Described) -> Nonsense | None:
    if records.options.get("event") or records.options.get("count") or records.options.get("limit"):
        return None
    for name in records.spare if len(records.frames.all) == 1 else ():
        values = records.main[name]
        is_count = suggests(name, hints.FAILURE_COUNT) and is_whole(values) and values.max() > 1
        if is_count and (records.ids is None or records.ids.is_unique):
            text = (
                f"Column {name!r} seems to count each asset's failures, so a row is not one life. "
                f"If so, add --layout counts {as_flags({'count': name})}, and name the time in "
                "which they came with --exposure."
            )
            return Nonsense(text, ("layout",), {"layout": "counts", "count": name})
    return None


def _inspection_as_failure(records: Described) -> Nonsense | None:
    options, time = records.options, records.column("time")
    if time is None or not options.get("event") or options.get("last_ok") or options.get("limit"):
        return None
    if options.get("layout") == "inspections" or not suggests(time.name, hints.INSPECTION):
        return None
    text = (
        f"Each failure is taken to have come at {time.name!r}. If it was only found then, and came "
        "at some time before, add --layout inspections."
    )
    return Nonsense(text, ("layout",), {"layout": "inspections"})


def _one_start_for_all(records: Described) -> Nonsense | None:
    """Lives that all count from one date may have starts of their own, or be one machine's log."""
    options = records.options
    if (
        records.is_log
        or not options.get("installed")
        or any(Table(own).has(options["installed"]) for own in records.frames.all)
    ):
        return None
    for name in records.spare:
        if mostly_years(records.main[name]) and suggests(
            name, (*hints.INSTALLED, *hints.BEGINNING, *hints.CALENDAR)
        ):
            text = (
                f"All ages count from {options['installed']}, although {name!r} holds years. If "
                f"they count from those, add {as_flags({'installed': name})}."
            )
            return Nonsense(text, ("installed",))
    status = records.column("event")
    is_repaired = status is not None and "repair" in map(name_key, labels_of(status))
    is_priced = any(suggests(name, hints.COST) for name in records.spare)
    if records.ids is None and (
        is_repaired or (is_priced and (status is None or status.nunique() == 1))
    ):
        text = (
            "Each row is taken as the life of another unit, but the rows have no ids and read like "
            "repairs. If they are the repairs of one machine, add --layout log."
        )
        return Nonsense(text, ("layout",), {"layout": "log"})
    return None


def _one_age_for_all(records: Described, fleet: Records) -> Nonsense | None:
    ages = fleet.stop[fleet.event][:_SAMPLE]
    if (
        len(fleet) > fleet.n_units
        or len(np.unique(ages)) < 6
        or np.std(ages) >= 0.02 * np.mean(ages)
    ):
        return None
    text = (
        f"By {records.options.get('time')!r}, every unit would fail at nearly one age, "
        f"{np.mean(ages):.4g}, so that is no age. Name the time with --time, and any start with "
        "--installed."
    )
    return Nonsense(text, ("time",))


def _only_the_failed(records: Described, fleet: Records) -> Nonsense | None:
    """Where most assets failed just once and none never, the many that did not fail are missing."""
    if (
        len(records.frames.all) > len(records.frames.entries)
        or fleet.assets is None
        or records.options.get("fleet_size")
    ):
        return None
    failures = np.bincount(pd.factorize(fleet.assets)[0][fleet.codes], fleet.event)
    # Of Poisson counts without their zeros, so many are 1 where half of all are 0.
    if (
        len(failures) < _FEWEST
        or (failures == 0).mean() > 1 - _NEARLY_ALL
        or (failures == 1).mean() < 0.69
    ):
        return None
    text = (
        f"Of the {len(failures):,} assets in the log, {(failures == 1).sum():,} have failed just "
        "once, so it seems to name only those that failed. The rate of failure is then far too "
        "high. State how many assets there are, with --fleet-size."
    )
    return Nonsense(text, ("fleet_size",))


_OF_TABLES = (
    _more_sheets,
    _log_as_readings,
    _months_as_columns,
    _no_shared_ids,
    _year_as_age,
    _counter_as_age,
    _stop_as_age,
    _time_stands_still,
    _starts_and_ends,
    _counts_as_lives,
    _inspection_as_failure,
    _one_start_for_all,
)
_OF_FLEETS = (_one_age_for_all, _only_the_failed)


def nonsense_in_tables(records: Described) -> list[Nonsense]:
    return [found for check in _OF_TABLES if records.frames.all and (found := check(records))]


def nonsense_in_fleet(records: Described, fleet: Records) -> list[Nonsense]:
    return [found for check in _OF_FLEETS if (found := check(records, fleet))]
