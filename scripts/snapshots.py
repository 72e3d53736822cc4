"""SIMULATED running units whose true time left is known, and how forecasts of them come true."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from plants import FIRST_DAY, draw_lives

import survnet
from survnet.datasets.simulated import READING_HOURS, watched_pumps


@dataclass(frozen=True)
class Snapshot:
    fleet: survnet.Fleet
    left: np.ndarray
    interval: float

    def scores(self, model):
        """Expected over observed failures, 1 and 10 decisions ahead; and the 90% coverage."""
        fleet, fitted, scores = self.fleet, model.fitted_, {}
        # Failures are few, so all units count. Their quantiles would take long, and some will do.
        hazard = fitted.law.ahead(fitted.track(fleet).outlook[fleet.last], fleet.stop[fleet.last])
        for decisions in (1, 10):
            horizon = np.full(fleet.n_units, decisions * self.interval)
            expected = -np.expm1(-hazard(horizon)).sum()
            scores[f"{decisions} ahead"] = expected / (self.left <= horizon).sum()
        forecast = model.forecast(fleet.take(fleet.codes < fleet.n_units // 8), self.interval)
        left = self.left[: len(forecast)]
        inside = (forecast["life_q05"] <= left) & (left <= forecast["life_q95"])
        return scores | {"coverage": inside.mean()}


def running_pumps(count, seed):
    """`simulate_fleet`'s pumps, at a random reading within the ages that it watches."""
    lives = watched_pumps(count, seed, 160, 160)
    now = READING_HOURS * np.random.default_rng(seed).integers(1, 51, count)
    end = lives.stop[lives.last]
    running = end > now
    fleet = lives.take(running[lives.codes] & (lives.stop <= now[lives.codes]))
    return Snapshot(fleet, (end - now)[running], READING_HOURS)


def running_wear(count, seed):
    """The wear plant's units, as exported on the day of their readings."""
    generator = np.random.default_rng(seed)
    lives = draw_lives("wear", generator, generator.integers(1, 8, count))
    age = lives.first_reading + 7 * generator.integers(0, 90, count)
    running = lives.failure > age
    life, week = np.nonzero(running[:, None] & (lives.ages <= age[:, None]))
    readings = pd.DataFrame(
        {
            "asset": life,
            "day": FIRST_DAY - pd.to_timedelta(age[life] - lives.ages[life, week], unit="D"),
            "vibration": lives.readings["vibration"][life, week],
        }
    )
    installed = FIRST_DAY - pd.to_timedelta(age[running], unit="D")
    register = pd.DataFrame({"asset": np.flatnonzero(running), "installed": installed})
    fleet = survnet.Fleet.from_logs(
        readings, None, register, unit="asset", time="day", installed="installed"
    )
    return Snapshot(fleet, (lives.failure - age)[fleet.units.astype(int)], 7.0)
