"""The records that speak for the plant of today: those since it last changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.fleet.table.calendar import cut_on
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.hazard.flexible_life import Ages, FlexibleFit
from survnet.hazard.rough_weibull import weibull_fit_by
from survnet.maintenance.adviser.choosing import RISK
from survnet.maintenance.adviser.plant.books import Books
from survnet.maintenance.adviser.plant.job_ages import BY_CHANCE, FEWEST_JOBS, Jobs
from survnet.maintenance.adviser.plant.plant import WORTH_A_TERM, Plant
from survnet.maintenance.pricing.long_run import rates_of
from survnet.maintenance.rules.terms import Terms

_DATES_TRIED = 12
_MOST_LIVES = 5000


@dataclass(frozen=True)
class PlantChange:
    """From this date, lives are different."""

    date: float
    of_new_parts: bool
    """Only those that began after it, as with a new design."""


@dataclass(frozen=True)
class PracticeChange:
    date: float
    had_gone_on: Floats
    """The failures and jobs that the earlier practice would have had since."""
    logged: Floats


def _plant_change(plant: Plant) -> PlantChange | None:
    """The split that a Weibull on either side explains best, if the flexible law confirms it."""
    lives = plant.practice.unscheduled
    whole = Jobs.of(lives)
    some = np.arange(len(lives.end)) % (len(lives.end) // _MOST_LIVES + 1) == 0
    born, kind = whole.born[some], plant.types.of_life[some]
    ages = Ages(whole.entry, whole.end, lives.failed, lives.weight)[some]
    ended = born + ages.end

    def halves(change: PlantChange) -> tuple[Ages, Ages]:
        split = np.clip(change.date - born, ages.entry, ages.end)
        if change.of_new_parts:
            split = np.where(born >= change.date, ages.entry, ages.end)
        later = ages.failed & (split < ages.end)
        return replace(ages, end=split, failed=ages.failed & ~later), replace(
            ages, entry=split, failed=later
        )

    def fit(change: PlantChange) -> float:
        before, after = halves(change)
        # A failure that is tied with the one before has no time at risk, and tells no life.
        if min((own.failed & (own.end > own.entry)).sum() for own in (before, after)) < FEWEST_JOBS:
            return -np.inf
        return sum(weibull_fit_by(kind, own.entry, own.end, own.failed) for own in (before, after))

    def best_date(of_new_parts: bool) -> PlantChange:
        first, last = ended[ages.failed].min(), ended.max()
        for _ in range(3):
            dates, step = np.linspace(first, last, _DATES_TRIED, retstep=True)
            best = max((PlantChange(float(date), of_new_parts) for date in dates), key=fit)
            first, last = best.date - step, best.date + step
        return best

    def evidence(own: Ages) -> float:
        watched = own.end > own.entry
        return FlexibleFit.of(
            own[watched], kind[watched], plant.types.count, plant.seed
        ).log_evidence

    if not ages.failed.any():
        return None
    found = [own for own in map(best_date, (True, False)) if np.isfinite(fit(own))]
    unchanged = evidence(ages)
    gains = {own: sum(map(evidence, halves(own))) - unchanged for own in found}
    best = max(gains, key=gains.__getitem__, default=None)
    return best if best and gains[best] > plant.types.count + 2 * WORTH_A_TERM else None


def _failures_stop(plant: Plant) -> bool:
    """Whether the log falls silent before its end, which no change in the lives would explain."""
    lives = Lives(plant.fleet)
    whole = Jobs.of(lives)
    ended = whole.born + whole.end
    dates = np.unique(ended[lives.failed])
    if (
        np.isnan(ended).any()
        or len(dates) < 2
        or ended.max() - dates[-1] < 2 * np.diff(dates[len(dates) // 2 - 1 :]).max()
    ):
        return False
    since = max([dates[-1], *plant.practice.changes])
    return bool((Books.of(plant, (since, ended.max())).drawn[0] == 0).mean() < BY_CHANCE)


def _since(fleet: Fleet, change: PlantChange) -> Fleet:
    assert fleet.born is not None
    if change.of_new_parts and not fleet.has_repairs:
        return fleet.take((fleet.born >= change.date)[fleet.codes])
    fleet, later = cut_on(fleet, change.date)
    return fleet.take(later)


def _practice_change(plant: Plant) -> PracticeChange | None:
    *earlier, since = [-np.inf, *plant.practice.changes]
    if not earlier:
        return None
    lives = Lives(plant.fleet)
    whole = Jobs.of(lives)
    before, after = whole.between(earlier[-1], since), whole.between(since, np.inf)
    spans = replace(plant.spans(lives), entry=before.entry, end=before.end, planned=before.done)
    is_whole = before.end == whole.end
    spans = replace(spans, failed=lives.failed & is_whole, repaired=lives.repaired & is_whole)
    rates = np.zeros(2)
    for position, life in enumerate(plant.by_calendar.lives):
        own = spans.position == position
        if (watched := own & (before.weight > 0)).any():
            rates += (
                rates_of(spans[watched], life)
                * (after.weight * (after.end - after.entry))[own].sum()
            )
    return PracticeChange(since, rates, np.array([lives.failed, after.done]) @ after.weight)


def _jobs_renew_less(plant: Plant) -> bool:
    """Whether lives that follow a planned job fail sooner than those that follow a failure."""
    lives = plant.practice.unscheduled
    logged = Lives(plant.fleet)
    follows = np.append(False, np.diff(plant.fleet.groups[lives.unit]) == 0)
    after_job, after_failure = (
        (follows & np.roll(own, 1))[lives.opening] for own in (logged.renewed, logged.failed)
    )
    if lives.repaired.any():  # then only a first life is surely new
        after_failure = ~after_job
    spans = plant.spans(lives)
    if min(lives.failed[after_job].sum(), after_failure.sum()) < FEWEST_JOBS:
        return False
    laws = plant.laws
    ages = spans.ages(laws.scale.pace)

    def failures(begun: Flags) -> Floats:
        expected = sum(
            life.expected_failures(ages[begun & (laws.group == own)])[0]
            for own, life in enumerate(laws.lives)
        )
        return np.array([ages.weight @ (ages.failed & begun), expected])

    (sooner, expected), (others, of_others) = failures(after_job), failures(after_failure)
    from scipy.special import betainc

    return bool(betainc(sooner, others + 1, expected / (expected + of_others)) < 10 * BY_CHANCE)


@dataclass(frozen=True)
class Today:
    plant: Plant
    books: Books
    to_learn_from: Fleet
    """For a model, the records from before a change of practice are as good as any."""
    practice_change: PracticeChange | None = None
    plant_change: PlantChange | None = None
    jobs_renew_less: bool = False
    failures_stop: bool = False

    @classmethod
    def of(cls, fleet: Fleet, terms: Terms, usage: str | None, seed: int) -> Self:
        def since(change: PlantChange) -> Plant:
            return Plant.of(_since(plant.fleet, change), terms, usage, seed)

        plant = Plant.of(fleet, terms, usage, seed)
        books = Books.of(plant)
        if books.differ(RISK)[1]:
            plant = Plant.of(fleet, terms, usage, seed, chance=1.0)
            books = Books.of(plant)
        practice_change = _practice_change(plant)
        if np.isfinite(date := plant.practice.comparable_since):
            plant = since(PlantChange(date, of_new_parts=False))
            books = Books.of(plant)
        is_cut_short = _failures_stop(plant)
        may_have_changed = fleet.born is not None and books.differ(0.3)[0] and not is_cut_short
        change = _plant_change(plant) if may_have_changed else None
        if change:
            plant = since(change)
            books, fleet = Books.of(plant), plant.fleet
            practice_change = _practice_change(plant)
        return cls(
            plant, books, fleet, practice_change, change, _jobs_renew_less(plant), is_cut_short
        )

    @cached_property
    def can_be_priced(self) -> bool:
        return not (self.books.differ().any() or self.jobs_renew_less or self.failures_stop)
