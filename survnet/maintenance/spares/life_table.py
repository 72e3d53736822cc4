"""How lives end under a rule on readings, by age alone. No model foresees when that rule acts."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.maintenance.pricing.replaying import FAILURE, PREVENTIVE

_ENDS_PER_BAND = 12
_MOST_BANDS = 15
_FEWEST_ENDS = 5


def life_table(lives: pd.DataFrame) -> dict[str, Any]:
    """From a replay: per band of age, the rates of failures and of planned jobs."""
    lives = lives[lives["counted_from"] <= lives["age"]]
    entry, end = ((lives[name] - lives["origin"]).to_numpy() for name in ("counted_from", "age"))
    weight = lives["weight"].to_numpy()
    outcome = lives["outcome"].to_numpy()
    ended = (outcome == FAILURE) | (outcome == PREVENTIVE)
    if ended.sum() < _FEWEST_ENDS:
        raise SurvnetError(
            "Demand under this rule is worked out from how it ends recorded lives, and it ends "
            f"fewer than {_FEWEST_ENDS} of these. Give the fleet's whole history."
        )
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
    return {
        "edges": edges,
        "failures": (failures + unseen) / time,
        "jobs": jobs / time,
        "evidence": float(failures.sum() + 0.5),
    }


def cumulative(table: dict[str, Any], kind: str, ages: Floats) -> Floats:
    """The hazard of "failures" or "jobs" up to these ages. The last band's rate goes on."""
    edges = table["edges"]
    rates = table[kind]
    at_edges = np.append(0, np.cumsum(rates[:-1] * np.diff(edges)))
    band = np.searchsorted(edges, ages, "right") - 1
    return at_edges[band] + rates[band] * (ages - edges[band])
