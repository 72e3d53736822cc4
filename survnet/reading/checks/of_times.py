"""Checks that the column of times holds ages or dates of events."""

from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.fleet.records import Records
from survnet.reading.checks.nonsense import FEWEST, NEARLY_ALL, SAMPLE, Described, Nonsense
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    is_whole,
)
from survnet.reading.columns.hints import suggests
from survnet.tables.cells.date_numbers import mostly_years
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import parts_of


def year_as_age(records: Described) -> Nonsense | None:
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
                or (len(values) >= FEWEST and values.min() >= 1900)
            )
        ):
            text = (
                f"Column {values.name!r} holds calendar years, such as {values.median():.0f}, "
                "which are no ages. Name a column of dates with --time; or, for lives from one "
                "year to another, the later with --time and the earlier with --installed."
            )
            return Nonsense(text, (point,))
    return None


def day_of_the_month(records: Described) -> Nonsense | None:
    time = records.column("time")
    if not records.is_log or time is None or len(time) < FEWEST or not is_whole(time):
        return None
    years = [name for name in records.spare if mostly_years(records.main[name])]
    if not years or not time.between(1, 31).all():
        return None
    text = (
        f"Column {time.name!r} seems to be only a part of a date, whose year is in {years[0]!r}. "
        "If so, name all the parts, as in --time year+month+day."
    )
    return Nonsense(text, ("time",))


def counter_as_age(records: Described) -> Nonsense | None:
    last_ok, time = records.column("last_ok"), records.column("time")
    if (
        last_ok is None
        or time is None
        or len(time) < FEWEST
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
    return bool(spans.size().sum() >= FEWEST and 0 < covered < 0.5 * recorded)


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


def stop_as_age(records: Described) -> Nonsense | None:
    time = records.column("time")
    if time is None or not _is_length_of_stops(records, time):
        return None
    text = (
        f"By {time.name!r}, a life would last as long as a stop or a work order does. If each row "
        "is one of those, add --layout log, and name the date of its start with --time."
    )
    return Nonsense(text, ("time",), {"layout": "log"})


def time_stands_still(records: Described) -> Nonsense | None:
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
    is_trait = len(distinct) >= FEWEST / 2 and (distinct <= 1).mean() >= NEARLY_ALL
    is_batch = records.is_log and FEWEST * len(times.drop_duplicates()) <= min(len(times), 50)
    if not (is_trait or is_batch):
        return None
    text = (
        f"Column {options['time']!r} hardly changes among the rows of one {ids.name!r}, so it "
        "is not their time. Name that with --time, or another id with --unit."
    )
    return Nonsense(text, ("time",))


def one_age_for_all(records: Described, fleet: Records) -> Nonsense | None:
    ages = fleet.stop[fleet.event][:SAMPLE]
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
