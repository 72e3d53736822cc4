"""Events, readings and a register on one clock and one list of assets."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from survnet.arrays import Array, Flags, Floats, Ints
from survnet.options import LogOptions
from survnet.reading.event_log.events import Events
from survnet.tables.cells.dates import Clock
from survnet.tables.cells.ledger import Ledger

# After its code, in the name of the covariate that counts an alarm.
COUNT = " count"


@dataclass(frozen=True)
class Readings:
    """One per asset and time."""

    asset: Ints
    at: Floats
    values: dict[str, Any]


@dataclass(frozen=True)
class Register:
    """Per asset, what the register and the options say. NaN where they say nothing."""

    installed: Floats
    removed: Floats
    observed_from: Floats
    observed_until: Floats
    is_listed: Flags | None
    """None without a register."""
    own_from: Flags
    """Whether `observed_from` is the asset's own, and not one date for all."""
    traits: dict[str, Any]

    def with_removals(self, events: Events) -> Self:
        removed = self.removed.copy()
        np.fmin.at(removed, events.asset[events.removes], events.at[events.removes])
        return replace(self, removed=removed)


@dataclass(frozen=True)
class EventLog:
    """What the tables say, and nothing that is inferred. Times are in seconds for dates, and
    otherwise as they were given."""

    assets: Array
    is_dated: bool
    events: Events
    readings: Readings
    register: Register
    alarm_codes: list[str]
    """Those that are counted as covariates."""
    has_overlapping_failures: bool
    """Whether some failure was logged during the stop for another."""
    options: LogOptions
    """As a model remembers them."""
    files: dict[str, str]
    """By role, the name of each table."""
    ledger: Ledger

    @property
    def unit_length(self) -> float:
        """Of one unit of age, on the clock."""
        return Clock.of(self.options).unit if self.is_dated else 1.0

    @property
    def has_stated_size(self) -> bool:
        return isinstance(self.options.fleet_size, int)

    def after(self, failure: str) -> Self:
        """Where a breakdown is followed by "replace", "repair" or "remove"."""
        events = self.events.after(failure)
        return replace(
            self,
            events=events,
            register=self.register.with_removals(events),
            options=replace(self.options, after_failure=failure),
        )
