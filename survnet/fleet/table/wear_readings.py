"""A fleet's readings of one measure of wear, beside its limit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.traits import changing_covariates
from survnet.tables.cells.columns import match_name


def numbers_of(fleet: Fleet, name: str) -> Floats:
    values = fleet.covariates[match_name(name, list(fleet.covariates), "covariate")]
    if isinstance(values, pd.Categorical):
        raise SurvnetError(f"Column {name!r} holds text, where wear and its limit must be numbers.")
    return values


def stated_limit(fleet: Fleet) -> tuple[str, float | str] | None:
    """The reading and its limit, from the option `limit` with which the fleet was read."""
    stated = fleet.columns.described.limit
    if stated is None:
        return None
    reading, _, text = (part.strip() for part in str(stated).rpartition("="))
    known = list(fleet.covariates)
    limit: float | str
    try:
        limit = float(
            text.replace(",", ".")
            if text.count(",") == 1 and len(text.split(",")[1]) != 3
            else text
        )
    except ValueError:
        limit = match_name(text, known, "covariate")
    if reading:
        return match_name(reading, known, "covariate"), limit
    numeric = [
        name
        for name in known
        if name != limit and not isinstance(fleet.covariates[name], pd.Categorical)
    ]
    readings = [name for name in changing_covariates(fleet) if name in numeric] or numeric
    if len(readings) != 1:
        raise SurvnetError(
            f"Say which reading has the limit, as in --limit {(readings or ['wall'])[0]}={text}. "
            f"There are {listing(readings) or 'none'}."
        )
    return readings[0], limit


@dataclass(frozen=True)
class WearReadings:
    rows: Ints
    unit: Ints
    age: Floats
    value: Floats
    open_rows: bool
    """Whether a reading is taken at its row's start, or else at its stop."""

    @classmethod
    def of(cls, fleet: Fleet, name: str, latest: Floats | None = None) -> Self:
        """`latest` has each unit's reading from before these rows, if any."""
        values = numbers_of(fleet, name)
        open_rows = fleet.known_at_start and bool(fleet.columns.start)
        if open_rows:  # a value that is repeated may be the same reading
            before = np.roll(values, 1)
            before[fleet.first] = np.nan if latest is None else latest
            is_new = (values != before) | (fleet.opens_with_reading & ~fleet.opens_run)
        else:
            is_new = (
                np.ones(len(fleet), bool) if fleet.goes_on is None else ~np.roll(fleet.goes_on, -1)
            )
        rows = np.flatnonzero(is_new & ~np.isnan(values))
        age = (fleet.start if open_rows else fleet.stop)[rows]
        return cls(rows, fleet.codes[rows], age, values[rows], open_rows)

    def __getitem__(self, kept: Flags) -> Self:
        names = ("rows", "unit", "age", "value")
        return replace(self, **{name: getattr(self, name)[kept] for name in names})

    @property
    def is_first(self) -> Flags:
        return np.diff(self.unit, prepend=-1) > 0


def limits_by_row(fleet: Fleet, limit: float | str, otherwise: Floats | float = np.nan) -> Floats:
    """A blank takes its unit's limit before, and `otherwise` that which is given per unit."""
    if not isinstance(limit, str):
        return np.full(len(fleet), limit, float)
    known = pd.Series(numbers_of(fleet, limit)).groupby(fleet.codes).ffill().to_numpy()
    return np.where(np.isnan(known), np.broadcast_to(otherwise, fleet.n_units)[fleet.codes], known)


def with_crossings(fleet: Fleet, reading: str, limit: float | str) -> Fleet:
    """Each life fails where a line between two of its readings first reaches the limit."""
    read = WearReadings.of(fleet, reading)
    beyond = read.value - limits_by_row(fleet, limit)[read.rows]
    if np.isnan(beyond).all():
        return fleet
    beyond *= -np.sign(np.nanmedian(beyond[read.is_first]))
    crosses = np.flatnonzero((beyond >= 0) & (np.roll(beyond, 1) < 0) & ~read.is_first)
    crosses = crosses[np.diff(read.unit[crosses], prepend=-1) > 0]
    if not read.open_rows:  # the log's own failure stands
        crosses = crosses[~fleet.event[read.rows[crosses]]]
    back = beyond[crosses] / (beyond[crosses] - beyond[crosses - 1])
    age = np.full(fleet.n_units, np.inf)
    age[read.unit[crosses]] = read.age[crosses] - back * (read.age[crosses] - read.age[crosses - 1])
    crossed = np.isfinite(age)
    kept = fleet.take(fleet.start < age[fleet.codes])
    event = kept.event.copy()
    event[kept.last[crossed]] = True
    mode = kept.mode
    if mode is not None:
        mode = pd.Categorical(
            pd.Series(mode).astype(object).mask(event & ~kept.event, f"{reading} at its limit")
        )
    return replace(
        kept,
        stop=np.minimum(kept.stop, age[kept.codes]),
        event=event,
        mode=mode,
        ended=np.where(crossed, Ending.FAILURE, fleet.endings),
    )
