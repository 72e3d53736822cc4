"""The distribution of time left: an equal mixture of Burr XII distributions with a steady risk.

Each has the cumulative hazard  tail * log(1 + (t / scale) ** shape / tail) + rate * t.  A large
shape is wear-out; a large tail makes it a Weibull, and 1 a log-logistic. A Burr with a shape above
1 has no hazard at t = 0, so `rate` carries the risk of the present moment.
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.hazard.mixtures import mixed_hazard

# Network outputs are squashed into these ranges, so that no reading can make them absurd.
LOG_SCALE_REACH = 15.0
LOG_SHAPE_REACH = 4.0
LOG_TAIL_REACH = 5.0
LOG_RATE_REACH = 25.0
REACHES = (LOG_SCALE_REACH, LOG_SHAPE_REACH, LOG_TAIL_REACH, LOG_RATE_REACH)


def burr_parameters(outputs: Floats) -> list[Floats]:
    """Log scale, shape, tail and rate, from (..., 4) outputs. The tail keeps the variance finite.

    Networks in files of format 1 have three outputs, and give no rate.
    """
    reach = np.array(REACHES[: outputs.shape[-1]])
    squashed = np.moveaxis(reach * np.tanh(outputs / reach), -1, 0)
    log_scale, log_shape, log_tail, *log_rate = squashed
    shape = np.exp(log_shape)
    return [log_scale, shape, 2 / shape + np.exp(log_tail), *map(np.exp, log_rate)]


def mixture_hazard(
    ahead: Floats, log_scale: Floats, shape: Floats, tail: Floats, rate: Floats | float = 0.0
) -> Floats:
    """The cumulative hazard at `ahead`, for parameters of shape (rows, members)."""
    with np.errstate(divide="ignore"):
        power = shape * (np.log(ahead)[:, None] - log_scale)
    members = tail * np.logaddexp(0, power - np.log(tail)) + rate * ahead[:, None]
    return mixed_hazard(members)


@dataclass(frozen=True)
class Landmarks:
    """Moments in units' lives: the inputs then, and the time to failure or censoring."""

    inputs: Floats
    """The last one is the age."""
    left: Floats
    failed: Flags
    weight: Floats
    life: Ints
    asset: Ints

    def thinned(self, most: int) -> "Landmarks":
        """About `most` of them. Half are of lives that failed, with weights that make up for it."""
        weight = self.weight.copy()
        kept = np.zeros(len(self.left), bool)
        for rows in (np.flatnonzero(self.failed), np.flatnonzero(~self.failed)):
            stride = 2 * len(rows) // most + 1
            kept[rows[::stride]] = True
            weight[rows] *= stride
        arrays = vars(self) | {"weight": weight}
        return Landmarks(**{name: values[kept] for name, values in arrays.items()})
