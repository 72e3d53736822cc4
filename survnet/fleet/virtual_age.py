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

from survnet.arrays import Flags, Floats, Ints, scan
from survnet.fleet.records import Ending, Records
from survnet.fleet.table.windows import origins
from survnet.fleet.wear import Frailty

Kind = Literal["kijima-1", "kijima-2"]
KINDS: tuple[Kind, ...] = ("kijima-1", "kijima-2")
_MOST_RUNS = 3000
_SECTIONS = np.arange(17)
# In log likelihood, what repairs must gain over renewals. Where it is close, neither shows wear.
_CLEAR = 3.0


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


def _best_fit(start: Floats, stop: Floats, failed: Flags, asset: Ints, shapes: Floats) -> float:
    """The log likelihood of a Weibull hazard on these ages, with a rate for each asset."""
    counts = np.bincount(asset, failed)
    log_ages = np.log(stop[failed]).sum()
    exposure = np.array([np.bincount(asset, stop**shape - start**shape) for shape in shapes])
    by_age = counts.sum() * np.log(shapes) + (shapes - 1) * log_ages
    return float((by_age + Frailty.of(counts, exposure).log_likelihood).max())


def _best_fit_of_any_shape(start: Floats, stop: Floats, failed: Flags, asset: Ints) -> float:
    """The same for a hazard in steps, less what its further parameters gain by chance."""
    steps = int(np.clip(failed.sum() ** 0.5 / 1.5, 2, 15))
    edges = np.unique([0, *np.quantile(stop[failed], np.arange(1, steps) / steps), stop.max()])
    time = np.diff(np.minimum(stop[:, None], edges) - np.minimum(start[:, None], edges))
    step = np.searchsorted(edges[1:-1], stop[failed])
    rates = np.bincount(step, minlength=len(edges) - 1) / np.maximum(time.sum(axis=0), 1e-300)
    frailty = Frailty.of(np.bincount(asset, failed), np.bincount(asset, time @ rates)[None])
    return float(np.log(rates[step]).sum() + frailty.log_likelihood[0] - (len(rates) - 2) / 2)


def failures_keep_age(records: Records) -> bool:
    """Of a log that was read as renewals: whether wear clearly goes on through its failures.

    Repairs must fit better than renewals, whatever the shape of their lives, and also than
    renewals in a plant whose lives changed on some day.
    """
    if records.assets is None or records.strata is not None or records.has_repairs:
        return False
    asset = np.unique(records.assets.astype(str), return_inverse=True)[1]
    failed = records.event[records.last]
    follows = np.append(False, np.diff(asset) == 0)
    after_failure = follows & np.roll(failed, 1)
    some = asset % (len(asset) // _MOST_RUNS + 1) == 0
    entry, end = records.start[records.first], records.stop[records.last]
    # The first life of a record may be of any age.
    counted = some & (follows | (entry == 0) & (records.oldest_entry is None)) & (end > entry)
    if (after_failure & failed & counted).sum() < 10:
        return False
    unit = end[counted].mean()
    entry, end = entry / unit, end / unit
    runs = Runs(np.zeros(len(end)), end, after_failure, np.zeros(len(end), bool))
    shapes = np.geomspace(0.4, 10, 50)

    def fit(lives: Flags, virtual: Floats | float = 0.0, tried: Floats = shapes) -> float:
        start, stop = ((own + virtual)[lives] for own in (entry, end))
        return (
            _best_fit(start, stop, failed[lives], asset[lives], tried) if failed[lives].any() else 0
        )

    as_repairs = max(
        fit(counted, runs.virtual_ages(kind, kept, 0.0), shapes[shapes > 1])
        for kind, kept in zip(KINDS * 3, (0.1, 0.4, 0.4, 0.8, 1.0, 0.95), strict=True)
    )
    in_steps = _best_fit_of_any_shape(entry[counted], end[counted], failed[counted], asset[counted])
    if as_repairs < max(fit(counted), in_steps) + _CLEAR:
        return False
    born = origins(records)
    dates = np.quantile(born[counted], np.linspace(0.1, 0.9, 17))
    return (
        as_repairs
        > max(fit(counted & (born < date)) + fit(counted & (born >= date)) for date in dates)
        - _CLEAR
    )
