"""The ages at which planned jobs are done, and whether they differ by date or by type."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.table.lives import Lives
from survnet.maintenance.adviser.choosing import TOLERANCE

FEWEST_JOBS = 5
# Many dates, types and limits are tried, so one must be this unlikely by chance.
BY_CHANCE = 1e-4
_SHARES = (np.arange(20) + 0.5) / 20


def _as_planned(ages: Floats) -> Floats:
    """Ages that huddle within the tolerance are one age, whatever the hour of each job."""
    order = np.argsort(ages)
    planned = ages.copy()
    for group in np.split(order, np.flatnonzero(np.diff(np.log(ages[order])) > TOLERANCE) + 1):
        if len(group) >= FEWEST_JOBS and np.ptp(ages[group]) < TOLERANCE * ages[group[0]]:
            planned[group] = np.median(ages[group])
    return planned


@dataclass(frozen=True)
class Jobs:
    """Per life: the ages between which it might have had a job, and whether it ended in one."""

    entry: Floats
    end: Floats
    done: Flags
    weight: Floats
    born: Floats
    """The date of its age 0; NaN without dates."""

    @classmethod
    def of(cls, lives: Lives) -> Self:
        born = np.nan if lives.fleet.born is None else lives.fleet.born[lives.unit]
        end, done = lives.end.astype(float), lives.renewed & (lives.end > lives.entry)
        end[done] = np.maximum(_as_planned(end[done]), lives.entry[done])
        return cls(lives.entry, end, lives.renewed, lives.weight, born + 0 * lives.end)

    @classmethod
    def of_units(cls, lives: Lives) -> Self:
        """A repair interrupts no wait for a job, so a unit's last life stands for all of them."""
        whole = replace(cls.of(lives), entry=lives.entry[lives.opening])
        return whole.of_lives(~np.roll(lives.follows_repair, -1))

    def of_lives(self, kept: Flags) -> Self:
        return replace(self, done=self.done & kept, weight=self.weight * kept)

    def between(self, since: float, until: float) -> Self:
        entry, end = np.fmax(self.entry, since - self.born), np.fmin(self.end, until - self.born)
        return replace(self, entry=entry, end=end, done=self.done & (end == self.end)).of_lives(
            end > entry
        )

    def by_usage(self, pace: Floats) -> Self:
        return replace(self, entry=self.entry * pace, end=self.end * pace)

    def chances(self) -> tuple[Floats, Floats]:
        """The ages of the jobs, and at each the chance that a life which gets there has its job."""
        ages, place = np.unique(self.end[self.done].astype(np.float32), return_inverse=True)

        def reaching(own: Floats) -> Floats:
            passed = np.searchsorted(ages, own.astype(np.float32), "right")
            return np.bincount(passed, self.weight, len(ages) + 1)[::-1].cumsum()[::-1][1:]

        done = np.bincount(place, self.weight[self.done], len(ages))
        return ages.astype(float), done / np.maximum(
            reaching(self.end) - reaching(self.entry), done
        )

    def waiting(self, ages: Floats) -> Floats:
        """The chance that a unit which does not fail has had no job before each age."""
        known, chances = self.chances()
        return np.append(1, np.cumprod(1 - chances))[np.searchsorted(known, ages * (1 - 1e-6))]

    def planned_ages(self) -> Floats:
        """Even quantiles of the age at which a job comes if nothing fails; infinite for never."""
        ages, chances = self.chances()
        place = np.searchsorted(1 - np.cumprod(1 - chances), _SHARES)
        return np.append(ages, np.inf)[place]

    def expected(self, period: "Jobs") -> float:
        """The jobs that this habit gives to the lives of a period."""
        ages, chances = self.chances()
        so_far = np.append(0, np.cumsum(chances))
        until, since = (
            np.searchsorted(ages, own.astype(np.float32), "right")
            for own in (period.end, period.entry)
        )
        return float(period.weight @ (so_far[until] - so_far[since]))


@dataclass(frozen=True)
class _Trials:
    """Each passage of a life through a band of ages, in which it had its job or not."""

    life: Ints
    band: Ints
    done: Flags
    weight: Floats
    date: Floats

    @classmethod
    def of(cls, jobs: Jobs) -> Self:
        ages = jobs.end[jobs.done]
        edges = np.quantile(ages, np.linspace(0, 1, 11), method="nearest")
        # An age that many jobs share has a band to itself.
        shared = [edge for edge in edges if np.isclose(ages, edge).mean() > 0.03]
        edges = np.union1d(edges * (1 + 1e-6), np.append(shared, edges[0]) * (1 - 1e-6))
        passed = (jobs.entry[:, None] <= edges[:-1]) & (jobs.end[:, None] > edges[:-1])
        passed &= jobs.done[:, None] | (jobs.end[:, None] > edges[1:])
        life, band = np.nonzero(passed & (jobs.weight[:, None] > 0))
        date = jobs.born[life] + edges[band + 1]
        # A band that the records end within would show its jobs and hide its survivors.
        life, band, date = (
            own[~(date > np.max(jobs.born + jobs.end))] for own in (life, band, date)
        )
        return cls(
            life,
            band,
            jobs.done[life] & (jobs.end[life] <= edges[band + 1]),
            jobs.weight[life],
            date,
        )

    def counts(self, group: Ints, groups: int, band: Ints | None = None) -> Floats:
        """(2, groups, bands): without a job, and with one."""
        band = self.band if band is None else band
        bands = band.max(initial=0) + 1
        place = (self.done * groups + group) * bands + band
        return np.bincount(place, self.weight, 2 * groups * bands).reshape(2, groups, bands)


def _fit(counts: Floats) -> Floats:
    """The binomial log likelihood of each group, with a chance for each band."""
    return (counts * np.log(np.maximum(counts, 1e-9) / np.maximum(counts.sum(axis=0), 1e-9))).sum(
        axis=(0, -1)
    )


def _is_clear(gain: float, terms: Any, chance: float = BY_CHANCE) -> bool:
    from scipy.special import chdtrc

    return bool(chdtrc(max(terms, 1), 2 * max(gain, 0)) < chance)


def differ_by_type(jobs: Jobs, kind: Ints) -> bool:
    if not kind.any() or jobs.done.sum() < FEWEST_JOBS:
        return False
    trials = _Trials.of(jobs)
    counts = trials.counts(kind[trials.life], kind.max() + 1)
    gain = _fit(counts).sum() - _fit(counts.sum(axis=1))
    return _is_clear(gain, np.count_nonzero(counts.sum(axis=0)) - counts.shape[-1])


def changes(jobs: Jobs, kind: Ints, chance: float = BY_CHANCE) -> list[float]:
    """The dates on which the ages of the jobs changed, by binary segmentation."""
    if np.isnan(jobs.born).any() or jobs.done.sum() < FEWEST_JOBS:
        return []
    trials = _Trials.of(jobs)
    if len(np.unique(trials.date)) < 2:
        return []
    dates = np.unique(np.quantile(trials.date, np.linspace(0, 1, 400)))
    band = trials.band * (kind.max() + 1) + kind[trials.life]
    before = trials.counts(np.searchsorted(dates, trials.date), len(dates), band).cumsum(axis=1)
    gains = _fit(before) + _fit(before[:, -1:] - before) - _fit(before[:, -1])
    best = int(np.argmax(gains[:-1]))
    if not _is_clear(gains[best], np.count_nonzero(before[:, -1].sum(axis=0)) + 2, chance):
        return []
    date = float(dates[best : best + 2].mean())
    return [
        *changes(jobs.between(-np.inf, date), kind),
        date,
        *changes(jobs.between(date, np.inf), kind),
    ]
