"""Which covariates change within a life, and which belong to the asset."""

from typing import Any

import pandas as pd

from survnet.arrays import Ints
from survnet.fleet.table.fleet import Fleet


def as_numbers(values: Any) -> pd.Series:
    if isinstance(values, pd.Categorical):
        return pd.Series(values.codes).where(values.codes >= 0)
    return pd.Series(values)


def varies_within(values: Any, groups: Ints) -> bool:
    grouped = as_numbers(values).groupby(groups)
    return bool((grouped.max() > grouped.min()).any())


def changing_covariates(fleet: Fleet) -> list[str]:
    """Those that change within a life."""
    return [name for name, values in fleet.covariates.items() if varies_within(values, fleet.codes)]


def fixed_traits(fleet: Fleet) -> list[str]:
    """Those that a renewal does not change either."""
    asset = fleet.groups[fleet.codes]
    return [name for name, values in fleet.covariates.items() if not varies_within(values, asset)]
