"""What a renewal does not change: the traits of an asset's position, and the risk they bring."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Ints
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.models.cox.weibull import WeibullPH
from survnet.models.suitable import p_value_of_fit
from survnet.notices import quietly

_FEWEST_FAILURES = 10
_FAILURES_PER_CLASS = 25
_MOST_CLASSES = 8
# Of the variance in the readings with which lives begin, the share between assets.
_PERSISTENT = 0.3


def _as_numbers(values: Any) -> pd.Series:
    if isinstance(values, pd.Categorical):
        return pd.Series(values.codes).where(values.codes >= 0)
    return pd.Series(values)


def _varies_within(values: Any, groups: Ints) -> bool:
    grouped = _as_numbers(values).groupby(groups)
    return bool((grouped.max() > grouped.min()).any())


def changing_covariates(fleet: Fleet) -> list[str]:
    """Those that change within a life."""
    return [
        name for name, values in fleet.covariates.items() if _varies_within(values, fleet.codes)
    ]


def _persists(opening: pd.Series, asset: Ints) -> bool:
    """Whether an asset's lives begin alike, by the intraclass correlation."""
    by_asset = opening.groupby(asset)
    spare = by_asset.count().clip(lower=1).sum() - by_asset.ngroups
    if spare < _FEWEST_FAILURES:
        return False
    within = np.square(opening - by_asset.transform("mean")).sum() / spare
    return bool(within < (1 - _PERSISTENT) * opening.var())


def _traits(fleet: Fleet) -> dict[str, Any]:
    """Per asset: its fixed covariates, and its usual level of those that outlast renewals."""
    asset = fleet.groups
    columns = fleet.covariates | ({} if fleet.strata is None else {"(stratum)": fleet.strata})
    traits = {}
    for name, values in columns.items():
        opening = _as_numbers(values).groupby(fleet.codes).first()
        usual = opening.groupby(asset).mean()
        fixed = not _varies_within(values, asset[fleet.codes])
        if isinstance(values, pd.Categorical):
            if fixed:
                codes = usual.fillna(-1).to_numpy(int)
                traits[name] = pd.Categorical.from_codes(codes, values.categories)
        elif fixed or _persists(opening, asset):
            traits[name] = usual.to_numpy()
    return traits


def position_classes(fleet: Fleet) -> Ints:
    """Per unit, a class of positions with a like risk, from 0 for the safest.

    All are in class 0 unless the traits clearly matter.
    """
    alike = np.zeros(fleet.n_units, int)
    traits = _traits(fleet) if fleet.n_failures >= _FEWEST_FAILURES else {}
    if not traits:
        return alike
    spells = fleet.spells()[0]
    asset = fleet.groups[spells.codes]
    spells = replace(spells, strata=None, covariates={k: v[asset] for k, v in traits.items()})
    try:
        with quietly():
            model = WeibullPH().fit(spells)
            risk = model.reliability(spells)["log_risk"].to_numpy()[spells.first].round(9)
    except SurvnetError:  # such as a text with too many values to be a category
        return alike
    if p_value_of_fit(model, spells) > 0.05:
        return alike
    classes = int(np.clip(fleet.n_failures // _FAILURES_PER_CLASS, 2, _MOST_CLASSES))
    edges = np.unique(risk)
    if len(edges) > classes:
        edges = np.quantile(risk[spells.codes[spells.event]], np.arange(1, classes) / classes)
    return np.unique(np.searchsorted(edges, risk, "right"), return_inverse=True)[1]
