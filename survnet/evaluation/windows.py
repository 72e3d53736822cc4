"""Forecasts at regular ages, with what came of them."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import NamedColumns
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import lives_seen_every
from survnet.models.contract.fitted import Fitted
from survnet.settings import positive


@dataclass(frozen=True)
class Windows:
    """One forecast per life and multiple of the horizon, made from the rows up to then."""

    fitted: Fitted
    horizon: float
    columns: NamedColumns
    inputs: Floats
    strata: Ints
    read_at: Floats
    age: Floats
    failed: Flags
    """Within the horizon."""
    watched: Floats
    """Until the failure, the censoring or the horizon."""
    weight: Floats
    chance: Floats
    """Of failing within the horizon, as `forecast` gives it."""

    def hazard(self, inputs: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Over the horizon of `rows`, had they these inputs throughout."""
        law = self.fitted.law
        age = self.age[rows]
        context = law.context(inputs, self.strata[rows], self.read_at[rows])
        return law.hazard(context, age, age + self.horizon)

    def uncensored_weight(self, rows: Ints | slice = slice(None)) -> Floats:
        """Weights under which the windows with a known outcome stand for the censored ones too."""
        watched = self.watched[rows]
        failed = self.failed[rows]
        weight = self.weight[rows]
        lost = ~failed & (watched < self.horizon)
        # A failure comes before a censoring at the same time.
        order = np.lexsort((lost, watched))
        remaining = np.cumsum(weight[order][::-1])[::-1]
        staying = np.cumprod(1 - (lost * weight)[order] / remaining)
        known = np.zeros(len(order))
        known[order] = np.divide(1, staying, out=np.zeros(len(order)), where=~lost[order])
        return known * weight


def forecast_windows(fitted: Fitted, fleet: Fleet, horizon: float) -> Windows:
    horizon = positive("horizon", horizon)
    lives = lives_seen_every(fleet, horizon)
    fleet = lives.fleet
    life, tick = lives.times_every(horizon)
    age = tick * horizon
    row = lives.rows_ended_by(life, age) - 1
    left = lives.end[life] - age
    keep = (row >= lives.first[life]) & (left > 1e-9 * horizon)
    life = life[keep]
    age = age[keep]
    row = row[keep]
    new = np.zeros(0, int)
    if not lives.failed[life].any() and fleet.known_at_start:
        # The horizon outlasts every failed life, which leaves the forecast from new.
        new = np.flatnonzero(lives.entry == 0)
    from_new = np.arange(len(new) + len(life)) < len(new)
    life = np.append(new, life)
    row = np.append(lives.first[new], row)
    age = np.append(np.zeros(len(new)), age)
    left = lives.end[life] - age
    failed = lives.failed[life] & (left <= horizon * (1 + 1e-9))
    if not failed.any():
        raise SurvnetError(
            f"No failure follows a forecast made at a multiple of the horizon, {horizon:g}. "
            "Shorten the horizon, or add failed units."
        )
    derived = fitted.pipeline.derive(fleet, {})
    track = fitted.track(fleet)
    columns = {
        name: np.where(from_new, derived.at_start[name][row], values[row])
        for name, values in derived.at_stop.items()
    }
    outlook = np.where(from_new[:, None], track.context[row], track.outlook[row])
    return Windows(
        fitted,
        horizon,
        columns,
        np.ascontiguousarray(fitted.pipeline.scaling.matrix(columns, len(row))),
        fitted.strata_of(fleet)[row],
        np.where(from_new, 0.0, fleet.stop[row]),
        age,
        failed,
        np.where(left >= horizon * (1 - 1e-9), horizon, left),
        fleet.weight[row],
        -np.expm1(-fitted.law.ahead(outlook, age)(np.full(len(age), horizon))),
    )
