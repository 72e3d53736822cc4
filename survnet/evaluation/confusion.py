"""The reliability confusion matrix and its cost (Izquierdo et al., Eqs. 20-22)."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, suggestion
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model
from survnet.settings import positive

THRESHOLDS = tuple(step / 10 for step in range(1, 10))


def confusion_matrix(
    model: Model, fleet: Fleet, thresholds: Sequence[float] = THRESHOLDS
) -> pd.DataFrame:
    """Per threshold, the weighted counts `tp`, `fp`, `fn` and `tn`.

    Each run up to a failure, or to the end of observation, counts once. It is flagged if its
    reliability had come down to the threshold by then.
    """
    levels = np.atleast_1d(np.asarray(thresholds, float))
    if levels.size == 0 or not ((levels >= 0) & (levels <= 1)).all():
        raise SurvnetError(f"Thresholds must lie between 0 and 1, not {thresholds!r}.")
    ends = fleet.closes_run
    reliability = model.reliability(fleet)["reliability"].to_numpy()[ends]
    failed = fleet.event[ends]
    weight = fleet.weight[ends]
    rows = []
    for level in levels:
        flagged = reliability <= level
        cells = (flagged & failed, flagged & ~failed, ~flagged & failed, ~flagged & ~failed)
        rows.append([level, *(weight[cell].sum() for cell in cells)])
    return pd.DataFrame(rows, columns=["threshold", "tp", "fp", "fn", "tn"])


def cost_curves(
    matrices: Mapping[str, pd.DataFrame],
    ratios: Sequence[float] = (2, 5, 10),
    *,
    reference: str | None = None,
) -> pd.DataFrame:
    """Per model, cost ratio and threshold: `ratio * fn + tp + fp`, in preventive actions.

    `saving` is against the `reference` model, by default the first, at the same threshold.
    The cost's three parts are `corrective`, `effective` (tp) and `needless` (fp).
    """
    reference = next(iter(matrices), "") if reference is None else reference
    if reference not in matrices:
        raise SurvnetError(f"There is no model {reference!r}. {suggestion(reference, matrices)}")
    if any(
        not matrix["threshold"].equals(matrices[reference]["threshold"])
        for matrix in matrices.values()
    ):
        raise SurvnetError("The confusion matrices must share their thresholds.")

    def cost(matrix: pd.DataFrame, ratio: float) -> pd.Series:
        return positive("A cost ratio", ratio) * matrix["fn"] + matrix["tp"] + matrix["fp"]

    curves = [
        pd.DataFrame(
            {
                "model": name,
                "ratio": float(ratio),
                "threshold": matrix["threshold"],
                "cost": cost(matrix, ratio),
                "saving": cost(matrices[reference], ratio) - cost(matrix, ratio),
                "corrective": ratio * matrix["fn"],
                "effective": matrix["tp"],
                "needless": matrix["fp"],
            }
        )
        for name, matrix in matrices.items()
        for ratio in ratios
    ]
    return pd.concat(curves, ignore_index=True)
