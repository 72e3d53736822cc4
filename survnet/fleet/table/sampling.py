"""Samples of a fleet, whose weights stand for the units that were left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet

# Of the assets with no failure and no job, so many are enough: per other asset, and at the least.
_QUIET_PER_OTHER, _FEWEST_QUIET = 1.5, 1200


def _rarity(fleet: Fleet, asset: Ints) -> Floats:
    """Per asset, the least share of assets that are as extreme in any one reading."""
    rarity = np.ones(asset.max() + 1)
    for values in fleet.covariates.values():
        if isinstance(values, pd.Categorical):
            level = pd.Series(values.codes).groupby(asset).first()
            shares = [level.map(level.value_counts(normalize=True))]
        else:
            readings = pd.Series(values).groupby(asset)
            extremes = (-readings.max(), readings.min(), readings.min() - readings.max())
            shares = [own.rank(method="max", pct=True) for own in extremes]
        rarity = np.fmin(rarity, np.fmin.reduce(shares))
    return rarity


def case_cohort_weights(fleet: Fleet) -> Floats:
    """Per unit, how many it stands for in a sample; 0 if it is left out (Prentice 1986).

    Every asset with a failure or a job is kept. Of very many others, half the sample goes to those
    with unusual readings, where false alarms come from.
    """
    groups, weights = fleet.groups, np.ones(fleet.n_units)
    is_told = (np.bincount(fleet.codes, fleet.event) > 0) | (fleet.endings == Ending.RENEWAL)
    quiet = np.flatnonzero(np.bincount(groups, is_told) == 0)
    wanted = max(_QUIET_PER_OTHER * (groups.max() + 1 - len(quiet)), _FEWEST_QUIET)
    if len(quiet) < 2 * wanted or fleet.columns.weight is not None:
        return weights
    asset = groups[fleet.codes]
    unusual = 1 / _rarity(fleet, asset)[quiet]
    chance = np.minimum(wanted / 2 * (1 / len(quiet) + unusual / unusual.sum()), 1)
    stride = np.round(2 ** (np.round(-2 * np.log2(chance)) / 2))
    # Evenly through the ages, so that the time at risk is nearly that of the whole fleet.
    oldest = pd.Series(fleet.stop).groupby(asset).max().to_numpy()[quiet]
    of_asset = np.ones(groups.max() + 1)
    of_asset[quiet] = 0
    for own in np.unique(stride):
        members = quiet[stride == own][np.argsort(oldest[stride == own], kind="stable")]
        count = max(round(len(members) / own), 1)
        picked = ((np.arange(count) + 0.5) * len(members) / count).astype(int)
        of_asset[members[picked]] = len(members) / count
    return of_asset[groups]


def sampled(fleet: Fleet, weights: Floats, among: Flags | bool = True) -> Fleet:
    """The units that have a weight and are `among` those marked."""
    if (weights == 1).all():
        return fleet if among is True else fleet.take(np.asarray(among)[fleet.codes])
    weighted = replace(fleet, weight=fleet.weight * weights[fleet.codes])
    return weighted.take(((weights > 0) & among)[fleet.codes])


def case_cohort(fleet: Fleet) -> Fleet:
    return sampled(fleet, case_cohort_weights(fleet))


def share_sampled(fleet: Fleet) -> float:
    """The factor under which its weights hold as much evidence as the sample; 1 for counts.

    It is the model's variance of the score over the sandwich's, sum(w m^2) / sum(w^2 m^2), where m
    is a unit's failures less those that its time at risk expects.
    """
    if fleet.columns.weight is None or not (
        fleet.columns.sampling_weights or (fleet.weight % 1).any()
    ):
        return 1.0
    time = fleet.stop - fleet.start
    expected = time * (fleet.weight @ fleet.event or 1) / (fleet.weight @ time)
    squares = np.bincount(fleet.codes, fleet.event - expected) ** 2 + 1e-9
    weight = fleet.weight[fleet.last]
    return float(weight @ squares / (weight**2 @ squares))


def as_sampled(fleet: Fleet) -> Fleet:
    share = share_sampled(fleet)
    return fleet if share == 1 else replace(fleet, weight=fleet.weight * share)
