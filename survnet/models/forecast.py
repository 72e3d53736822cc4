"""Forecasts of time left, given survival so far."""

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats
from survnet.hazard.life import HazardAhead, life_quantile, mean_life
from survnet.settings import positive

QUANTILES = {"life_q05": 0.05, "life_median": 0.5, "life_q95": 0.95}


def forecast_table(
    hazard: HazardAhead,
    *,
    units: Array,
    age: Floats,
    horizon: float,
    cap: float | None,
    oldest: float,
    outside_training: Flags,
    kinks: Floats | None = None,
) -> pd.DataFrame:
    horizon = positive("horizon", horizon)
    limit = np.inf if cap is None else positive("cap", cap)
    scale = np.full(len(age), oldest)
    return pd.DataFrame(
        {
            "unit": units,
            "age": age,
            "failure_probability": -np.expm1(-hazard(np.full(len(age), horizon))),
            "mean_life": mean_life(hazard, scale, limit, kinks),
            **{
                name: np.minimum(life_quantile(hazard, share, scale), limit)
                for name, share in QUANTILES.items()
            },
            "extrapolated": outside_training | (age + horizon > oldest),
        }
    )
