from pathlib import Path

import numpy as np
import pandas as pd

from survnet import Fleet

ROOT = Path(__file__).parents[1]


def as_fleet(frame, **options):
    """A fleet from the columns that `Fleet.to_frame` writes."""
    return Fleet.from_frame(
        frame, time="stop", event="event", unit="unit", start="start", **options
    )


def rows(*records, covariates=()):
    """A fleet from (unit, start, stop, event, *covariates) tuples."""
    return as_fleet(pd.DataFrame(records, columns=["unit", "start", "stop", "event", *covariates]))


def life_data(times, events=1, **covariates):
    frame = pd.DataFrame({"time": np.asarray(times, float), "event": events, **covariates})
    return Fleet.from_frame(frame, time="time", event="event")


def counters_in_steps(units, seed):
    """An error raises the hazard for good, although its counter is cleared. Resets lower it.

    Every failure is logged a whole step after a reading.
    """
    generator, rows = np.random.default_rng(seed), []
    for unit in range(units):
        errors = generator.random(20) < 0.04
        resets = np.cumsum(generator.random(20) < 0.1)
        load = generator.normal(size=20)
        fails = generator.random(20) < np.where(errors.cumsum(), 0.15, 0.01) * 0.3**resets
        for at in range(np.argmax(fails) + 1 if fails.any() else generator.integers(5, 20)):
            rows.append((unit, at, at + 1, fails[at], 8 * errors[at], resets[at], load[at]))
    return pd.DataFrame(
        rows, columns=["unit", "start", "stop", "event", "errors_1", "resets", "load"]
    )
