"""Derivatives by central differences, for functions of a few parameters."""

from collections.abc import Callable
from typing import Any

import numpy as np

from survnet.arrays import Floats
from survnet.hazard.ascent import positive_inverse


def jacobian(function: Callable[[Floats], Any], point: Floats, step: float = 1e-5) -> Floats:
    """The derivatives along the last axis of `point`, in a new last axis of the result."""
    moves = step * np.eye(point.shape[-1])
    slopes = [np.subtract(function(point + move), function(point - move)) for move in moves]
    return np.stack(slopes, axis=-1) / (2 * step)


def gradient_and_hessian(
    function: Callable[[Floats], float], point: Floats, step: float = 2e-4
) -> tuple[Floats, Floats]:
    moves = step * np.eye(len(point))
    middle = function(point)
    up, down = (np.array([function(point + side * move) for move in moves]) for side in (1, -1))
    diagonal = up + down - 2 * middle
    hessian = np.diag(diagonal)
    for first, other in zip(*np.triu_indices(len(point), 1), strict=True):
        both = moves[first] + moves[other]
        bend = function(point + both) + function(point - both) - 2 * middle
        hessian[first, other] = hessian[other, first] = (
            bend - diagonal[first] - diagonal[other]
        ) / 2
    return (up - down) / (2 * step), hessian / step**2


def inverse(information: Floats) -> Floats:
    """Directions without curvature get a huge, finite variance."""
    return positive_inverse(information, 1e-10)
