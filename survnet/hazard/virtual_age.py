"""How old a machine acts after imperfect repairs (Kijima 1989).

A run of length x that begins at the virtual age w leaves the next one to begin at

    w + q x       after a repair, in Kijima's first model
    q (w + x)     after a repair, in his second
    p (w + x)     after a planned job
    0             after a failure that renews
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from survnet.arrays import Flags, Floats, scan
from survnet.fleet.records import Ending, Records

Kind = Literal["kijima-1", "kijima-2"]
KINDS: tuple[Kind, ...] = ("kijima-1", "kijima-2")
_SECTIONS = np.arange(17)


@dataclass(frozen=True)
class Runs:
    """From each repair or job to the next, in order of asset and time."""

    begins: Floats
    ends: Floats
    """Both are ages since new or the last job."""
    follows_repair: Flags
    follows_job: Flags

    @classmethod
    def of(cls, records: Records) -> Self:
        first, last = np.flatnonzero(records.opens_run), np.flatnonzero(records.closes_run)
        unit = records.codes[first]
        follows_repair = np.append(False, np.diff(unit) == 0)
        after_job = np.append(False, records.endings[:-1] == Ending.RENEWAL)
        if records.assets is None:
            after_job[:] = False
        else:
            after_job[1:] &= records.assets[1:] == records.assets[:-1]
        ends = records.stop[last]
        begins = np.where(follows_repair, np.roll(ends, 1), 0.0)
        return cls(begins, ends, follows_repair, after_job[unit] & ~follows_repair)

    def virtual_ages(
        self, kind: Kind, age_kept: float, job_kept: float, opening: Floats | float = 0.0
    ) -> Floats:
        """As each begins. One that follows neither a repair nor a job has its `opening`."""
        after_job = job_kept * self.follows_job
        of_earlier = (age_kept if kind == "kijima-2" else 1.0) * self.follows_repair + after_job
        of_run = age_kept * self.follows_repair + after_job
        is_first = ~(self.follows_repair | self.follows_job)
        return scan(of_earlier, of_run * np.roll(self.ends - self.begins, 1) + is_first * opening)


def unseen_past(kind: Kind, age_kept: float, shape: float, ages: Floats) -> Floats:
    """Of machines that are first seen at these ages: when their run began, and its virtual age.

    Their earlier repairs are taken to have come at the rate of the virtual age that they leave.
    Ages are in units of the Weibull's scale.
    """
    distinct, which = np.unique(ages, return_inverse=True)
    age = distinct[:, None]

    def back_to_last(share: float, virtual: Floats) -> Floats:
        """The mean time since an event, within the age, at this share of the hazard rate."""
        events = np.clip(share * shape * virtual ** (shape - 1) * age, 1e-12, 1e12)
        return age * -np.expm1(-events) / events

    def surplus(virtual: Floats) -> Floats:
        if kind == "kijima-2":
            return back_to_last(1 - age_kept, virtual) - virtual
        return age_kept * age + (1 - age_kept) * back_to_last(1, virtual) - virtual

    low, width = 1e-9 * age, age
    for _ in range(4):
        width = width / (len(_SECTIONS) - 1)
        left = surplus(low + width * _SECTIONS)
        cell = (left[:, 1:-1] > 0).sum(axis=1, keepdims=True)
        low = low + width * cell
    above, below = (np.take_along_axis(left, cell + side, axis=1) for side in (0, 1))
    virtual = low + width * np.clip(above / np.maximum(above - below, 1e-300), 0, 1)
    run = np.minimum(back_to_last(1, virtual), virtual)
    return np.hstack([age - run, virtual - run])[which]
