"""The limits that differ from unit to unit, and when each unit will reach its own."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.features.usage import paces
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.policies import AgeByType, Policy, UsageLimit
from survnet.maintenance.rules.terms import Terms
from survnet.tables.cells.columns import as_category, as_label, match_name


def _labels(policy: AgeByType, fleet: Fleet) -> pd.Series:
    """Per unit, what the rule knows it by."""
    if policy.column is None:
        return pd.Series(fleet.units if fleet.assets is None else fleet.assets).map(as_label)
    values = fleet.covariates[match_name(policy.column, list(fleet.covariates), "covariate")]
    labels = pd.Series(as_category(values)).groupby(fleet.groups[fleet.codes]).transform("first")
    return labels.iloc[fleet.last].astype(object).fillna("")


def unit_levels(policy: Policy, fleet: Fleet) -> Floats:
    """Per unit. An unknown type gets the lowest limit, and an unknown asset the usual one."""
    if not isinstance(policy, AgeByType) or not policy.ages:
        return np.full(fleet.n_units, policy.level())
    limits = {name: np.inf if age is None else age for name, age in policy.ages.items()}
    return _labels(policy, fleet).map(limits).fillna(policy.age).to_numpy(float)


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


def last_failures(fleet: Fleet) -> Floats:
    """Per unit, the age at its latest failure, or 0."""
    return np.maximum.reduceat(fleet.stop * fleet.event, fleet.first)


def counted_from(last_failure: Floats, terms: Terms) -> Floats:
    """Where a rule's age runs from. A failure restarts it, unless the terms are of repair."""
    return last_failure * (terms.renewing == 1)
