"""The covariates of a join: readings, the register's traits, and counts of alarms."""

from typing import Any

import pandas as pd

from survnet.notices import read_as
from survnet.options import LogOptions
from survnet.reading.event_log.events import Events
from survnet.reading.event_log.log import COUNT
from survnet.tables.cells.columns import Table, as_list, match_name, name_key
from survnet.tables.cells.dates import holds_dates

_MOST_ALARM_CODES = 30


def _alarm_codes(events: Events, owned: list[Any], options: LogOptions) -> list[str]:
    """The commonest, or those asked for. A code that this export lacks has a count of 0."""
    if options.covariates is not None:
        wanted = [str(name) for name in as_list(options.covariates)]
        counts = [name for name in wanted if name.endswith(COUNT) and name not in owned]
        return [name.removesuffix(COUNT) for name in counts]
    common = pd.Series(events.word[events.is_alarm]).value_counts().index
    if len(common) > _MOST_ALARM_CODES:
        read_as(
            "alarm codes",
            f"Of {len(common):,} alarm codes, the {_MOST_ALARM_CODES} commonest are counted.",
        )
    return sorted(common[:_MOST_ALARM_CODES])


def read_covariates(
    tables: dict[str, Table], events: Events, options: LogOptions
) -> tuple[dict[str, dict[str, Any]], list[str]]:
    """By table and name; and the alarm codes that are counted."""
    named: tuple[Any, ...] = (
        options.unit,
        options.time,
        options.installed,
        options.removed,
        *options.quality,
    )
    named += (options.observed_from, options.observed_until, options.log_unit)
    named += (options.action,) if options.layout == "states" else ()
    parts = {name_key(part) for name in named for part in [name, *str(name).split("+")]}
    owners: dict[Any, str] = {}
    for key in ("assets", "readings"):
        for name in tables[key].frame.columns if key in tables else ():
            if name_key(name) not in parts and not holds_dates(tables[key][name]):
                owners[name] = key
    names = list(owners)
    codes = _alarm_codes(events, names, options)
    if options.covariates is not None:
        wanted = [
            name
            for name in as_list(options.covariates)
            if name not in [code + COUNT for code in codes]
        ]
        names = [match_name(name, names, "covariate") for name in wanted]
    texts = set(map(name_key, options.categorical))
    found: dict[str, dict[str, Any]] = {"readings": {}, "assets": {}}
    for name in names:
        found[owners[name]][str(name)] = tables[owners[name]].covariate(
            name, categorical=name_key(name) in texts, blank_codes=options.blank_codes
        )
    return found, codes
