"""Whether wear goes on through a log's failures, as it does where they are only repaired."""

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.records import Records
from survnet.fleet.table.windows import origins
from survnet.hazard.frailty import Frailty
from survnet.hazard.virtual_age import KINDS, Runs

_MOST_RUNS = 3000
# In log likelihood, what repairs must gain over renewals. Where it is close, neither shows wear.
_CLEAR = 3.0


def _best_fit(start: Floats, stop: Floats, failed: Flags, asset: Ints, shapes: Floats) -> float:
    """The log likelihood of a Weibull hazard on these ages, with a rate for each asset."""
    counts = np.bincount(asset, failed)
    log_ages = np.log(stop[failed]).sum()
    exposure = np.array([np.bincount(asset, stop**shape - start**shape) for shape in shapes])
    by_age = counts.sum() * np.log(shapes) + (shapes - 1) * log_ages
    return float((by_age + Frailty.of(counts, exposure).log_likelihood).max())


def _best_fit_of_any_shape(start: Floats, stop: Floats, failed: Flags, asset: Ints) -> float:
    """The same for a hazard in steps, less what its further parameters gain by chance."""
    steps = int(np.clip(failed.sum() ** 0.5 / 1.5, 2, 15))
    edges = np.unique([0, *np.quantile(stop[failed], np.arange(1, steps) / steps), stop.max()])
    time = np.diff(np.minimum(stop[:, None], edges) - np.minimum(start[:, None], edges))
    step = np.searchsorted(edges[1:-1], stop[failed])
    rates = np.bincount(step, minlength=len(edges) - 1) / np.maximum(time.sum(axis=0), 1e-300)
    frailty = Frailty.of(np.bincount(asset, failed), np.bincount(asset, time @ rates)[None])
    return float(np.log(rates[step]).sum() + frailty.log_likelihood[0] - (len(rates) - 2) / 2)


def failures_keep_age(records: Records) -> bool:
    """Of a log that was read as renewals: whether wear clearly goes on through its failures.

    Repairs must fit better than renewals, whatever the shape of their lives, and also than
    renewals in a plant whose lives changed on some day.
    """
    if records.assets is None or records.strata is not None or records.has_repairs:
        return False
    asset = np.unique(records.assets.astype(str), return_inverse=True)[1]
    failed = records.event[records.last]
    follows = np.append(False, np.diff(asset) == 0)
    after_failure = follows & np.roll(failed, 1)
    some = asset % (len(asset) // _MOST_RUNS + 1) == 0
    entry, end = records.start[records.first], records.stop[records.last]
    # The first life of a record may be of any age.
    counted = some & (follows | (entry == 0) & (records.oldest_entry is None)) & (end > entry)
    if (after_failure & failed & counted).sum() < 10:
        return False
    unit = end[counted].mean()
    entry, end = entry / unit, end / unit
    runs = Runs(np.zeros(len(end)), end, after_failure, np.zeros(len(end), bool))
    shapes = np.geomspace(0.4, 10, 50)

    def fit(lives: Flags, virtual: Floats | float = 0.0, tried: Floats = shapes) -> float:
        start, stop = ((own + virtual)[lives] for own in (entry, end))
        return (
            _best_fit(start, stop, failed[lives], asset[lives], tried) if failed[lives].any() else 0
        )

    as_repairs = max(
        fit(counted, runs.virtual_ages(kind, kept, 0.0), shapes[shapes > 1])
        for kind, kept in zip(KINDS * 3, (0.1, 0.4, 0.4, 0.8, 1.0, 0.95), strict=True)
    )
    in_steps = _best_fit_of_any_shape(entry[counted], end[counted], failed[counted], asset[counted])
    if as_repairs < max(fit(counted), in_steps) + _CLEAR:
        return False
    born = origins(records)
    dates = np.quantile(born[counted], np.linspace(0.1, 0.9, 17))
    return (
        as_repairs
        > max(fit(counted & (born < date)) + fit(counted & (born >= date)) for date in dates)
        - _CLEAR
    )
