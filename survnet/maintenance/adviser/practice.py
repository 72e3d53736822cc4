"""What the plant does today, worked out from its planned renewals."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import product

import numpy as np
import pandas as pd

from survnet.arrays import Flags
from survnet.fleet.records import typical_run
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, reading_step
from survnet.maintenance.pricing.positions import changing_covariates
from survnet.maintenance.rules.alarms import alarm_risk, levels_by_row
from survnet.maintenance.rules.policies import (
    AgeReplacement,
    AlarmLimit,
    KeepPractice,
    Policy,
    RunToFailure,
)
from survnet.maintenance.rules.terms import Terms

_FEWEST_RENEWALS = 5
# Renewals that end a smaller share of lives than this are exceptions, and no practice.
_EXCEPTIONS = 0.05
# A rule describes the practice if it explains this share of the renewals, and is obeyed as often.
_MOST = 0.7
_AGE_SLACK = 0.15
_FEWEST_ROWS_PER_WINDOW = 5


class Habit(Enum):
    RUN_TO_FAILURE = auto()
    BY_AGE = auto()
    ON_ALARM = auto()
    UNEXPLAINED = auto()


@dataclass(frozen=True)
class Practice:
    habit: Habit
    policy: Policy
    scheduled: Flags
    """Per life, whether it was renewed for its age, which says nothing of its state."""


def possible_alarms(fleet: Fleet) -> list[AlarmLimit]:
    """Each changing reading, high or low, raw or smoothed; with no limit yet. Simplest first."""
    readings = [
        name
        for name in changing_covariates(fleet)
        if not isinstance(fleet.covariates[name], pd.Categorical)
    ]
    longest = max(len(fleet) / fleet.n_units / _FEWEST_ROWS_PER_WINDOW, 1)
    windows = [size for size in (1, 3, 10, 30, 100) if size <= longest]
    return [
        AlarmLimit(reading, below=below, smoothing=size)
        for size, below, reading in product(windows, (False, True), readings)
    ]


def _by_age(lives: Lives, terms: Terms, slack: float) -> Practice | None:
    age = lives.end - lives.origin
    usual = float(np.quantile(age[lives.renewed], 0.5, method="lower"))
    margin = max(slack * usual, min(terms.interval, _AGE_SLACK * usual))
    scheduled = lives.renewed & (np.abs(age - usual) <= margin)
    on_time = lives.weight @ scheduled
    overdue = lives.weight @ (age > usual + margin)
    if on_time < _MOST * max(lives.weight @ lives.renewed, on_time + overdue):
        return None
    return Practice(Habit.BY_AGE, AgeReplacement(float(f"{usual:.6g}")), scheduled)


def _alarm_fit(alarm: AlarmLimit, lives: Lives, grace: float) -> tuple[float, float]:
    """How well a limit on this reading explains the renewals, from 0 to 1; and that limit."""
    fleet = lives.fleet
    risk = alarm_risk(alarm, levels_by_row(alarm, fleet))
    peaks = np.maximum.reduceat(risk, lives.first)[lives.renewed]
    read_at = fleet.start if fleet.known_at_start else fleet.stop
    best = (0.0, 0.0)
    for level in np.quantile(peaks, [0, 0.02, 0.05, 0.1, 0.2], method="lower"):
        if np.isfinite(level):
            crossed = np.minimum.reduceat(np.where(risk >= level, read_at, np.inf), lives.first)
            heeded = np.isfinite(crossed) & (lives.end - crossed <= grace)
            explained = (heeded & lives.renewed).sum() / lives.renewed.sum()
            obeyed = heeded.sum() / np.isfinite(crossed).sum()
            best = max(best, (explained * obeyed, float(level)))
    return best


def _on_alarm(lives: Lives, terms: Terms) -> Practice | None:
    fleet = lives.fleet
    grace = max(terms.lead_time + 2 * reading_step(fleet), 0.1 * typical_run(fleet))
    fits = [(*_alarm_fit(alarm, lives, grace), alarm) for alarm in possible_alarms(fleet)]
    best = max((fit for fit, _, _ in fits), default=0.0)
    if best < _MOST:
        return None
    level, alarm = next((level, alarm) for fit, level, alarm in fits if fit >= best - 0.02)
    policy = alarm.at_level(float(f"{level:.4g}"))
    return Practice(Habit.ON_ALARM, policy, np.zeros(len(lives.end), bool))


def current_practice(lives: Lives, terms: Terms) -> Practice:
    none = np.zeros(len(lives.end), bool)
    renewals = lives.weight @ lives.renewed
    failures = lives.weight @ lives.failed
    if renewals <= _EXCEPTIONS * (renewals + failures):
        return Practice(Habit.RUN_TO_FAILURE, RunToFailure(), none)
    found = None
    if renewals >= _FEWEST_RENEWALS:
        # An alarm on steady wear also gives like ages, so only exact ones settle it at once.
        found = (
            _by_age(lives, terms, slack=0.02)
            or _on_alarm(lives, terms)
            or _by_age(lives, terms, _AGE_SLACK)
        )
    return found or Practice(Habit.UNEXPLAINED, KeepPractice(), none)
