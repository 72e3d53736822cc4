"""The limits that differ from unit to unit, and when each unit will reach its own."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.features.usage import paces
from survnet.fleet.cells.columns import as_category, match_name
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.policies import AgeByType, Policy, UsageLimit


def unit_levels(policy: Policy, fleet: Fleet) -> Floats:
    """Per unit. A type that the rule does not know gets its lowest limit."""
    if not isinstance(policy, AgeByType) or policy.column is None:
        return np.full(fleet.n_units, policy.level())
    values = fleet.covariates[match_name(policy.column, list(fleet.covariates), "covariate")]
    labels = pd.Series(as_category(values)).groupby(fleet.groups[fleet.codes]).transform("first")
    limits = {name: np.inf if age is None else age for name, age in policy.ages.items()}
    return (
        labels.iloc[fleet.last]
        .astype(object)
        .fillna("")
        .map(limits)
        .fillna(policy.age)
        .to_numpy(float)
    )


def due_ages(rules: list[Policy], fleet: Fleet) -> Floats:
    """Per unit, the age at which it reaches a set age or usage; infinite if it has none."""
    ages = np.full(fleet.n_units, np.inf)
    for rule in rules:
        if isinstance(rule, UsageLimit):
            pace = paces(match_name(rule.meter, list(fleet.covariates), "covariate"), fleet)
            ages = np.fmin(ages, unit_levels(rule, fleet) / pace)
        elif rule.by_age:
            ages = np.minimum(ages, unit_levels(rule, fleet))
    return ages
