"""An order of the units that follows from their records, whatever they are called."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.fleet.table.fleet import Fleet


def in_order_of_content(fleet: Fleet) -> Fleet:
    """Folds and resamples go by position, so they then owe nothing to names. Assets stay whole."""
    group = fleet.groups
    asset = group[fleet.codes]

    def total(values: Any) -> Floats:
        numbers = values.codes if isinstance(values, pd.Categorical) else np.nan_to_num(values)
        sums = np.bincount(asset, numbers)
        return (sums / (np.abs(sums).max() or 1)).round(9)

    traits = [fleet.stop, fleet.start, fleet.event, fleet.endings[fleet.codes]]
    traits += [*fleet.covariates.values(), *fleet.set_aside.values()]
    traits += [own for own in (fleet.mode, fleet.strata) if own is not None]
    traits += [] if fleet.born is None else [fleet.born[fleet.codes]]
    rank = np.argsort(np.lexsort([total(values) for values in reversed(traits)]))
    return fleet.of_units(np.argsort(rank[group], kind="stable"))
