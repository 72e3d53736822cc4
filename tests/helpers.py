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
