"""Inspections: a row is a check of a unit, which was found working or failed."""

from dataclasses import replace

import numpy as np

from survnet.fleet.records import Ending, Records
from survnet.reading.from_table.layouts import numbered_lives
from survnet.tables.cells.columns import as_category


def lives_of_inspections(checks: Records) -> Records:
    """`checks` has a row from each check to the next.

    A failure lies within its row. A unit that is checked again was put right, and is new from then.
    """
    first, last = np.flatnonzero(checks.opens_run), np.flatnonzero(checks.closes_run)
    unit = checks.codes[last]
    is_later = np.diff(unit, prepend=-1) == 0
    began = np.where(is_later, checks.start[first], 0.0)
    failed = checks.event[last]
    stop = checks.stop[last] - began
    ids = checks.units[unit]
    oldest = checks.oldest_entry
    return replace(
        checks.take(last),
        units=numbered_lives(as_category(ids)) if is_later.any() else ids,
        assets=ids if is_later.any() else checks.assets,
        codes=np.arange(len(last)),
        start=checks.start[first] - began,
        stop=stop,
        last_ok=np.where(failed, checks.start[last] - began, stop) if failed.any() else None,
        covariates={name: values[first] for name, values in checks.covariates.items()},
        known_at_start=True,
        ended=np.where(failed, Ending.FAILURE, checks.endings[unit]),
        born=None if checks.born is None else checks.born[unit] + began,
        oldest_entry=None if oldest is None else np.where(is_later, np.nan, oldest[unit]),
    )
