"""Reliability along a changing operating context (Izquierdo et al., Eqs. 14-15 and 18-19)."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.data.fleet import Fleet


def runs_between_repairs(fleet: Fleet) -> Ints:
    """A number per row that changes with the unit, and after each failure."""
    opens = np.roll(fleet.event, 1)
    opens[fleet.first] = True
    return np.cumsum(opens)


def running_sum(values: Floats, runs: Ints) -> Floats:
    """Sums within each run, so that one unit's huge hazard cannot blur another's."""
    return pd.Series(values).groupby(runs, sort=False).cumsum().to_numpy(copy=True)


def integration_constants(hazard_from_new: Floats, cumulative_hazard: Floats) -> Floats:
    """The C_i for which R(t) = exp(-H0(t) * exp(G_i) + C_i) holds on row i.

    `hazard_from_new` is H0(stop_i) * exp(G_i). The papers' recursion gives the same values, but
    reliability is computed from the running sum, which does not cancel.
    """
    return hazard_from_new - cumulative_hazard
