"""A simulated fleet with a known hazard: the embedded example."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.reading.route import fleet_of_rows

SHAPE = 2.5
SCALE_HOURS = 9000.0
READING_HOURS = 200.0
LONGEST_WATCH = 60


def simulated_log_risk(load: Floats, temperature: Floats) -> Floats:
    """The true log-risk of `simulate_fleet`. Heat harms under load, and cold harms when idling."""
    heavy = (load - 60) / 15
    hot = (temperature - 70) / 10
    return 0.5 * heavy + 0.3 * hot + 0.9 * heavy * hot


def _wandering(generator: np.random.Generator, units: int, steps: int) -> Floats:
    """A level per unit and a slow drift around it, bounded, with a deviation near 1."""
    drift = generator.normal(size=(steps, units))
    for step in range(1, steps):
        drift[step] = 0.9 * drift[step - 1] + np.sqrt(1 - 0.9**2) * drift[step]
    return 2.5 * np.tanh((0.6 * generator.normal(size=units) + 0.9 * drift) / 2.5).T


def simulate_fleet(units: int = 600, seed: int = 0) -> Fleet:
    """Simulated pumps, read every 200 hours until they fail or the watch on them ends.

    The hazard is a Weibull's (shape 2.5, scale 9,000 h) times exp(`simulated_log_risk`). The
    covariate `vibration` has no effect.

    Returns:
        A fleet in hours, with the covariates `load`, `temperature` and `vibration`.
    """
    if units < 1:
        raise SurvnetError(f"units must be 1 or more, not {units}.")
    return watched_pumps(units, seed, 15, LONGEST_WATCH)


def watched_pumps(units: int, seed: int, shortest: int, longest: int) -> Fleet:
    """Each is watched for a number of readings from `shortest` to `longest`."""
    generator = np.random.default_rng(seed)
    load = np.round(60 + 15 * _wandering(generator, units, longest), 1)
    temperature = np.round(70 + 10 * _wandering(generator, units, longest), 1)
    vibration = np.round(3 + 0.5 * _wandering(generator, units, longest), 2)
    edges = READING_HOURS * np.arange(longest + 1)
    risk = np.exp(simulated_log_risk(load, temperature))
    hazard = risk * np.diff((edges / SCALE_HOURS) ** SHAPE)
    # Each unit fails when its hazard has used up an exponential allowance.
    allowance = generator.exponential(size=(units, 1)) - (np.cumsum(hazard, axis=1) - hazard)
    watched = np.arange(longest) < generator.integers(shortest, longest + 1, (units, 1))
    unit, step = np.nonzero(watched & (allowance > 0))
    start = edges[step]
    at = (unit, step)
    failure = SCALE_HOURS * ((start / SCALE_HOURS) ** SHAPE + allowance[at] / risk[at]) ** (
        1 / SHAPE
    )
    frame = pd.DataFrame(
        {
            "pump": np.char.add("P", np.char.zfill((unit + 1).astype(str), 4)),
            "since": start,
            "hours": np.minimum(failure, edges[step + 1]),
            "failed": failure <= edges[step + 1],
            "load": load[at],
            "temperature": temperature[at],
            "vibration": vibration[at],
        }
    )
    return fleet_of_rows(frame, time="hours", event="failed", unit="pump", start="since")
