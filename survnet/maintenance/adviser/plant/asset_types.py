"""The column of the register, if any, that tells apart assets with different lives or practices."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, paired_key
from survnet.fleet.table.lives import Lives
from survnet.fleet.table.traits import fixed_traits
from survnet.hazard.rough_weibull import weibull_fit_by
from survnet.maintenance.adviser.plant.job_ages import Jobs, differ_by_type
from survnet.tables.cells.columns import as_category, as_label

_MOST_TYPES = 8


@dataclass(frozen=True)
class AssetTypes:
    column: str | None
    names: list[str]
    of_life: Ints
    of_asset: dict[str, int] | None = None
    """Where the assets' own records tell them apart, and no column does."""

    @property
    def count(self) -> int:
        return len(self.names)


def _types_by(name: str, lives: Lives) -> AssetTypes:
    fleet = lives.fleet
    labels = pd.Series(as_category(fleet.covariates[name])).groupby(fleet.groups[fleet.codes])
    of_life = labels.transform("first").astype(object).fillna("").to_numpy()[lives.last]
    kind, names = pd.factorize(of_life, sort=True)
    return AssetTypes(name, list(names), kind)


def asset_types(lives: Lives) -> AssetTypes:
    from scipy.special import chdtrc

    fleet = lives.fleet
    alike = AssetTypes(None, [""], np.zeros(len(lives.end), int))
    names = [
        name
        for name in fixed_traits(fleet)
        if 1 < pd.Series(fleet.covariates[name]).nunique() <= _MOST_TYPES
    ]
    each = [_types_by(name, lives) for name in names]
    jobs = Jobs.of_units(lives)

    def fit(types: AssetTypes) -> float:
        return weibull_fit_by(types.of_life, lives.entry, lives.end, lives.failed)

    def by_chance(types: AssetTypes) -> tuple[float, float]:
        gain = max(fit(types) - fit(alike), 0)
        return float(chdtrc(2 * types.count - 2, 2 * gain)), -gain

    if each and by_chance(clearest := min(each, key=by_chance))[0] < 0.01 / len(each):
        return clearest
    return next((types for types in each if differ_by_type(jobs, types.of_life)), alike)


def tiers_of(types: AssetTypes, log_risk: Floats, lives: Lives) -> AssetTypes:
    """Within each type, the assets within a factor of two in risk. `log_risk` is per unit."""
    doublings = np.round((log_risk - np.median(log_risk)) / np.log(2))[lives.unit]
    keys, tier = np.unique(paired_key(types.of_life, doublings), return_inverse=True)
    of_asset = dict(zip(map(as_label, lives.table()["asset"]), tier.tolist(), strict=True))
    return AssetTypes(None, list(map(str, keys)), tier, of_asset)
