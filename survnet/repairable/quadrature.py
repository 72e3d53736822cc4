"""The likelihood of a mixed-effects process (Eq. 6), by nested adaptive Gauss-Hermite quadrature.

The outer integral is over a system's form. Given that, its level is normal and its number of
failures Poisson, which is the inner one. Centring the inner nodes anew at each outer node follows
the curved ridge between scale and shape, and the failure ages are only visited per outer node.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from survnet.arrays import Floats, chunks
from survnet.repairable.histories import Histories
from survnet.repairable.intensities import Intensity

_SYSTEMS_PER_BLOCK = 500


@dataclass(frozen=True)
class Population:
    """With u and v standard normal: form = mean + spread * u; first = mean + tied * u + own * v."""

    first: float
    form: float
    spread: float = 0.0
    tied: float = 0.0
    own: float = 0.0

    @property
    def root(self) -> Floats:
        """Of the covariance of (first, form)."""
        return np.array([[self.tied, self.own], [self.spread, 0.0]])


@cache
def _rule(count: int) -> tuple[Floats, Floats]:
    """Nodes, and log weights that integrate a function itself against du / sqrt(2 pi)."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count)
    return nodes, np.log(weights / weights.sum()) + nodes**2 / 2


def _log_sum(logs: Floats) -> Floats:
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def _inner(count: Floats, mean: Floats, sd: Floats, nodes: int) -> tuple[Floats, Floats]:
    """Nodes in v, and their log terms, for a Poisson count with log mean `mean + sd * v`."""
    from scipy.special import wrightomega

    variance = np.maximum(sd * sd, 1e-300)
    bend = wrightomega(np.log(variance) + mean + count * variance)
    mode = sd * count - bend * (sd / variance)
    width = 1 / np.sqrt(1 + bend)
    points, weights = _rule(nodes)
    v = mode + width * points[:, None, None]
    x = mean + sd * v
    return v, count * x - np.exp(np.minimum(x, 300)) - v * v / 2 + (
        np.log(width) + weights[:, None, None]
    )


class _Block:
    def __init__(self, intensity: Intensity, systems: Histories) -> None:
        self.intensity = intensity
        self.systems = systems
        self.centre = np.zeros((len(systems), 1))
        self.width = np.ones((len(systems), 1))

    def _at(self, population: Population, u: Floats, nodes: int) -> tuple[Floats, Floats]:
        """For outer nodes (systems, any): the inner nodes, and the log terms of the integrand."""
        form = population.form + population.spread * u
        count = self.systems.counts[:, None]
        logs, area = self.systems.terms(self.intensity, form)
        slope, offset = self.intensity.level_line(form)
        log_area = np.log(area)
        mean = slope * (population.first + population.tied * u) + offset + log_area
        v, terms = _inner(count, mean, slope * population.own, nodes if population.own else 1)
        return v, terms + (logs - count * log_area - u * u / 2)

    def adapt(self, population: Population) -> None:
        """Put each system's outer nodes at the peak of its integrand, by Newton's method."""
        self.centre = np.clip(self.centre, -6, 6)
        for _ in range(40):
            step = 0.3 * self.width
            u = self.centre + step * np.array([-1.0, 0, 1])
            below, at, above = _log_sum(self._at(population, u, 1)[1]).T[:, :, None]
            curvature = np.clip((2 * at - below - above) / step**2, 0.5, 1e12)
            move = np.clip((above - below) / (2 * step) / curvature, -1, 1)
            change = np.abs(move / self.width) + np.abs(self.width * np.sqrt(curvature) - 1)
            self.centre = self.centre + move
            self.width = 1 / np.sqrt(curvature)
            if change.max() < 1e-3:
                break

    def nodes(self, population: Population, count: int) -> tuple[Floats, Floats, Floats]:
        """u, v and the log terms, each (inner nodes, systems, outer nodes)."""
        points, weights = _rule(count if population.spread or population.tied else 1)
        u = self.centre + self.width * points if len(points) > 1 else 0 * self.centre
        v, terms = self._at(population, u, count)
        if len(points) > 1:
            terms += np.log(self.width) + weights
        return np.broadcast_to(u, v.shape), v, terms


class Quadrature:
    def __init__(self, intensity: Intensity, systems: Histories) -> None:
        self.intensity = intensity
        self.copies = systems.copies
        self.blocks = [
            _Block(intensity, systems.part(chunk))
            for chunk in chunks(len(systems), _SYSTEMS_PER_BLOCK)
        ]

    def adapt(self, population: Population) -> None:
        for block in self.blocks:
            block.adapt(population)

    def log_likelihood(self, population: Population, nodes: int) -> float:
        """With the nodes where `adapt` last put them."""
        parts = [_log_sum(_log_sum(block.nodes(population, nodes)[2]).T) for block in self.blocks]
        return float(self.copies @ np.concatenate(parts))

    def posteriors(self, population: Population, nodes: int) -> tuple[Floats, Floats]:
        """Per system, the mean and covariance of its level, form and first parameter."""
        self.adapt(population)
        means = []
        covariances = []
        for block in self.blocks:
            u, v, terms = block.nodes(population, nodes)
            weight = np.exp(terms - terms.max(axis=(0, 2), keepdims=True))
            weight /= weight.sum(axis=(0, 2), keepdims=True)
            form = population.form + population.spread * u
            first = population.first + population.tied * u + population.own * v
            values = np.array([self.intensity.level(first, form), form, first])
            means.append(np.einsum("isj,kisj->sk", weight, values))
            values -= means[-1].T[:, None, :, None]
            covariances.append(np.einsum("kisj,lisj->skl", values * weight, values))
        return np.concatenate(means), np.concatenate(covariances)
