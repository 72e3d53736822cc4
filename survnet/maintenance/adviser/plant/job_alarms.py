"""The alarm, if any, that prompts planned jobs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, paired_key
from survnet.fleet.records import typical_run
from survnet.fleet.table.lives import Lives, reading_step
from survnet.maintenance.adviser.plant.job_ages import BY_CHANCE, FEWEST_JOBS, Jobs
from survnet.maintenance.rules.alarms import alarm_risk, levels_by_row
from survnet.maintenance.rules.policies import AlarmLimit
from survnet.maintenance.rules.terms import Terms


@dataclass(frozen=True)
class HeededAlarm:
    policy: AlarmLimit
    raised: Floats
    """Per life, the age at which it was first raised; infinite for never."""
    prompted: Flags
    """Per life, whether its job followed that."""
    evidence: float
    """In log likelihood, against jobs that go by age alone."""
    peaks: Floats
    """Per life, the furthest that the reading went."""

    def moved(self, jobs: Jobs) -> float | None:
        """The likeliest date from which jobs came at other readings, by Pettitt's ranks (1979)."""
        dates = (jobs.born + jobs.end)[jobs.done]
        order = np.argsort(dates)
        ranks = pd.Series(self.peaks[jobs.done][order]).rank().to_numpy()
        count = len(ranks)
        before = np.arange(1, count)
        lead = np.abs((ranks - ranks.mean()).cumsum()[:-1]) / np.sqrt(
            before * (count - before) * count / 12
        )
        if np.isnan(dates).any() or lead.max() < 3:
            return None
        return float(dates[order[np.argmax(lead)]])


def _best_limit(
    alarm: AlarmLimit, lives: Lives, jobs: Jobs, graces: list[float]
) -> HeededAlarm | None:
    fleet = lives.fleet
    risk = pd.Series(alarm_risk(alarm, levels_by_row(alarm, fleet)).clip(min=-1e300))
    peak = risk.groupby(fleet.codes).cummax().to_numpy()
    read_at = fleet.start if fleet.known_at_start else fleet.stop
    levels = np.unique(
        np.quantile(peak[lives.last[jobs.done]], np.linspace(0, 0.95, 30) ** 2, method="lower")
    )
    levels = levels[levels > -1e300]
    rows = np.searchsorted(paired_key(fleet.codes, peak), paired_key(lives.unit, levels[:, None]))
    raised = np.where(rows <= lives.last, read_at[np.minimum(rows, lives.last)], np.inf)
    best = None
    for grace in graces:
        prompted = (
            jobs.done & (raised >= jobs.entry) & (jobs.end - raised <= grace) & (raised <= jobs.end)
        )
        ignored = (jobs.weight > 0) & (raised >= jobs.entry) & (jobs.end - raised > grace)
        heeded = prompted.sum(axis=1) / ((prompted | ignored).sum(axis=1) + 1)
        before, after = jobs.waiting(np.array([raised, raised + grace]))
        anyway = np.maximum(1 - after / np.maximum(before, 1e-9), 0.01)
        share = heeded[:, None]
        gains = (
            prompted * np.log1p(share * (1 - anyway) / anyway) + ignored * np.log1p(-share)
        ).sum(axis=1)
        for at in np.flatnonzero((heeded > 0.5) & (prompted.sum(axis=1) >= FEWEST_JOBS)):
            if gains[at] > (best.evidence if best else -np.log(BY_CHANCE) / 1.5):
                policy = alarm.at_level(float(f"{levels[at]:.4g}"))
                best = HeededAlarm(
                    policy, raised[at], prompted[at], float(gains[at]), peak[lives.last]
                )
    return best


def heeded_alarm(
    alarms: list[AlarmLimit], lives: Lives, jobs: Jobs, terms: Terms
) -> HeededAlarm | None:
    """One that a job mostly follows, and far more often than the unit's age would explain."""
    if jobs.done.sum() < FEWEST_JOBS:
        return None
    prompt = terms.lead_time + max(reading_step(lives.fleet), terms.step) * 0.95
    graces = [prompt, max(2.2 * prompt, 0.1 * typical_run(lives.fleet))]
    found = [own for alarm in alarms if (own := _best_limit(alarm, lives, jobs, graces))]
    best = max((own.evidence for own in found), default=0)
    return next((own for own in found if own.evidence >= 0.95 * best), None)
