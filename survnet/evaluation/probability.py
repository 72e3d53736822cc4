"""The points of a probability plot."""

import numpy as np
import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model

_MOST_POINTS = 500


def probability_points(model: Model, fleet: Fleet) -> pd.DataFrame:
    """At each failure, the chance of failure by then that was `predicted`, and that `observed`.

    Lives are put on the model's own scale of cumulative hazard, so unlike conditions share one
    plot. `observed` is the midpoint of the Kaplan-Meier step on that scale.
    """
    ends = fleet.closes_run
    hazard = model.reliability(fleet)["cumulative_hazard"].to_numpy()[ends]
    failed = fleet.event[ends]
    weight = fleet.weight[ends]
    order = np.lexsort((~failed, hazard))
    hazard = hazard[order]
    failed = failed[order]
    weight = weight[order]
    survival = np.cumprod(1 - failed * weight / np.cumsum(weight[::-1])[::-1])
    observed = 1 - (survival + np.append(1, survival[:-1])) / 2
    points = pd.DataFrame({"predicted": -np.expm1(-hazard), "observed": observed})[failed]
    return points.iloc[:: len(points) // _MOST_POINTS + 1].reset_index(drop=True)
