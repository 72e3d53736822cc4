"""Maximising the likelihood of a mixed-effects process."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.hazard.ascent import halved_steps
from survnet.repairable.differences import gradient_and_hessian, inverse, jacobian
from survnet.repairable.histories import Histories
from survnet.repairable.intensities import Intensity
from survnet.repairable.pooled import PooledFit
from survnet.repairable.quadrature import Population, Quadrature

_SEARCH_NODES = 7
_PILOT_SYSTEMS = 1000
_NODES = (11, 23, 47, 95)
# Per system, in log likelihood: between one number of nodes and the next.
_QUADRATURE_ERROR = 1e-6
# A simpler model that loses less log likelihood than this is the same fit.
_NO_LOSS = 1e-5


@dataclass(frozen=True)
class MixedFit:
    point: Floats
    """The typical system's level and form, then the spread, tied and own of a `Population`."""
    covariance: Floats
    log_likelihood: float
    converged: bool


def population_at(intensity: Intensity, point: Floats) -> Population:
    return Population(float(intensity.first(point[0], point[1])), *point[1:])


class _Search:
    def __init__(self, intensity: Intensity, systems: Histories) -> None:
        self.intensity = intensity
        self.quadrature = Quadrature(intensity, systems)

    def value(self, point: Floats, nodes: int, *, adapt: bool = False) -> float:
        population = population_at(self.intensity, point)
        if adapt:
            self.quadrature.adapt(population)
        value = self.quadrature.log_likelihood(population, nodes)
        return value if np.isfinite(value) else -np.inf

    def climb(self, point: Floats, free: Flags, nodes: int) -> tuple[Floats, Floats, bool]:
        """Newton's method. The curvature only steers, so it is taken with few nodes."""
        embed = np.eye(len(point))[:, free]
        covariance = np.zeros((len(point),) * 2)
        for _ in range(60):
            value = self.value(point, nodes, adapt=True)
            zero = np.zeros(free.sum())

            def moved(move: Floats, count: int = _SEARCH_NODES, at: Floats = point) -> float:
                return self.value(at + embed @ move, count)

            gradient, hessian = gradient_and_hessian(moved, zero)
            if nodes > _SEARCH_NODES:
                gradient = jacobian(lambda move: moved(move, nodes), zero)
            covariance = embed @ inverse(-hessian) @ embed.T
            step = covariance @ embed @ gradient
            gain = float(embed @ gradient @ step)
            step /= max(1.0, np.abs(step).max() / 2)
            for trial in halved_steps(point, step, 20):
                trial[1] = np.clip(trial[1], *self.intensity.bounds)
                if self.value(trial, nodes, adapt=gain > 1e-2) >= value:
                    point = trial
                    break
            if gain < (1e-3 if nodes == _SEARCH_NODES else 1e-6) or point is not trial:
                break
        return point, covariance, bool(gain < 1e-3)

    def enough_nodes(self, point: Floats) -> int:
        value = self.value(point, _NODES[0], adapt=True)
        for fewer, more in pairwise(_NODES):
            before = value
            value = self.value(point, more)
            if abs(value - before) < _QUADRATURE_ERROR * self.quadrature.copies.sum():
                return fewer
        return _NODES[-1]

    def simplified(self, point: Floats, free: Flags, nodes: int) -> tuple[Floats, Flags]:
        """Put on its boundary whatever loses nothing by it."""
        floor = self.value(point, nodes, adapt=True) - _NO_LOSS
        nearest = min(self.intensity.bounds, key=lambda bound: abs(bound - point[1]))
        merged = float(np.hypot(*point[3:]))
        for changes in ({1: nearest}, {2: 0, 3: 0, 4: merged}, {3: 0, 4: 0}, {4: 0}):
            trial = point.copy()
            trial[list(changes)] = list(changes.values())
            if self.value(trial, nodes, adapt=True) >= floor:
                point = trial
                free = free & (trial != 0)
                free[1] &= trial[1] not in self.intensity.bounds
        free[0] = True
        return point, free


def fit_mixed(
    intensity: Intensity, systems: Histories, pooled: PooledFit, effects: Flags
) -> MixedFit:
    """`effects` says which of spread, tied and own may differ from 0."""
    fits = [_climbed(intensity, systems, pooled, effects)]
    if effects[0] and effects[2] and not fits[0].point[2::2].all():
        # One effect can stand in for the other, so each has a summit on the boundary.
        fits += [
            _climbed(intensity, systems, pooled, lone_effect)
            for lone_effect in np.eye(3, dtype=bool)[::2]
        ]
    return max(fits, key=lambda fit: fit.log_likelihood)


def _climbed(
    intensity: Intensity, systems: Histories, pooled: PooledFit, effects: Flags
) -> MixedFit:
    search = _Search(intensity, systems)
    bends = len(intensity.names) > 1
    free = np.array([True, bends, *effects])
    form = pooled.form if pooled.edge is None else float(np.clip(pooled.form, -3, 3))
    spread = 0.3 if intensity.logged[-1] else 0.3 * max(abs(form), 1)
    start = np.array([pooled.coef[0], form, *(effects * [spread, 0.0, 0.3])])
    if len(systems) > 2 * _PILOT_SYSTEMS:  # the long way from the start is walked on a part
        pilot = _Search(intensity, systems.part(slice(0, _PILOT_SYSTEMS)))
        found = pilot.climb(start, free, _SEARCH_NODES)[0]
        # Zero is a resting point of the search, which the whole fleet may not share.
        found[2::2] = np.where(np.abs(found[2::2]) < start[2::2] / 10, start[2::2], found[2::2])
        start = max(start, found, key=lambda at: search.value(at, _SEARCH_NODES, adapt=True))
    point = search.climb(start, free, _SEARCH_NODES)[0]
    nodes = search.enough_nodes(point)
    point, covariance, converged = search.climb(point, free, nodes)
    if search.value(unmixed := np.append(pooled.point, [0, 0, 0]), 1) > search.value(
        point, nodes, adapt=True
    ):
        point = unmixed
    simple, still_free = search.simplified(point, free, nodes)
    if (still_free != free).any():
        point, covariance, converged = search.climb(simple, still_free, nodes)
    return MixedFit(point, covariance, search.value(point, 2 * nodes + 1, adapt=True), converged)
