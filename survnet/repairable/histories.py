"""A fleet as each system's failure ages and its spells under watch."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.repairable.intensities import Intensity, LogLinear, PowerLaw


@dataclass(frozen=True)
class Histories:
    """Ages are in multiples of a reference. Failures and spells are in order of system and age."""

    copies: Floats
    """How many like systems each stands for."""
    ages: Floats
    owner: Ints
    start: Floats
    stop: Floats
    watched: Ints
    """Each spell's system."""

    @classmethod
    def of(cls, fleet: Fleet, reference: float) -> Self:
        copies = fleet.weight[fleet.first]
        if (changes := fleet.weight != copies[fleet.codes]).any():
            raise SurvnetError(
                f"Column {fleet.columns.weight!r}, {fleet.place(int(np.argmax(changes)))}: the "
                "weight changes within a system. Give each failure its own row, at one weight."
            )
        opens: Flags = fleet.start != np.roll(fleet.stop, 1)
        opens[fleet.first] = True
        return cls(
            copies,
            fleet.stop[fleet.event] / reference,
            fleet.codes[fleet.event],
            fleet.start[opens] / reference,
            fleet.stop[np.roll(opens, -1)] / reference,
            fleet.codes[opens],
        )

    def __len__(self) -> int:
        return len(self.copies)

    def part(self, systems: slice) -> Self:
        ends = [systems.start, systems.stop]
        failures, spells = (
            slice(*np.searchsorted(codes, ends)) for codes in (self.owner, self.watched)
        )
        return type(self)(
            self.copies[systems],
            self.ages[failures],
            self.owner[failures] - systems.start,
            self.start[spells],
            self.stop[spells],
            self.watched[spells] - systems.start,
        )

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.owner, minlength=len(self))

    @cached_property
    def _mean_ages(self) -> tuple[Floats, Floats]:
        """Arithmetic and geometric."""
        plain, logs = (
            self.per_system(x) / np.maximum(self.counts, 1) for x in (self.ages, np.log(self.ages))
        )
        return plain, np.exp(logs)

    def per_system(self, per_failure: Floats) -> Floats:
        totals = np.zeros((len(self), *per_failure.shape[1:]))
        if (some := self.counts > 0).any():
            totals[some] = np.add.reduceat(
                per_failure, (np.cumsum(self.counts) - self.counts)[some]
            )
        return totals

    def terms(self, intensity: Intensity, form: Floats) -> tuple[Floats, Floats]:
        """For forms (systems, any): the failures' summed log curve, and the curve's integral."""
        logs: Any
        if isinstance(intensity, PowerLaw | LogLinear):  # these need only a mean of the ages
            mean = self._mean_ages[isinstance(intensity, PowerLaw)]
            logs = self.counts[:, None] * intensity.log_curve(mean[:, None], form)
        else:
            logs = self.per_system(intensity.log_curve(self.ages[:, None], form[self.owner]))
        area = intensity.integral(self.start[:, None], self.stop[:, None], form[self.watched])
        if len(area) > len(self):
            area = np.add.reduceat(area, np.flatnonzero(np.diff(self.watched, prepend=-1)))
        return logs, np.maximum(area, 1e-300)
