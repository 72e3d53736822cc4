"""Checks that the rows are what they are taken for."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags
from survnet.errors import as_flags, listing
from survnet.fleet.records import Records
from survnet.reading.checks.nonsense import FEWEST, NEARLY_ALL, Described, Nonsense
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    is_text,
    is_whole,
    labels_of,
)
from survnet.reading.columns.hints import suggests
from survnet.reading.event_log.entries import mean_failure
from survnet.tables.cells.columns import Table, as_list, name_key
from survnet.tables.cells.date_numbers import mostly_years


def are_failures(records: Described) -> Flags:
    """Of a log's entries. With no column of work, all are."""
    if (work := records.column("action", "event")) is None:
        return np.ones(len(records.main), bool)
    return mean_failure(work, records.options)


def _take_turns(records: Described, name: Any) -> list[Any]:
    """Its two words, the earlier first, if they alternate in each asset's rows, and the two rows
    of a pair are on one kind of work."""
    values, time = records.main[name], records.column("time")
    if time is None or not is_text(values) or values.nunique() != 2:
        return []
    order = np.argsort(as_seconds(time, records.options), kind="stable")
    words = pd.Series(values.to_numpy()[order])
    ids = np.zeros(len(order)) if records.ids is None else records.ids.to_numpy()[order]
    before = words.groupby(ids).shift().dropna()
    alternate = len(before) >= 2 * FEWEST and (before != words[before.index]).mean() > NEARLY_ALL
    if not alternate:
        return []
    first, second = words.dropna().unique()
    fails = pd.Series(are_failures(records)[order])
    differs = fails.groupby(ids).shift().ne(fails)[before.index][before == first]
    return [first, second] if differs.mean() < 1 - NEARLY_ALL else []


def starts_and_ends(records: Described) -> Nonsense | None:
    options, kinds = records.options, records.column("action", "event")
    if kinds is not None:
        failures = set(map(name_key, as_list(options.get("failure_codes", ()))))
        is_all = set(map(name_key, labels_of(kinds))) <= failures
        names, point = [kinds.name] * is_all, "failure_codes"
    else:
        is_all = records.is_log or bool(options.get("all_failed"))
        names, point = records.unfiltered * is_all, "action" if records.is_log else "all_failed"
    for name in names:
        if words := _take_turns(records, name):
            text = (
                f"Every row counts as a failure, but {listing(words)} take turns in {name!r}, as "
                f"the start and the end of a stop do. If so, add {as_flags({'action': name})}, and "
                "name the ends with --restored-codes."
            )
            return Nonsense(text, (point,), {"layout": "log", "action": name})
    return None


def column_of_turns(records: Described) -> tuple[Any, list[Any]] | None:
    """In a log whose kinds of work are in another column, one that marks starts and ends."""
    options = records.options
    if not records.is_log or not options.get("action") or options.get("restored_codes"):
        return None
    found = ((name, _take_turns(records, name)) for name in records.unfiltered)
    return next(((name, words) for name, words in found if words), None)


def entries_come_twice(records: Described) -> Nonsense | None:
    if (found := column_of_turns(records)) is None:
        return None
    name, words = found
    text = (
        f"{listing(words)} take turns in {name!r}, as the start and the end of a stop do, so each "
        f"stop may count twice. If so, add {as_flags({'keep': f'{name}={words[0]}'})}."
    )
    return Nonsense(text, ("keep",))


def counts_as_lives(records: Described) -> Nonsense | None:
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


def lives_as_log(records: Described) -> Nonsense | None:
    """The fleet's size makes a log of a table, in which the survivors' own ages would be lost."""
    ids = records.ids
    if not records.is_log or not records.options.get("fleet_size") or ids is None:
        return None
    if len(ids) < FEWEST or not ids.is_unique or are_failures(records).all():
        return None
    text = (
        f"Each {ids.name!r} has one row, and some of those are no failure, so a row seems to be a "
        "life and not an entry in a log. If so, leave out --fleet-size, and count any further "
        "units that have not failed with --survivors."
    )
    return Nonsense(text, ("layout", "survivors"), {"layout": "lives"})


def inspection_as_failure(records: Described) -> Nonsense | None:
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


def one_start_for_all(records: Described) -> Nonsense | None:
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


def only_the_failed(records: Described, fleet: Records) -> Nonsense | None:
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
        len(failures) < FEWEST
        or (failures == 0).mean() > 1 - NEARLY_ALL
        or (failures == 1).mean() < 0.69
    ):
        return None
    text = (
        f"Of the {len(failures):,} assets in the log, {(failures == 1).sum():,} have failed just "
        "once, so it seems to name only those that failed. The rate of failure is then far too "
        "high. State how many assets there are, with --fleet-size."
    )
    return Nonsense(text, ("fleet_size",))
