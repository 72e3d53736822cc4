"""Several tanh networks over a linear model, as plain arrays.

    log-risk = skip . x + mean of the members(ramps of x, x)

A ramp rises from 0 to 1 between two quantiles of an input (Gorishniy et al. 2022).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats, Ints, chunks
from survnet.hazard.network import Network
from survnet.storage import stored

_RAMPS = 8
# In standard deviations. Farther out, an input grows only as its logarithm.
_REACH = 4.0


def softened(inputs: Floats) -> Floats:
    near = inputs.clip(-_REACH, _REACH)
    return near + np.sign(inputs) * np.log1p(np.abs(inputs - near))


@stored("ramps")
@dataclass(frozen=True)
class Ramps:
    column: Ints
    low: Floats
    high: Floats
    mean: Floats

    @classmethod
    def learn(cls, inputs: Floats) -> Self:
        knots = []
        for values in inputs.T:
            distinct, counts = np.unique(values, return_counts=True)
            # By plain quantiles, a counter that is nearly always 0 would get a single ramp.
            mass = np.sqrt(counts).cumsum()
            places = np.searchsorted(mass, np.linspace(0, mass[-1], _RAMPS + 1))
            knots.append(distinct[np.unique(places)])
        column = np.arange(len(knots)).repeat([len(own) - 1 for own in knots])
        low, high = (
            np.concatenate([own[part] for own in knots]) for part in (np.s_[:-1], np.s_[1:])
        )
        some = inputs[:: len(inputs) // 20_000 + 1, column]
        return cls(column, low, high, ((some - low) / (high - low)).clip(0, 1).mean(axis=0))

    def __call__(self, inputs: Floats) -> Floats:
        """The centred ramps, and then the inputs."""
        risen = ((inputs[:, self.column] - self.low) / (self.high - self.low)).clip(0, 1)
        size = 2 / np.sqrt(np.bincount(self.column)[self.column])
        return np.hstack([(risen - self.mean) * size, softened(inputs)])


@stored("ensemble")
@dataclass(frozen=True)
class Ensemble:
    skip: Floats
    ramps: Ramps
    members: Network
    """Side by side, as one hidden layer."""

    def __call__(self, inputs: Floats) -> Floats:
        """(rows, inputs) to (rows, 1)."""
        scores = (softened(inputs) @ self.skip)[:, None]
        if self.is_curved:
            for chunk in chunks(len(inputs), 2048):
                scores[chunk] += self.members(self.ramps(inputs[chunk]))
        return scores

    @property
    def is_curved(self) -> bool:
        return bool(self.members.weights[-1].any())

    def layer_sizes(self) -> list[dict[str, int | str]]:
        inputs = len(self.skip)
        skip: dict[str, int | str] = {
            "layer": "skip",
            "inputs": inputs,
            "outputs": 1,
            "activation": "linear",
            "parameters": inputs,
        }
        return [skip, *(self.members.layer_sizes() if self.is_curved else [])]
