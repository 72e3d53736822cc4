"""Our account of today's practice, beside what the plant has lately logged."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.fleet.table.calendar import seconds_per_unit
from survnet.fleet.table.lives import Lives
from survnet.hazard.flexible_life import Ages
from survnet.maintenance.adviser.plant.job_ages import Jobs
from survnet.maintenance.adviser.plant.plant import Plant
from survnet.tables.cells.dates import SECONDS

_REPEATS = 20
# Failures come in runs for reasons that no account holds, so a smaller gap is no disagreement.
_CLOSE_ENOUGH = 1.25


def last_period(plant: Plant) -> tuple[float, float]:
    """The last year, or the last fifth of longer records; under the present practice."""
    fleet = plant.fleet
    if fleet.born is None:
        return -np.inf, np.inf
    opens, closes = (
        (fleet.born + fleet.start[fleet.first]).min(),
        (fleet.born + fleet.stop[fleet.last]).max(),
    )
    year = SECONDS["years"] / seconds_per_unit(fleet)
    since = closes - max(min(year, (closes - opens) / 2), (closes - opens) / 5)
    for change in plant.practice.changes:  # its first days clear a backlog
        since = max(since, change + (closes - change) / 10)
    return float(since), float(closes)


@dataclass(frozen=True)
class Books:
    period: tuple[float, float]
    logged: Floats
    """Failures, and planned jobs."""
    drawn: Floats
    """(2, draws): the same by our account, with the fit's error and with chance."""

    @classmethod
    def of(cls, plant: Plant, period: tuple[float, float] | None = None) -> Self:
        period = period or last_period(plant)
        lives = Lives(plant.fleet)
        whole = Jobs.of(lives)
        recent = whole.between(*period)
        failed = lives.failed & (recent.weight > 0)
        pace = plant.laws.scale.pace
        ages = Ages(recent.entry * pace, recent.end * pace, failed, recent.weight)
        failures = np.sum(
            [
                life.expected_failures(ages[plant.laws.group == own])
                for own, life in enumerate(plant.laws.lives)
            ],
            axis=0,
        )
        habit = plant.practice.now.scale.pace
        practised, watched = (
            own.by_usage(habit) for own in (Jobs.of(plant.practice.lives), recent)
        )
        types = (plant.types.of_life == own for own in range(plant.types.count))
        jobs = sum(practised.of_lives(own).expected(watched.of_lives(own)) for own in types)
        expected = np.array([failures[1:], np.full(len(failures) - 1, jobs)]).repeat(
            _REPEATS, axis=1
        )
        drawn = np.random.default_rng(0).poisson(np.minimum(expected, 1e15))
        return cls(period, np.array([failed, recent.done]) @ recent.weight, drawn.astype(float))

    def differ(self, chance: float = 0.002) -> Flags:
        """Whether the failures, and the jobs, are further from the account than has this chance."""
        low, middle, high = np.quantile(self.drawn, [chance / 2, 0.5, 1 - chance / 2], axis=1)
        low, high = (
            np.minimum(low, middle / _CLOSE_ENOUGH),
            np.maximum(high, middle * _CLOSE_ENOUGH),
        )
        return (self.logged < low) | (self.logged > high)

    def table(self, corrective_cost: float, preventive_cost: float) -> pd.DataFrame:
        rows = np.vstack([np.eye(2), [corrective_cost, preventive_cost]])
        drawn = rows @ self.drawn
        low, high = np.quantile(drawn, [0.025, 0.975], axis=1, method="nearest")
        columns = {
            "logged": rows @ self.logged,
            "account": drawn.mean(axis=1),
            "low": low,
            "high": high,
        }
        return pd.DataFrame(columns, pd.Index(["failures", "jobs", "cost"], name="item"))
