"""The latest practice: a spread of ages, an alarm, both or neither; by type where it differs."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.fleet.table.lives import Lives
from survnet.maintenance.adviser.plant.asset_types import AssetTypes
from survnet.maintenance.adviser.plant.job_ages import (
    BY_CHANCE,
    FEWEST_JOBS,
    Jobs,
    changes,
    differ_by_type,
)
from survnet.maintenance.adviser.plant.job_alarms import HeededAlarm, heeded_alarm
from survnet.maintenance.adviser.plant.time_scales import TimeScale
from survnet.maintenance.rules.policies import AlarmLimit, KeepPractice, Policy, RunToFailure
from survnet.maintenance.rules.terms import Terms

# The middle half of a schedule's ages spans less than this share of their median. Jobs that are
# spread as widely as failures may follow a state that the records do not show.
_WIDEST_SCHEDULE = 0.45
_NEVER = np.full(20, np.inf)


@dataclass(frozen=True)
class Habit:
    """What the plant did in one period."""

    scale: TimeScale
    ages: Floats
    """(types, 20): even quantiles of the age at which a job is planned. Infinite for none."""
    alarm: HeededAlarm | None
    scheduled: Flags
    """Per life, whether it had its job for its age, which says nothing of its state."""
    is_unexplained: bool
    """Whether there are further jobs, with no known reason."""

    @property
    def has_schedule(self) -> bool:
        return bool(np.isfinite(self.ages).any())

    @property
    def heeds_state(self) -> bool:
        """Whether jobs may forestall failures, so that those on record are not the life law's."""
        return self.alarm is not None or self.is_unexplained

    def usual_ages(self, terms: Terms) -> Floats:
        """Per type. A job at a shutdown waits for it, so the youngest show the rule."""
        return self.ages[:, 0 if terms.shutdown_every else 9]

    def rules(self, types: AssetTypes, terms: Terms) -> list[Policy]:
        rules: list[Policy] = [self.alarm.policy] if self.alarm else []
        if self.has_schedule:
            rules.append(self.scale.policy(self.usual_ages(terms), types))
        return rules or [KeepPractice() if self.is_unexplained else RunToFailure()]


def _spread(ages: Floats) -> float:
    low, middle, high = np.quantile(ages, [0.25, 0.5, 0.75])
    return float((high - low) / middle)


@dataclass(frozen=True)
class Evidence:
    lives: Lives
    terms: Terms
    types: AssetTypes
    scales: list[TimeScale]
    """The calendar first."""
    alarms: list[AlarmLimit]

    def _schedule(self, jobs: Jobs, scale: TimeScale) -> tuple[Floats, float]:
        """The planned ages, and how widely they are spread."""
        jobs = jobs.by_usage(scale.pace)
        ages = jobs.planned_ages()
        if jobs.done.sum() < FEWEST_JOBS or np.isinf(ages[9]):
            return _NEVER, np.inf
        waits = (self.terms.shutdown_every or 0) / 2 * scale.pace.mean()
        return ages, max(_spread(ages[np.isfinite(ages)]) - waits / ages[9], 0)

    def _schedules(self, jobs: Jobs, scale: TimeScale) -> tuple[Floats, float]:
        kind = self.types.of_life
        groups = [kind >= 0] * self.types.count
        if differ_by_type(jobs.by_usage(scale.pace), kind):
            groups = [kind == own for own in range(self.types.count)]
        each = [self._schedule(jobs.of_lives(group), scale) for group in groups]
        ages = np.array([own if spread <= _WIDEST_SCHEDULE else _NEVER for own, spread in each])
        return ages, float(np.mean([min(spread, _WIDEST_SCHEDULE) for _, spread in each]))

    def habit(self, since: float, until: float) -> Habit:
        jobs = Jobs.of_units(self.lives).between(since, until)
        in_time = ~(jobs.born + self.lives.end > until)
        ends = jobs.weight @ (jobs.done | (self.lives.failed & ~self.lives.repaired & in_time))
        alarm = heeded_alarm(self.alarms, self.lives, jobs, self.terms)
        if alarm:
            jobs = replace(jobs, done=jobs.done & ~alarm.prompted)
        each = [(*self._schedules(jobs, scale), scale) for scale in self.scales]
        ages, spread, scale = min(
            each, key=lambda own: own[1] * (1 if own[2].meter is None else 1.5)
        )
        # Jobs whose ages are spread much like the alarm's are its own, a little early or late.
        if alarm and (
            spread > 0.6 * _spread(jobs.end[alarm.prompted])
            or jobs.done.sum() < 0.1 * alarm.prompted.sum()
        ):
            ages = np.full(ages.shape, np.inf)
        scheduled = jobs.done & np.isfinite(ages[self.types.of_life, 0])
        # Fewer than this are exceptions, and no practice.
        is_unexplained = not alarm and jobs.weight @ (jobs.done & ~scheduled) > 0.05 * ends
        return Habit(scale, ages, alarm, scheduled, bool(is_unexplained))


@dataclass(frozen=True)
class Practice:
    now: Habit
    lives: Lives
    """As they would have ended, had the plant always done as it does now."""
    unscheduled: Lives
    """The same with no schedule, whose jobs then only censor."""
    changes: tuple[float, ...] = ()
    """Their dates."""
    comparable_since: float = -np.inf
    """Before this date, what prompted the jobs keeps the lives from being played again."""


def _planned_ends(habit: Habit, evidence: Evidence) -> tuple[Floats, Floats]:
    """Per life, the ages at which the alarm and the schedule would end it."""
    lives = evidence.lives
    on_alarm = np.full(len(lives.end), np.inf)
    if alarm := habit.alarm:
        on_alarm = alarm.raised
        on_alarm = np.where(
            alarm.prompted, lives.end, on_alarm + np.median((lives.end - on_alarm)[alarm.prompted])
        )
    drawn = np.random.default_rng(0).integers(habit.ages.shape[1], size=lives.fleet.n_units)[
        lives.unit
    ]
    return on_alarm, habit.ages[evidence.types.of_life, drawn] / habit.scale.pace


def current_practice(evidence: Evidence, chance: float = BY_CHANCE) -> Practice:
    lives = evidence.lives
    dates = [-np.inf, *changes(Jobs.of_units(lives), evidence.types.of_life, chance), np.inf]
    *earlier, now = (evidence.habit(*period) for period in pairwise(dates))
    if earlier and chance == BY_CHANCE and all(habit.is_unexplained for habit in (*earlier, now)):
        # Jobs with no pattern come in bursts, which only matter if the books disagree.
        dates, earlier, now = [-np.inf, np.inf], [], evidence.habit(-np.inf, np.inf)
    if now.alarm and (moved := now.alarm.moved(Jobs.of_units(lives).between(dates[-2], np.inf))):
        halves = [evidence.habit(*period) for period in pairwise([dates[-2], moved, np.inf])]
        apart = sum(half.alarm.evidence for half in halves if half.alarm)
        if halves[1].alarm and apart > now.alarm.evidence - np.log(BY_CHANCE) / 2:
            *earlier, now = *earlier, *halves
            dates.insert(-1, moved)
    if not earlier:
        return Practice(now, lives, lives.without_jobs(now.scheduled))
    hidden = [
        date
        for habit, date in zip(earlier, dates[1:], strict=False)
        if habit.heeds_state or now.is_unexplained
    ]
    scheduled = np.any([habit.scheduled for habit in (*earlier, now)], axis=0)
    is_old = Jobs.of_units(lives).born < dates[-2]
    on_alarm, on_schedule = (
        np.where(is_old, ages, np.inf) for ages in _planned_ends(now, evidence)
    )
    return Practice(
        now,
        lives.without_jobs(scheduled & is_old).renewed_at(np.minimum(on_alarm, on_schedule)),
        lives.without_jobs(scheduled).renewed_at(on_alarm),
        tuple(dates[1:-1]),
        max(hidden, default=-np.inf),
    )
