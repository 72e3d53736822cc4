"""What each asset's record says, with no model and no costs."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.bayes.rates import ConstantRate
from survnet.errors import SurvnetError
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.fleet.table.windows import origins, watch_of
from survnet.notices import quietly
from survnet.repairable.bad_actors import FailureRecords, named_by_holm

_TRENDS = np.array(["", "worse", "better"], object)


def _gamma_quantiles(shape: Floats, more: float = 0.0) -> Floats:
    """2.5% and 97.5%; the second for so much `more` shape."""
    from scipy.special import gammaincinv

    return np.array([np.nan_to_num(gammaincinv(shape, 0.025)), gammaincinv(shape + more, 0.975)])


def _with_limits(name: str, value: Floats, limits: Floats) -> dict[str, Floats]:
    return {name: value, f"{name}_low": limits.min(axis=0), f"{name}_high": limits.max(axis=0)}


def _counted_twice(records: FailureRecords, lasted: Floats) -> Floats:
    """Per asset, the time by which the stops of its components overlap."""
    fleet = records.fleet
    if fleet.downtime is None or fleet.born is None or not fleet.component_names:
        return np.zeros(records.asset.max() + 1)
    began = fleet.born[fleet.codes] + fleet.stop
    order = np.lexsort((began, records.asset))
    asset, began, lasted = records.asset[order], began[order], np.nan_to_num(lasted[order])
    down_until = pd.Series(began + lasted).groupby(asset).cummax().groupby(asset).shift()
    return np.bincount(asset, np.clip(down_until.fillna(-np.inf) - began, 0, lasted))


def _down_at_opening(fleet: Fleet) -> Floats:
    """Per asset, what is left of a stop that began before it was watched."""
    if fleet.watch is None or "down" not in fleet.watch:
        return np.zeros(fleet.groups.max() + 1)
    return fleet.watch.loc[pd.unique(fleet.assets), "down"].to_numpy()


def _operating_time(records: FailureRecords) -> Floats:
    """Per asset. While one of its components is down, so is the asset."""
    fleet = records.fleet
    parts = pd.Series(records.part).groupby(records.asset).nunique().to_numpy()
    running = records.total(fleet.stop - fleet.start) / parts
    if fleet.downtime is None or fleet.born is None or not fleet.component_names:
        return running
    down = records.total(np.nan_to_num(fleet.downtime))
    return running + down / parts - (down - _counted_twice(records, fleet.downtime))


def _downtime(records: FailureRecords, operated: Floats) -> dict[str, Floats]:
    """It is the union of an asset's stops, within the time watched.

    A stop of unknown length is taken to be like the fleet's others of its kind.
    """
    fleet = records.fleet
    lasted = np.full(len(fleet), np.nan) if fleet.downtime is None else fleet.downtime
    is_job = np.zeros(len(fleet), bool)
    is_job[fleet.last] = fleet.endings == Ending.RENEWAL
    # A job on a whole asset stands in the rows of each of its components.
    ends = origins(fleet)[fleet.codes] + fleet.stop
    moments = pd.DataFrame({"asset": records.asset, "at": ends.round(6), "job": is_job})
    is_job &= ~moments.duplicated().to_numpy()
    overlap = _counted_twice(records, np.where(fleet.event | is_job, lasted, np.nan))
    repairs, jobs = (pd.Series(lasted).where(kind) for kind in (fleet.event, is_job))
    timed = records.total(repairs.notna())
    mttr = records.total(repairs.fillna(0)) / timed
    of_repairs = records.total(np.where(fleet.event, repairs.fillna(repairs.mean()), 0))
    of_jobs = records.total(np.where(is_job, jobs.fillna(jobs.mean()).fillna(0), 0))
    if repairs.count() == 0:
        of_repairs[:] = np.nan
    # The spread of one repair's time, as a squared share of its asset's mean.
    within = np.square(repairs / mttr[records.asset] - 1).sum() / max(
        repairs.count() - np.count_nonzero(timed), 1
    )
    spread = max(np.nan_to_num(repairs.var() / repairs.mean() ** 2, nan=1.0), within, 1e-6)
    spread = min(spread, 2 * within) if within else spread
    shape = timed / spread
    stops = records.total(fleet.event) / (records.burstiness + spread)
    usual = np.where(stops > 0, of_repairs / stops, repairs.mean() * (records.burstiness + spread))
    others = of_jobs + _down_at_opening(fleet) - overlap
    down_limits = np.maximum(usual * _gamma_quantiles(stops, 1.0) + others, 0)
    down = of_repairs + others
    return {
        **_with_limits("mttr", mttr, mttr * shape / _gamma_quantiles(shape)),
        "downtime": down,
        **_with_limits(
            "availability", operated / (operated + down), operated / (operated + down_limits)
        ),
    }


def _shrunk_rates(failures: Floats, operated: Floats, burstiness: float) -> dict[str, Floats]:
    """Bursts make a record worth less, as if it were that much shorter."""
    counts = np.where(failures > 0, np.maximum(np.round(failures / burstiness), 1), 0)
    exposure = operated * np.where(failures > 0, counts / failures, 1 / burstiness)
    with quietly():
        model = ConstantRate(method="laplace").fit_counts(list(counts), list(exposure))
    sources = model.sources_.loc[[str(number + 1) for number in range(len(counts))]]
    return _with_limits("rate", sources["mean"].to_numpy(), sources[["q025", "q975"]].to_numpy().T)


def history(fleet: Fleet) -> pd.DataFrame:
    """Each asset's record, worst first. Times are in the fleet's unit, and limits are 95%.

    Returns:
        Per `asset`: its `failures` and `operating_time`; their ratio `mtbf`; the mean repair time
        `mttr`; the `downtime` for failures and planned jobs; the `availability`; and the `cost`.
        Those that the records lack are NaN. `rate` is its failure rate, drawn towards the fleet's
        as far as its record is short, and sets the order. A `bad_actor` has more failures than
        chance explains beside those `expected` at its ages. Its `trend` is "worse", "better" or
        blank. Columns ending in `_low` and `_high` are limits.

    >>> import survnet
    >>> table = history(survnet.datasets.simulate_repairable(30))
    >>> len(table), table["rate"].is_monotonic_decreasing
    (30, True)
    """
    require_fleet(fleet)
    require_exact_failures(fleet, "The assets' history", counts_suffice=True)
    if reason := fleet.why_no_rates:
        raise SurvnetError(reason)
    records = FailureRecords(fleet := fleet.expanded())
    names = pd.unique(fleet.units if fleet.assets is None else fleet.assets)
    failures = records.total(fleet.event)
    operated = _operating_time(records)
    counts = records.burstiness * _gamma_quantiles(failures / records.burstiness, 1.0)
    with np.errstate(divide="ignore", invalid="ignore"):
        table = {
            "asset": names,
            "failures": failures.astype(int),
            "operating_time": operated,
            **_with_limits("mtbf", operated / failures, operated / counts),
            **_downtime(records, operated),
            "cost": np.nan if fleet.price is None else records.total(np.nan_to_num(fleet.price)),
            **_shrunk_rates(failures, operated, records.burstiness),
            "expected": records.expected,
            "bad_actor": named_by_holm(records.chances_of_so_many()),
            "trend": _TRENDS[records.trends()],
            "in_service": watch_of(fleet)["in_service"].loc[names].to_numpy(),
        }
    return pd.DataFrame(table).sort_values(
        "rate", ascending=False, kind="stable", ignore_index=True
    )
