"""A trained network as plain arrays, so that predicting needs no torch."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from survnet.arrays import Floats, chunks
from survnet.storage import stored


@stored("network")
@dataclass(frozen=True)
class Network:
    """Tanh layers under a linear or tanh output. With no hidden layer it is the linear model."""

    weights: tuple[Floats, ...]
    """Per layer, (inputs, outputs)."""
    biases: tuple[Floats, ...]
    tanh_output: bool = False

    @classmethod
    def linear(cls, coef: Floats) -> Self:
        return cls((coef[:, None],), (np.zeros(1),))

    @classmethod
    def random(
        cls, widths: tuple[int, ...], generator: np.random.Generator, *, tanh_output: bool = False
    ) -> Self:
        """Starting weights that keep tanh in its responsive range on scaled inputs."""
        weights = tuple(
            generator.normal(0, 0.5 / np.sqrt(max(inputs, 1)), (inputs, outputs))
            for inputs, outputs in pairwise(widths)
        )
        biases = tuple(generator.normal(0, 0.3, width) for width in widths[1:])
        return cls(weights, biases, tanh_output)

    def __call__(self, inputs: Floats) -> Floats:
        """(rows, inputs) to (rows, outputs)."""
        outputs = np.empty((len(inputs), len(self.biases[-1])))
        for chunk in chunks(len(inputs)):
            layer = inputs[chunk]
            for weight, bias in zip(self.weights[:-1], self.biases[:-1], strict=True):
                layer = np.tanh(layer @ weight + bias)
            outputs[chunk] = layer @ self.weights[-1] + self.biases[-1]
        return np.tanh(outputs) if self.tanh_output else outputs

    @property
    def is_curved(self) -> bool:
        return len(self.weights) > 1

    def layer_sizes(self) -> list[dict[str, int | str]]:
        last = len(self.weights) - 1
        return [
            {
                "layer": "output" if index == last else f"hidden {index + 1}",
                "inputs": weight.shape[0],
                "outputs": weight.shape[1],
                "activation": "tanh" if index < last or self.tanh_output else "linear",
                "parameters": weight.size + weight.shape[1],
            }
            for index, weight in enumerate(self.weights)
        ]

    def flatten(self) -> Floats:
        """All weights, then all biases."""
        return np.concatenate([array.ravel() for array in (*self.weights, *self.biases)])

    def with_parameters(self, flat: Floats) -> Self:
        shapes = [array.shape for array in (*self.weights, *self.biases)]
        parts = np.split(
            np.array(flat, float), np.cumsum([np.prod(shape) for shape in shapes])[:-1]
        )
        arrays = tuple(values.reshape(shape) for values, shape in zip(parts, shapes, strict=True))
        layers = len(self.weights)
        return replace(self, weights=arrays[:layers], biases=arrays[layers:])
