"""The risk of a unit whose age is not known, as a mean over the ages that it may have."""

from typing import cast

import numpy as np

from survnet.arrays import Floats
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.unknown_ages import entering_at, has_unknown_age
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.new_units import newborn
from survnet.notices import quietly

_POINTS = (np.arange(48) + 0.5) / 48


def at_likely_ages(fitted: Fitted, fleet: Fleet, horizon: float) -> Fleet:
    """Each such unit at the one age that has that mean chance of failing within the `horizon`.

    A renewal process that has run for long holds a unit of age a with a density in proportion to
    S(a). One that has since lasted a time t more makes that S(a + t).
    """
    running = has_unknown_age(fleet) & ~fleet.retired
    if not running.any() or fleet.has_repairs or fitted.law.columns:
        return fleet
    units = fleet.take(running[fleet.codes])
    with quietly():
        outlook = fitted.track(newborn(units, fitted)).outlook
    watched = units.stop[units.last] - units.start[units.first]
    ages = np.minimum(cast(Floats, units.oldest_entry), 2 * fitted.oldest) * _POINTS[:, None]
    so_far = fitted.law.held(outlook, np.zeros(len(watched)))
    now, later = (
        np.array([so_far(age + watched + ahead) for age in ages]) for ahead in (0, horizon)
    )
    weight = np.exp(now.min(axis=0) - now)
    weight /= weight.sum(axis=0)
    chance = -np.expm1(now - later)
    mean_age, mean_chance = ((weight * own).sum(axis=0) for own in (ages, chance))
    entry = np.full(fleet.n_units, np.nan)
    entry[running] = [
        np.interp(wanted, np.sort(own), age[np.argsort(own)])
        if np.ptp(own) > 1e-3 * wanted
        else usual
        for wanted, own, age, usual in zip(mean_chance, chance.T, ages.T, mean_age, strict=True)
    ]
    return entering_at(fleet, entry)
