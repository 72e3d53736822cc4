"""What the failures say with no model: trend tests and the mean cumulative function."""

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.lives import running_sum
from survnet.hazard.likelihood import RiskSets
from survnet.models.cox.linear import Z_95

MOST_AGES = 500
ALL = "(all)"


def _require_failures(fleet: Fleet, who: str) -> None:
    require_fleet(fleet)
    require_exact_failures(fleet, who)
    if not fleet.event.any():
        raise SurvnetError(f"{who} needs a failure. Check the status column.")


def trend_tests(fleet: Fleet) -> pd.DataFrame:
    """Per system and over all, two-sided tests that each system's rate is constant.

    Worsening gives a positive `laplace`, and a `mil_hdbk` below twice the `failures` used. Time is
    that under watch, and the failure that ends a failure-truncated record is not used.
    """
    from scipy.special import chdtr, chdtrc, ndtr

    _require_failures(fleet, "A trend test")
    watched = running_sum(fleet.stop - fleet.start, fleet.codes)
    used = fleet.event.copy()
    used[fleet.last] = False
    if not used.any():
        raise SurvnetError("A trend test needs a system that ran on after a failure. Add one.")
    share = (watched / watched[fleet.last][fleet.codes])[used]
    parts = pd.DataFrame({"failures": 1.0, "lateness": share - 0.5, "logs": -2 * np.log(share)})
    sums = parts.groupby(fleet.units[fleet.codes[used]].astype(object), sort=False).sum()
    sums = pd.concat([sums, (fleet.weight[used] @ parts).to_frame(ALL).T])
    count = sums["failures"]
    laplace = sums["lateness"] * np.sqrt(12 / sums["failures"])
    tails = [tail(2 * count, sums["logs"]) for tail in (chdtr, chdtrc)]
    table = {
        "failures": count,
        "laplace": laplace,
        "laplace_p": 2 * ndtr(-laplace.abs()),
        "mil_hdbk": sums["logs"],
        "mil_hdbk_p": 2 * np.minimum(*tails),
    }
    return pd.DataFrame(table).rename_axis("unit")


def mean_cumulative(fleet: Fleet) -> pd.DataFrame:
    """Nelson's mean cumulative failures per system, with log-normal 95% bands.

    The error is Lawless and Nadeau's, which allows systems to differ; for one system it is
    Poisson. Over 500 failure ages are thinned evenly.

    Returns:
        Per failure `time`: the `mean`, and its band from `q025` to `q975`.
    """
    _require_failures(fleet, "The mean cumulative function")
    lasts = fleet.stop > fleet.start
    sets = RiskSets(fleet.start, fleet.stop, fleet.event, fleet.weight)
    at_risk = sets.ranges.spread(fleet.weight * lasts)
    steps = sets.slot_weight / at_risk
    pull = np.append(0, np.cumsum(steps / at_risk))
    low, high = (np.searchsorted(sets.times, age, "right") for age in (fleet.start, fleet.stop))
    rises = np.where(fleet.event, 1 / at_risk[high - 1], 0)
    kept = np.unique(np.linspace(1, len(steps), MOST_AGES).round().astype(int))
    variance = pull[kept]
    for index, upto in enumerate(kept if fleet.n_units > 1 else ()):
        surplus = (
            rises * (high <= upto) - pull[np.minimum(high, upto)] + pull[np.minimum(low, upto)]
        )
        variance[index] = np.square(np.bincount(fleet.codes, surplus * fleet.weight**0.5)).sum()
    mean = np.cumsum(steps)[kept - 1]
    se = np.sqrt(variance)
    return pd.DataFrame(
        {
            "time": sets.times[kept - 1],
            "at_risk": at_risk[kept - 1],
            "mean": mean,
            "se": se,
            "q025": mean * np.exp(-Z_95 * se / mean),
            "q975": mean * np.exp(Z_95 * se / mean),
        }
    )
