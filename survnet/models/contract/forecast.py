"""Forecasts of time left, given survival so far."""

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, chunks
from survnet.hazard.life import HazardAhead, life_quantile, mean_life
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.incidence import chances_within
from survnet.runtime.workers import in_forks
from survnet.settings import positive

QUANTILES = {"life_q05": 0.05, "life_median": 0.5, "life_q95": 0.95}


def forecast_ahead(
    fitted: Fitted,
    outlook: Floats,
    *,
    units: Array,
    age: Floats,
    horizon: float,
    cap: float | None,
    outside_training: Flags,
    hold: bool = False,
) -> pd.DataFrame:
    """From each unit's outlook; some thousands at a time, since a hazard ahead may hold a table."""
    law = fitted.law

    def table_of(chunk: slice) -> pd.DataFrame:
        hazard = (law.held if hold else law.ahead)(outlook[chunk], age[chunk])
        table = forecast_table(
            hazard,
            units=units[chunk],
            age=age[chunk],
            horizon=horizon,
            cap=cap,
            oldest=fitted.oldest,
            outside_training=outside_training[chunk],
        )
        if modes := law.by_mode(outlook[chunk], age[chunk], hold=hold):
            table = table.assign(**chances_within(law, hazard, modes, age[chunk], horizon))
        return table

    tables = in_forks(table_of, [(chunk,) for chunk in chunks(len(age), 8192)])
    return pd.concat(tables, ignore_index=True)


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
    scale = np.full(len(age), oldest, float)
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
