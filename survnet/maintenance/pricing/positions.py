"""What a renewal does not change: the traits of an asset's position, and the risk they bring."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, spread_evenly
from survnet.errors import SurvnetError
from survnet.features.memory import Memory
from survnet.features.own_levels import healthy_level
from survnet.features.usage import meters
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.traits import as_numbers, changing_covariates, varies_within
from survnet.hazard.frailty import Frailty
from survnet.models.cox.weibull import WeibullPH
from survnet.models.suitable import p_value_of_fit
from survnet.notices import quietly

_FEWEST_FAILURES = 10
_FAILURES_PER_CLASS = 25
_MOST_CLASSES = 8
# Of the variance in the readings with which lives begin, the share between assets.
_PERSISTENT = 0.3
# In log likelihood.
_CLEAR_FRAILTY = 5.0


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
        opening = as_numbers(values).groupby(fleet.codes).first()
        usual = opening.groupby(asset).mean()
        fixed = not varies_within(values, asset[fleet.codes])
        if isinstance(values, pd.Categorical):
            if fixed:
                codes = usual.fillna(-1).to_numpy(int)
                traits[name] = pd.Categorical.from_codes(codes, values.categories)
        elif fixed or _persists(opening, asset):
            traits[name] = usual.to_numpy()
    return traits


def _risk_by_traits(fleet: Fleet) -> Floats:
    """Per unit, a log hazard ratio. All are 0 unless the traits clearly matter."""
    alike = np.zeros(fleet.n_units)
    if not (traits := _traits(fleet)):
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
    return alike if p_value_of_fit(model, spells) > 0.05 else risk


def own_risks(fleet: Fleet, by_traits: Floats) -> tuple[Floats, Floats]:
    """Per unit, what its asset adds to that, under a gamma frailty. All are 0 unless that is clear.

    Returns:
        Its mean, and a draw from its posterior. Classes by the mean would hold lives that are more
        alike than chance makes them, and so suggest wear.
    """
    from scipy.special import gammaincinv

    asset = fleet.groups
    counts = np.bincount(asset[fleet.codes], fleet.event)
    alike = np.zeros(fleet.n_units)
    if counts.max() < 2:
        return alike, alike
    entry, end = (
        ages / fleet.stop.max() for ages in (fleet.start[fleet.first], fleet.stop[fleet.last])
    )
    shapes = np.geomspace(0.4, 8, 61)
    exposure = [np.bincount(asset, np.exp(by_traits) * (end**own - entry**own)) for own in shapes]
    frailty = Frailty.of(counts, np.array(exposure))
    log_ages = np.log(fleet.stop[fleet.event] / fleet.stop.max() + 1e-100).sum()
    by_age = counts.sum() * np.log(shapes) + shapes * log_ages
    best = np.argmax(by_age + frailty.log_likelihood)
    if (by_age + frailty.log_likelihood)[best] < (by_age + frailty.if_alike).max() + _CLEAR_FRAILTY:
        return alike, alike
    seen, expected = frailty.seen[best], frailty.expected[best]
    evenly = spread_evenly(np.argsort(np.lexsort((expected, seen))) + 0.5)
    return np.log(seen / expected)[asset], np.log(gammaincinv(seen, evenly) / expected)[asset]


def _signal_level(fleet: Fleet) -> Floats | None:
    """Per unit, its asset's healthy level of a reading, which bears on how a limit treats it."""
    for name in changing_covariates(fleet) if fleet.assets is not None else ():
        if name not in meters(fleet) and (level := healthy_level(name, fleet)) and level.of_asset:
            levels = pd.Series(
                level.of(name, fleet.covariates[name], Memory(fleet, {}))[fleet.last]
            )
            return levels.groupby(fleet.groups).transform("mean").fillna(levels.mean()).to_numpy()
    return None


def _classes(values: Floats, ends: Ints, most: int) -> Ints:
    """With about as many of the `ends` in each."""
    edges = np.unique(values)
    if len(edges) > most:
        edges = np.quantile(values.repeat(ends), np.arange(1, most) / most)
    return np.unique(np.searchsorted(edges, values, "right"), return_inverse=True)[1]


def position_risks(fleet: Fleet) -> tuple[Floats, Floats]:
    """Per unit, the log hazard ratio of its position: as it is expected, and as drawn.

    The first is 0 unless the assets differ by more than their traits.
    """
    if fleet.n_failures < _FEWEST_FAILURES:
        return np.zeros(fleet.n_units), np.zeros(fleet.n_units)
    by_traits = _risk_by_traits(fleet)
    expected, drawn = own_risks(fleet, by_traits)
    return by_traits * expected.any() + expected, by_traits + drawn


def position_classes(fleet: Fleet, kind: Ints | None = None, risk: Floats | None = None) -> Ints:
    """Per unit, a class of positions that are alike in drawn `risk`, signal and `kind`."""
    failures = np.bincount(fleet.codes[fleet.event], minlength=fleet.n_units)
    most = int(np.clip(fleet.n_failures // _FAILURES_PER_CLASS, 2, _MOST_CLASSES))
    classes = _classes(position_risks(fleet)[1] if risk is None else risk, failures, most)
    if (level := _signal_level(fleet)) is not None:
        ends = np.maximum(failures, fleet.retired)
        room = int(
            np.clip(ends.sum() // _FAILURES_PER_CLASS, 2, _MOST_CLASSES) // (classes.max() + 1)
        )
        classes = classes * _MOST_CLASSES + _classes(level, ends, max(room, 1))
    if kind is not None:
        classes = classes * (kind.max() + 1) + kind
    return np.unique(classes, return_inverse=True)[1]
