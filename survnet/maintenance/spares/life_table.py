"""How lives end under a rule on readings, by age alone. No model foresees when that rule acts."""

import numpy as np
import pandas as pd

from survnet.maintenance.pricing.replaying import FAILURE, PREVENTIVE
from survnet.maintenance.rules.plan import LifeTable

_ENDS_PER_BAND = 12
_MOST_BANDS = 15
_FEWEST_ENDS = 5


def life_table(lives: pd.DataFrame, modes: pd.Categorical | None = None) -> LifeTable | None:
    """From a replay; None if too few of its lives end. `modes` is per life."""
    shares = {}
    if modes is not None:
        failed = lives["weight"].where(lives["outcome"] == FAILURE, 0)
        counts = failed.groupby(np.asarray(modes)).sum()
        shares = (counts / counts.sum()).dropna().to_dict()
    lives = lives[lives["counted_from"] <= lives["age"]]
    entry, end = (lives[name].to_numpy() for name in ("counted_from", "age"))
    weight = lives["weight"].to_numpy()
    outcome = lives["outcome"].to_numpy()
    ended = (outcome == FAILURE) | (outcome == PREVENTIVE)
    if ended.sum() < _FEWEST_ENDS:
        return None
    count = int(np.clip(ended.sum() // _ENDS_PER_BAND, 2, _MOST_BANDS))
    inner = np.quantile(end[ended], np.arange(count) / count) * (1 - 1e-9)
    edges = np.unique(np.append(0, inner[inner < 0.999 * end.max()]))
    band = np.searchsorted(edges, end, "right") - 1
    time = weight @ np.maximum(
        np.minimum(end[:, None], np.append(edges[1:], np.inf)) - np.maximum(entry[:, None], edges),
        0,
    )
    time = np.maximum(time, 1e-9 * end.max())
    failures, jobs = (
        np.bincount(band, weight * (outcome == kind), len(edges)) for kind in (FAILURE, PREVENTIVE)
    )
    # Half a failure that the records happened not to show, spread as the jobs are.
    unseen = 0.5 * (failures + jobs) / (failures + jobs).sum()
    return LifeTable(
        tuple(edges),
        tuple((failures + unseen) / time),
        tuple(jobs / time),
        float(failures.sum() + 0.5),
        shares,
    )
