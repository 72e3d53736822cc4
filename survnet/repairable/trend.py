"""What the failures say with no model: trend tests and the mean cumulative function."""

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.lives import running_sum
from survnet.fleet.table.windows import origins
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


def crow_amsaa(fleet: Fleet) -> pd.DataFrame:
    """The fleet's failures against its operating time, added up on the calendar (Crow 1975).

    Returns:
        Per failure, thinned evenly on a log scale: the `time` and the `failures` so far; those
        `fitted` by the power law; and its `slope`, which is above 1 where failures come faster.
    """
    _require_failures(fleet, "The Crow-AMSAA plot")
    zero = origins(fleet)[fleet.codes]
    dates = np.concatenate([zero + fleet.start, zero + fleet.stop])
    order = np.argsort(dates, kind="stable")
    running = np.cumsum(np.append(fleet.weight, -fleet.weight)[order]) / (
        len(fleet.component_names) or 1
    )
    operated = np.append(0, np.cumsum(running[:-1] * np.diff(dates[order])))
    times = np.sort(np.interp((zero + fleet.stop)[fleet.event], dates[order], operated))
    slope = len(times) / max(np.log(operated[-1] / times).sum(), 1e-9)
    counts = np.unique(np.geomspace(1, len(times), MOST_AGES).round().astype(int))
    fitted = len(times) * (times[counts - 1] / operated[-1]) ** slope
    return pd.DataFrame(
        {"time": times[counts - 1], "failures": counts, "fitted": fitted, "slope": slope}
    )
