"""Start-stop rows as the readers build them, and how each life ended."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.assumptions import Assumptions
from survnet.options import Columns
from survnet.tables.cells.columns import as_label, pick
from survnet.tables.cells.ledger import Ledger

PER_UNIT = ("units", "assets", "born", "oldest_entry", "succeeded")
AT_THE_STOP = ("event", "price", "downtime", "mode")
PER_ROW = ("start", "stop", "weight", "strata", "last_ok", "goes_on", *AT_THE_STOP)


class Ending(IntEnum):
    RUNNING = 0
    FAILURE = 1
    RENEWAL = 2
    """Planned."""
    REMOVAL = 3
    """It left service, or its record stopped, for any other reason."""
    OTHER_MODE = 4
    """It failed, in a mode that is not counted."""


def ending_codes(failed: Flags, renewed: Flags, removed: Flags) -> Ints:
    """One `Ending` each. A failure outranks a renewal, and a renewal a removal."""
    kinds = [Ending.FAILURE, Ending.RENEWAL, Ending.REMOVAL]
    return np.select([failed, renewed, removed], kinds, Ending.RUNNING).astype(np.int8)


@dataclass(frozen=True, eq=False, repr=False)
class Records:
    """The content of a `Fleet`. Rows are sorted by unit, then time."""

    columns: Columns
    units: Array
    """The ids, one per unit."""
    codes: Ints
    """Each row's position in `units`."""
    start: Floats
    stop: Floats
    event: Flags
    weight: Floats
    covariates: dict[str, Any] = field(default_factory=dict)
    """Per name: floats (NaN for a blank) or a pandas Categorical."""
    strata: pd.Categorical | None = None
    last_ok: Floats | None = None
    """A failure lies in (last_ok, stop]. None when every failure time is exact."""
    known_at_start: bool = True
    """False when a row's covariates are a reading that was only taken at its stop."""
    assets: Array | None = None
    """Per unit, the asset that it is one life of. Splits keep an asset's lives together."""
    ended: Ints | None = None
    """Per unit, its `Ending`, where the records say more than whether it failed."""
    born: Floats | None = None
    """Per unit of a dated fleet, the date of its age 0, in time units since 1970."""
    goes_on: Flags | None = None
    """Per row of a fleet that was cut, whether it is a later piece of a row."""
    price: Floats | None = None
    """Per row, of the failure or job at its stop; NaN where there is none."""
    downtime: Floats | None = None
    """Per row, how long that kept the asset out of service; NaN where that is not known."""
    mode: pd.Categorical | None = None
    """Per row, how it failed; missing where it did not."""
    oldest_entry: Floats | None = None
    """Per unit whose age at entry is not known, the most that it can be; NaN for the others."""
    succeeded: Flags | None = None
    """Per unit, whether a new life follows it that is too young to have a row."""
    watch: pd.DataFrame | None = None
    """By asset of a log: when its window `opens` and `closes`, `in_service`, the `basis`, and
    how long it was still `down` as the window opened."""
    set_aside: dict[str, Any] = field(default_factory=dict)
    """Columns like the covariates, from which nothing may be learnt."""
    ledger: Ledger = field(default_factory=Ledger)
    pools_categories: bool = False
    """Models make do, with a notice, where they would refuse: they pool its rare and unseen
    categories, and do without units that start past their limit of wear."""
    assumed: Assumptions = field(default_factory=Assumptions)

    def __len__(self) -> int:
        return len(self.stop)

    @property
    def n_units(self) -> int:
        return len(self.units)

    @cached_property
    def first(self) -> Ints:
        """Each unit's first row."""
        return np.flatnonzero(np.append(True, self.codes[1:] != self.codes[:-1]))

    @cached_property
    def last(self) -> Ints:
        """Each unit's last row."""
        return np.append(self.first[1:], len(self)) - 1

    @property
    def rows_open_with_readings(self) -> bool:
        """As those of a log do. In a table, a reading may stand for the whole of its row."""
        return self.columns.logs is not None

    @property
    def why_no_rates(self) -> str | None:
        """Why nothing about the risk of an asset follows from these records, if so."""
        if getattr(self.columns.described, "fleet_size", None) != "unknown":
            return None
        return (
            "These records name only the assets that failed, and the number that did not is "
            "unknown. So they give no failure rate, no length of life and no rule. To get those, "
            "state the size of the fleet with fleet_size (--fleet-size), or give a register."
        )

    @property
    def why_no_ages(self) -> str | None:
        """Why nothing about the ages at which assets fail follows from these records, if so."""
        if self.columns.layout != "counts":
            return self.why_no_rates
        return (
            "These records count each asset's failures, and do not say at what ages they came. So "
            "they give failure rates and bad actors, but no life curve and no rule by age. To get "
            "those, give a log with the date of each failure."
        )

    @property
    def closes_run(self) -> Flags:
        """Per row, whether a run ends with it: at a failure, or where the unit's record does."""
        closes = self.event.copy()
        closes[self.last] = True
        return closes

    @property
    def opens_run(self) -> Flags:
        """Per row, whether it is a unit's first, or the first after a failure."""
        return np.roll(self.closes_run, 1)

    @property
    def has_repairs(self) -> bool:
        """Whether some unit runs on after a failure."""
        return bool((self.event[:-1] & (np.diff(self.codes) == 0) & (np.diff(self.stop) > 0)).any())

    @property
    def endings(self) -> Ints:
        """Per unit, its `Ending`."""
        if self.ended is not None:
            return self.ended
        return np.where(self.event[self.last], Ending.FAILURE, Ending.RUNNING)

    @property
    def retired(self) -> Flags:
        """Per unit, whether its life is over."""
        return self.endings != Ending.RUNNING

    @property
    def exposure(self) -> Floats:
        """Weighted time at risk, per row."""
        return (self.stop - self.start) * self.weight

    def of_modes(self, modes: Sequence[str]) -> Self:
        """Failures of the other modes censor, and still end their lives."""
        assert self.mode is not None
        event = self.event & np.asarray(self.mode.isin(modes))
        lost = (self.endings == Ending.FAILURE) & ~event[self.last]
        ended = np.where(lost, Ending.OTHER_MODE, self.endings)
        mode = pick(self.mode, np.where(event, np.arange(len(self)), -1))
        last_ok = None if self.last_ok is None else np.where(event, self.last_ok, self.stop)
        fleet = replace(self, event=event, ended=ended, mode=mode, last_ok=last_ok)
        # A failure that is tied with the row before has a row of no length.
        kept = event | (self.stop > self.start)
        return fleet if kept.all() else replace(fleet.take(kept), ended=ended)

    def counts(self) -> dict[str, float]:
        """Rows, and the weighted numbers of units, failures and censored units."""
        ends = self.weight[self.last]
        return {
            "rows": len(self),
            "units": float(ends.sum()),
            "failures": float(self.weight[self.event].sum()),
            "censored": float(ends[~self.event[self.last]].sum()),
        }

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"unit {as_label(self.units[self.codes[row]])!r}, row at time {self.stop[row]:g}"

    def take(self, rows: Flags | Ints) -> Self:
        """The fleet of these rows, given as a mask or in increasing order."""
        codes = self.codes[rows]
        if codes.size == 0:
            raise SurvnetError("No rows are left. Check the selection and the weights.")
        opens = np.append(True, codes[1:] != codes[:-1])
        kept = codes[opens]
        ended = None
        if self.ended is not None:  # a unit that loses its last row was still running
            last_kept = np.arange(len(self))[rows][np.roll(opens, -1)]
            ended = np.where(last_kept == self.last[kept], self.ended[kept], Ending.RUNNING)
        return replace(
            self,
            ended=ended,
            codes=np.cumsum(opens) - 1,
            **self._columns_at(rows),
            **self._indexed(PER_ROW, rows),
            **self._indexed(PER_UNIT, kept),
        )

    def _columns_at(self, rows: Array) -> dict[str, Any]:
        return {
            kind: {name: values[rows] for name, values in getattr(self, kind).items()}
            for kind in ("covariates", "set_aside")
        }

    def _indexed(self, names: tuple[str, ...], index: Array) -> dict[str, Any]:
        return {name: held[index] for name in names if (held := getattr(self, name)) is not None}


def typical_run(fleet: Records) -> float:
    ends = fleet.closes_run
    return float(fleet.exposure.sum() / fleet.weight[ends].sum())
