"""What the training data looked like, to tell later when readings or a model have gone stale."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.calendar import present
from survnet.fleet.table.fleet import Fleet
from survnet.storage import stored

_SAMPLE = 400
TAIL = 0.05
_TOGETHER = 0.8
_FEWEST_TO_CORRELATE = 20


def _some(rows: int) -> Floats:
    """Irrational steps cannot fall in with a cycle in the rows."""
    if rows <= _SAMPLE:
        return np.arange(rows)
    return (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * rows).astype(int)


def beyond(values: Floats, usual: Floats) -> Floats:
    """(2, covariates): how many of `values` lie below their usual range, and above it."""
    return np.array([(values < usual[:, :1]).sum(axis=1), (values > usual[:, 1:]).sum(axis=1)])


def _moving_together(sample: Floats, pipeline: Pipeline) -> tuple[tuple[str, ...], ...]:
    """Within operating regimes, if there are any, since those move every reading at once."""
    numbers = pipeline.encoding.numbers
    if len(numbers) < 2 or sample.shape[1] < _FEWEST_TO_CORRELATE:
        return ()
    sample = np.where(np.isnan(sample), [[number.fill] for number in numbers], sample)
    names = [number.name for number in numbers]
    if pipeline.regimes:
        within = pipeline.regimes.apply(dict(zip(names, sample, strict=True)), sample.shape[1])
        sample = np.array([within[name] for name in names])
    sample = sample - sample[:, :1]
    sample -= sample.mean(axis=1, keepdims=True)
    sample /= np.maximum(np.abs(sample).max(axis=1, keepdims=True), 1e-300)
    products = sample @ sample.T
    sizes = np.sqrt(np.diag(products))
    linked = np.abs(products) > _TOGETHER * np.outer(sizes, sizes)
    group = np.arange(len(names))
    for first, other in np.argwhere(np.triu(linked, 1)).tolist():
        if group[first] != group[other]:
            group[group == group[other]] = group[first]
    sets: dict[int, list[str]] = {}
    for number, name in zip(group.tolist(), names, strict=True):
        sets.setdefault(number, []).append(name)
    return tuple(tuple(members) for members in sets.values() if len(members) > 1)


@stored("reference")
@dataclass(frozen=True)
class Reference:
    until: float | None
    """The date at which the records ended, in time units since 1970."""
    reading_step: float
    """Nine readings in ten came within this time of the one before. 0 if there was no series."""
    usual: Floats
    """(numeric covariates, 2): the range that held nine readings in ten."""
    latest_beyond: Floats
    """(2, numeric covariates): the shares of running units that last read below and above it."""
    together: tuple[tuple[str, ...], ...]
    """Sets of covariates that move together."""
    typical_age: float
    """The mean over the time at risk."""
    log_failure_age: tuple[float, float]
    """Its mean and deviation, which say how well the rise of the hazard is known."""

    @classmethod
    def learn(cls, fleet: Fleet, pipeline: Pipeline) -> Self:
        encoding = pipeline.encoding

        def readings(rows: Floats) -> Floats:
            columns = [fleet.covariates[number.name][rows] for number in encoding.numbers]
            return np.reshape(columns, (len(columns), len(rows)))

        rows = _some(len(fleet))
        sample = readings(rows)
        ordered = np.sort(sample, axis=1)
        last_read = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
        places = np.round(last_read * [TAIL, 1 - TAIL]).astype(int)
        usual = np.nan_to_num(np.take_along_axis(ordered, places, axis=1))
        running = fleet.last[~fleet.retired]
        latest = running[_some(len(running))]
        inner = rows[rows != fleet.last[fleet.codes[rows]]]
        steps = np.sort(np.append(fleet.stop[inner] - fleet.start[inner], 0))
        lengths = fleet.stop[rows] - fleet.start[rows]
        failures = np.flatnonzero(fleet.event) if fleet.event.any() else rows[:1]
        log_ages = np.log(fleet.stop[failures])
        weight = fleet.weight[failures]
        mean = float(np.average(log_ages, weights=weight))
        return cls(
            together=_moving_together(sample, pipeline),
            typical_age=float(lengths @ (fleet.stop[rows] - lengths / 2) / lengths.sum()),
            log_failure_age=(
                mean,
                float(np.average((log_ages - mean) ** 2, weights=weight)) ** 0.5,
            ),
            until=present(fleet),
            reading_step=float(steps[int(0.9 * len(steps))]),
            usual=usual,
            latest_beyond=beyond(readings(latest), usual) / max(len(latest), 1),
        )
