"""The distribution of time left: an equal mixture of Burr XII distributions.

Each has the cumulative hazard  tail * log(1 + (t / scale) ** shape / tail).  A shape near 1 is a
steady risk and a large one is wear-out; a large tail makes it a Weibull, and 1 a log-logistic.
"""

import numpy as np

from survnet.arrays import Floats

# Network outputs are squashed into these ranges, so that no reading can make them absurd.
LOG_SCALE_REACH = 15.0
LOG_SHAPE_REACH = 4.0
LOG_TAIL_REACH = 5.0


def burr_parameters(outputs: Floats) -> tuple[Floats, Floats, Floats]:
    """Log scale, shape and tail from (..., 3) outputs. The tail keeps the variance finite."""
    reach = np.array([LOG_SCALE_REACH, LOG_SHAPE_REACH, LOG_TAIL_REACH])
    log_scale, log_shape, log_tail = np.moveaxis(reach * np.tanh(outputs / reach), -1, 0)
    shape = np.exp(log_shape)
    return log_scale, shape, 2 / shape + np.exp(log_tail)


def mixture_hazard(log_scale: Floats, shape: Floats, tail: Floats, ahead: Floats) -> Floats:
    """The cumulative hazard at `ahead`, for parameters of shape (rows, members)."""
    with np.errstate(divide="ignore"):
        power = shape * (np.log(ahead)[:, None] - log_scale)
    members = tail * np.logaddexp(0, power - np.log(tail))
    least = members.min(axis=1)
    return least - np.log1p(np.expm1(least[:, None] - members).mean(axis=1))
