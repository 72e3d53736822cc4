"""SIMULATED fleets that wear from 0 to a limit of 10, in about 100 units of time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

import survnet

LIMIT, STEP = 10.0, 0.25
AGES = np.arange(0, 800, STEP)
POWERS = {"straight": 1.0, "quickening": 1.7, "slowing": 0.65}


@dataclass(frozen=True)
class Wear:
    path: str = "straight"
    steps: str = "wiener"
    spread: float = 0.25
    noise: float = 0.1

    def levels(self, draw, count):
        """The true wear at `AGES`."""
        passed = np.diff((AGES / 100) ** POWERS[self.path], prepend=0)
        mean = LIMIT * draw.lognormal(0, self.spread, (count, 1)) * passed
        if self.steps == "gamma":
            steps = draw.gamma(mean / 0.06 + 1e-12, 0.06)
        else:
            steps = mean + draw.normal(0, 0.8 * passed**0.5, mean.shape)
        return draw.normal(0, 0.2, (count, 1)) + steps.cumsum(axis=1)

    def fleet(self, draw, count, until, every):
        """With the ages at which its units truly reach the limit."""
        levels = self.levels(draw, count)
        taken = np.arange(round(every / STEP), round(until / STEP) + 1, round(every / STEP))
        read = levels[:, taken] + draw.normal(0, self.noise, (count, len(taken)))
        frame = pd.DataFrame(
            {
                "unit": np.arange(count).repeat(len(taken)),
                "age": np.tile(AGES[taken], count),
                "wear": read.ravel(),
            }
        )
        return survnet.Fleet.from_frame(frame, unit="unit", time="age"), crossings(levels)


def crossings(levels):
    reached = levels >= LIMIT
    return np.where(reached.any(axis=1), AGES[reached.argmax(axis=1)], AGES[-1]) - STEP / 2


def best_alarm_cost(ages, readings, failure, interval, ratio, limits):
    """By brute force, with `readings` at every one of the `ages`."""
    taken = np.isclose(ages / interval, np.round(ages / interval)) & (ages > 0)
    peaks = np.maximum.accumulate(readings[:, taken], axis=1)
    jobs = (np.append(ages[taken], np.inf)[(peaks < limit).sum(axis=1)] for limit in limits)
    return min(
        np.where(job < failure, 1, ratio).sum() / np.minimum(job, failure).sum() for job in jobs
    )
