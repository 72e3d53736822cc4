"""Simulated repairable systems and process signals, with a known truth."""

import numpy as np
import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.reading.route import fleet_of_rows
from survnet.settings import positive


def simulate_repairable(
    systems: int = 40,
    seed: int = 0,
    *,
    shape: float = 1.5,
    scale: float = 600.0,
    log_shape_sd: float = 0.12,
    log_scale_sd: float = 0.3,
    hours: float = 4000.0,
) -> Fleet:
    """Simulated systems under minimal repair, each with its own power law.

    Shape and scale are log-normal and independent. Each is watched for 60-100% of `hours`.
    """
    generator = np.random.default_rng(seed)
    count = int(positive("systems", systems))
    shapes = positive("shape", shape) * generator.lognormal(0, log_shape_sd, count)
    scales = positive("scale", scale) * generator.lognormal(0, log_scale_sd, count)
    watch = positive("hours", hours) * generator.uniform(0.6, 1, count)
    system = np.repeat(np.arange(count), generator.poisson((watch / scales) ** shapes))
    ages = watch[system] * generator.random(len(system)) ** (1 / shapes[system])
    frame = pd.DataFrame(
        {
            "system": np.append(system, np.arange(count)) + 1,
            "hours": np.append(ages, watch),
            "failed": np.arange(len(system) + count) < len(system),
        }
    )
    return fleet_of_rows(frame, time="hours", event="failed", unit="system")


def simulate_pressure(days: int = 1095, seed: int = 0, *, noise: float = 0.08) -> pd.DataFrame:
    """A simulated station's daily `pressure` in bar, and its `truth` without the sensor's noise.

    It follows the seasons, creeps upwards, and swells irregularly every few weeks.
    """
    generator = np.random.default_rng(seed)
    day = np.arange(1, int(positive("days", days)) + 1)
    periods = generator.uniform(25, 70, (6, 1))
    phases = generator.uniform(0, 2 * np.pi, (6, 1))
    swell = 0.1 * np.sin(2 * np.pi * day / periods + phases).sum(axis=0)
    truth = 4.5 + 0.2 * day / 1095 + 0.15 * np.sin(2 * np.pi * day / 365.25) + swell
    pressure = truth + generator.normal(0, positive("noise", noise, or_zero=True), len(day))
    return pd.DataFrame({"day": day, "pressure": pressure, "truth": truth})
