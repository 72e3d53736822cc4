"""What the training data looked like, to tell later when readings or a model have gone stale."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats
from survnet.features.encoding import Encoding
from survnet.fleet.calendar import present
from survnet.fleet.fleet import Fleet
from survnet.storage import stored

_SAMPLE = 400
TAIL = 0.05


def _some(rows: int) -> Floats:
    """Irrational steps cannot fall in with a cycle in the rows."""
    if rows <= _SAMPLE:
        return np.arange(rows)
    return (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * rows).astype(int)


def beyond(values: Floats, usual: Floats) -> Floats:
    """(2, covariates): how many of `values` lie below their usual range, and above it."""
    return np.array([(values < usual[:, :1]).sum(axis=1), (values > usual[:, 1:]).sum(axis=1)])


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

    @classmethod
    def learn(cls, fleet: Fleet, encoding: Encoding) -> Self:
        def readings(rows: Floats) -> Floats:
            columns = [fleet.covariates[number.name][rows] for number in encoding.numbers]
            return np.reshape(columns, (len(columns), len(rows)))

        rows = _some(len(fleet))
        ordered = np.sort(readings(rows), axis=1)
        last_read = np.maximum((~np.isnan(ordered)).sum(axis=1, keepdims=True) - 1, 0)
        places = np.round(last_read * [TAIL, 1 - TAIL]).astype(int)
        usual = np.nan_to_num(np.take_along_axis(ordered, places, axis=1))
        running = fleet.last[~fleet.retired]
        latest = running[_some(len(running))]
        inner = rows[rows != fleet.last[fleet.codes[rows]]]
        steps = np.sort(np.append(fleet.stop[inner] - fleet.start[inner], 0))
        return cls(
            until=present(fleet),
            reading_step=float(steps[int(0.9 * len(steps))]),
            usual=usual,
            latest_beyond=beyond(readings(latest), usual) / max(len(latest), 1),
        )
