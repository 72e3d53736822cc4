"""What a unit's age is counted in: the calendar, or a meter such as its running hours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.usage import meters, paces
from survnet.fleet.table.lives import Lives
from survnet.maintenance.adviser.plant.asset_types import AssetTypes
from survnet.maintenance.rules.policies import (
    AgeByAsset,
    AgeByType,
    AgeReplacement,
    Policy,
    UsageLimit,
)
from survnet.tables.cells.columns import match_name


@dataclass(frozen=True)
class TimeScale:
    meter: str | None
    pace: Floats
    """Per life, how far this scale moves in a unit of time."""

    def policy(self, ages: Floats, types: AssetTypes) -> Policy:
        """`ages` has one per type, and is infinite where a type runs to failure."""
        rounded = [float(f"{age:.{3 if self.meter else 6}g}") for age in ages]
        if types.of_asset and len(set(rounded)) > 1:
            ages_of = {name: rounded[tier] for name, tier in types.of_asset.items()}
            usual = float(
                np.quantile(list(filter(np.isfinite, ages_of.values())), 0.5, method="lower")
            )
            return AgeByAsset(
                usual, None, {k: age if np.isfinite(age) else None for k, age in ages_of.items()}
            )
        by_type = {} if len(set(rounded)) == 1 else dict(zip(types.names, rounded, strict=True))
        column = types.column if by_type else None
        ages_set = {name: age if np.isfinite(age) else None for name, age in by_type.items()}
        if self.meter:
            return UsageLimit(min(rounded), column, ages_set, self.meter)
        return AgeByType(min(rounded), column, ages_set) if by_type else AgeReplacement(rounded[0])


def time_scales(lives: Lives, usage: str | None) -> list[TimeScale]:
    """The calendar, then the meter that is named or else those among the readings."""
    fleet = lives.fleet
    names = meters(fleet)
    if usage:
        usage = match_name(usage, list(fleet.covariates), "covariate")
        values = fleet.covariates[usage]
        if isinstance(values, pd.Categorical) or not paces(usage, fleet).mean() > 0:
            raise SurvnetError(
                f"usage names {usage!r}, which is no meter that rises from reading to reading "
                "within a life. If it holds each life's whole length, give it as time."
            )
        names = [usage]
    calendar = TimeScale(None, np.ones(len(lives.end)))
    return [calendar, *(TimeScale(name, paces(name, fleet)[lives.unit]) for name in names)]
