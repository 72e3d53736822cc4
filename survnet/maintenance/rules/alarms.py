"""What an alarm looks at: the mean of a unit's last few readings, or its meter."""

from itertools import product

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.features.encoding import State, carried_forward
from survnet.features.memory import Memory
from survnet.features.own_levels import HealthyLevel, healthy_level
from survnet.features.usage import meters, used
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.traits import changing_covariates
from survnet.maintenance.rules.policies import AlarmLimit, UsageLimit
from survnet.tables.cells.columns import match_name

Alarm = AlarmLimit | UsageLimit
_FEWEST_ROWS_PER_WINDOW = 5


def possible_alarms(fleet: Fleet) -> list[AlarmLimit]:
    """Each changing reading, high or low, raw or smoothed; with no limit yet. Simplest first."""
    readings = [
        name
        for name in changing_covariates(fleet)
        if not isinstance(fleet.covariates[name], pd.Categorical)
    ]
    longest = max(len(fleet) / fleet.n_units / _FEWEST_ROWS_PER_WINDOW, 1)
    windows = [size for size in (1, 3, 10, 30, 100) if size <= longest]
    counting = meters(fleet)
    follows = np.flatnonzero(np.diff(fleet.groups) == 0)

    def runs_on(name: str) -> bool:
        """A meter that no renewal sets back says nothing by its level."""
        of_lives = pd.Series(fleet.covariates[name]).groupby(fleet.codes).max().to_numpy()
        opening = pd.Series(fleet.covariates[name]).groupby(fleet.codes).min().to_numpy()
        return bool((opening[follows + 1] >= of_lives[follows]).sum() > len(follows) / 2)

    watched: list[tuple[str, HealthyLevel | None]] = [
        (name, None) for name in readings if not (name in counting and runs_on(name))
    ]
    watched += [
        (name, level)
        for name in readings
        if name not in counting and (level := healthy_level(name, fleet))
    ]
    return [
        AlarmLimit(reading, below=below, smoothing=size, healthy=healthy)
        for size, below, (reading, healthy) in product(windows, (False, True), watched)
    ]


def _values(alarm: Alarm, memory: Memory, before: Floats) -> Floats:
    """Per row, with a blank taking the reading before it."""
    fleet = memory.fleet
    name = str(alarm.meter if isinstance(alarm, UsageLimit) else alarm.reading)
    values = fleet.covariates[match_name(name, list(fleet.covariates), "covariate")]
    if isinstance(values, pd.Categorical):
        raise SurvnetError(f"Column {name!r} holds text, and an alarm limit needs numbers.")
    if isinstance(alarm, UsageLimit):
        values = used(name, values, memory)
    elif alarm.healthy:
        values = alarm.healthy.relative(f"{name} for an alarm", values, memory)
    return carried_forward(values, fleet, before)


def _smoothing(alarm: Alarm) -> int:
    return alarm.smoothing if isinstance(alarm, AlarmLimit) else 1


def alarm_risk(alarm: Alarm, level: Floats) -> Floats:
    """Rising as the unit gets worse. With no reading yet, nothing can raise the alarm."""
    falls = isinstance(alarm, AlarmLimit) and alarm.below
    return np.where(np.isnan(level), -np.inf, -level if falls else level)


def levels_by_row(alarm: Alarm, fleet: Fleet) -> Floats:
    values = _values(
        alarm, Memory(fleet, {}, empties_at_once=False), np.full(fleet.n_units, np.nan)
    )
    if _smoothing(alarm) == 1:
        return values
    after = np.arange(1, len(fleet) + 1)
    first = np.maximum(after - _smoothing(alarm), fleet.first[fleet.codes])
    totals = np.append(0, np.nancumsum(values))
    counts = np.append(0, np.cumsum(~np.isnan(values)))
    return _mean(totals[after] - totals[first], counts[after] - counts[first])


def _mean(total: Floats, count: Floats) -> Floats:
    return np.divide(total, count, out=np.full(len(total), np.nan), where=count > 0)


def state_key(alarm: Alarm) -> str:
    return f"alarm {_smoothing(alarm)} {alarm.watched}"


def alarm_state(alarm: Alarm, fleet: Fleet, before: State) -> State:
    """With the latest readings as (units, smoothing), the oldest first."""
    size = _smoothing(alarm)
    memory = Memory(fleet, before, empties_at_once=False)
    earlier = before.get(state_key(alarm), np.full((fleet.n_units, size), np.nan))
    values = _values(alarm, memory, earlier[:, -1])
    rows = fleet.last[:, None] + np.arange(1 - size, 1)
    missing = fleet.first[:, None] - rows
    remembered = np.take_along_axis(earlier, np.clip(size - missing, 0, size - 1), axis=1)
    latest = np.where(missing > 0, remembered, values[np.maximum(rows, 0)])
    return memory.after | {state_key(alarm): latest}


def latest_level(alarm: Alarm, state: State) -> Floats:
    readings = state[state_key(alarm)]
    return _mean(np.nansum(readings, axis=1), (~np.isnan(readings)).sum(axis=1))
