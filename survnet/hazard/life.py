"""Quantiles and the mean of time left, from any cumulative hazard."""

from collections.abc import Callable

import numpy as np

from survnet.arrays import Flags, Floats

# Per unit: from a time ahead, to the hazard accumulated between now and then.
HazardAhead = Callable[[Floats], Floats]

_LOG_REACH = 40.0
_PANEL_EDGES = (1e-7, 1e-4, 0.005, 0.05, 0.25, 0.7, 1.5, 3.0, 6.0, 12.0, 25.0, 60.0)


def time_to_reach(
    hazard: HazardAhead, level: Floats | float, scale: Floats, steps: int = 50
) -> Floats:
    """When the hazard first reaches `level`, searched within e^40 of `scale` either way."""
    low = np.log(scale) - _LOG_REACH
    width = 2 * _LOG_REACH
    for _ in range(steps):
        width /= 2
        low = np.where(hazard(np.exp(low + width)) < level, low + width, low)
    return np.exp(low + width)


def life_quantile(hazard: HazardAhead, share: float, scale: Floats) -> Floats:
    """Infinite where more than the rest of the units never fail."""
    level = -np.log1p(-share)
    reached = hazard(scale * np.exp(_LOG_REACH)) >= level
    return np.where(reached, time_to_reach(hazard, level, scale), np.inf)


def _has_no_mean(hazard: HazardAhead, scale: Floats) -> Flags:
    """Survival that falls no faster than 1 / t has no finite integral."""
    far, farther = (hazard(scale * np.exp(log_time)) for log_time in (_LOG_REACH - 5, _LOG_REACH))
    return (farther < _LOG_REACH) & (farther - far <= 5)


def mean_life(
    hazard: HazardAhead, scale: Floats, cap: float = np.inf, kinks: Floats | None = None
) -> Floats:
    """The integral of survival up to `cap`, over panels that follow each unit's own hazard.

    `kinks` (units, any) are further panel edges: times ahead at which the hazard rate jumps.
    """
    edges = np.column_stack([time_to_reach(hazard, level, scale, 16) for level in _PANEL_EDGES])
    if kinks is not None:
        edges = np.sort(np.hstack([edges, np.clip(kinks, edges[:, :1], edges[:, -1:])]))
    edges = np.minimum(edges, cap)
    nodes, weights = np.polynomial.legendre.leggauss(10)
    total = edges[:, 0].copy()
    for low, high in zip(np.log(edges.T[:-1]), np.log(edges.T[1:]), strict=True):
        for node, weight in zip(nodes, weights, strict=True):
            ahead = np.exp(low + (high - low) * (node + 1) / 2)
            total += weight * (high - low) / 2 * ahead * np.exp(-hazard(ahead))
    if np.isinf(cap):
        return np.where(_has_no_mean(hazard, scale), np.inf, total)
    return np.minimum(total, cap)
