"""What an `AlarmLimit` looks at: the mean of a unit's last few readings."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.encoding import State, carried_forward
from survnet.fleet.cells.columns import match_name
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.policies import AlarmLimit


def _values(alarm: AlarmLimit, fleet: Fleet, before: Floats) -> Floats:
    """Per row, with a blank taking the reading before it."""
    values = fleet.covariates[match_name(alarm.reading, list(fleet.covariates), "covariate")]
    if isinstance(values, pd.Categorical):
        raise SurvnetError(
            f"Column {alarm.reading!r} holds text, and an alarm limit needs numbers."
        )
    return carried_forward(values, fleet, before)


def alarm_risk(alarm: AlarmLimit, level: Floats) -> Floats:
    """Rising as the unit gets worse. With no reading yet, nothing can raise the alarm."""
    return np.where(np.isnan(level), -np.inf, -level if alarm.below else level)


def levels_by_row(alarm: AlarmLimit, fleet: Fleet) -> Floats:
    values = _values(alarm, fleet, np.full(fleet.n_units, np.nan))
    if alarm.smoothing == 1:
        return values
    after = np.arange(1, len(fleet) + 1)
    first = np.maximum(after - alarm.smoothing, fleet.first[fleet.codes])
    totals = np.append(0, np.nancumsum(values))
    counts = np.append(0, np.cumsum(~np.isnan(values)))
    return _mean(totals[after] - totals[first], counts[after] - counts[first])


def _mean(total: Floats, count: Floats) -> Floats:
    return np.divide(total, count, out=np.full(len(total), np.nan), where=count > 0)


def state_key(alarm: AlarmLimit) -> str:
    return f"alarm {alarm.smoothing} {alarm.reading}"


def latest_readings(alarm: AlarmLimit, fleet: Fleet, before: State) -> Floats:
    """(units, smoothing), the oldest first, going on from the state `before`."""
    size = alarm.smoothing
    earlier = before.get(state_key(alarm), np.full((fleet.n_units, size), np.nan))
    values = _values(alarm, fleet, earlier[:, -1])
    rows = fleet.last[:, None] + np.arange(1 - size, 1)
    missing = fleet.first[:, None] - rows
    remembered = np.take_along_axis(earlier, np.clip(size - missing, 0, size - 1), axis=1)
    return np.where(missing > 0, remembered, values[np.maximum(rows, 0)])


def latest_level(alarm: AlarmLimit, state: State) -> Floats:
    readings = state[state_key(alarm)]
    return _mean(np.nansum(readings, axis=1), (~np.isnan(readings)).sum(axis=1))
