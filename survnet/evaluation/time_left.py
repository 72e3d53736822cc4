"""Scores of remaining-life predictions against the true time left."""

import numpy as np
import pandas as pd

# The PHM 2008 challenge's time constants, in cycles: being late costs more than being early.
_EARLY = 13.0
_LATE = 10.0


def time_left_scores(forecast: pd.DataFrame) -> dict[str, float]:
    """From a forecast with a `time_left` column: RMSE, the PHM score, and 90% coverage."""
    truth = forecast["time_left"].to_numpy()
    error = forecast["mean_life"].to_numpy() - truth
    inside = (forecast["life_q05"] <= truth) & (truth <= forecast["life_q95"])
    return {
        "units": len(error),
        "rmse": float(np.sqrt(np.mean(np.square(error)))),
        "phm_score": float(
            np.expm1(np.minimum(np.maximum(-error / _EARLY, error / _LATE), 600)).sum()
        ),
        "coverage": float(inside.mean()),
    }
