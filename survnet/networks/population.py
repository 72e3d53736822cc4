"""The partial likelihood of a whole population of networks, block by block."""

import numpy as np
import torch
from scipy.sparse import csr_array

from survnet.arrays import Floats, Ints, chunks
from survnet.hazard.network import Network
from survnet.networks.descent import Sample

# Per layer: weights (individuals, outputs, inputs) and biases (individuals, outputs, 1).
Layers = list[tuple[torch.Tensor, torch.Tensor]]

_BLOCK_ROWS = 4096
# Scores within this of 0 can be exponentiated and summed in single precision.
_SAFE_SCORE = 70.0
_LARGEST_TABLE = 2**24


def population_layers(template: Network, genes: Floats, dtype: torch.dtype) -> Layers:
    sizes = [array.size for array in (*template.weights, *template.biases)]
    parts = torch.from_numpy(genes).to(dtype).split(sizes, dim=1)
    depth = len(template.weights)
    return [
        (
            parts[index].reshape(len(genes), *weight.shape).transpose(1, 2).contiguous(),
            parts[depth + index][:, :, None].contiguous(),
        )
        for index, weight in enumerate(template.weights)
    ]


def population_scores(layers: Layers, inputs: torch.Tensor, *, tanh_output: bool) -> torch.Tensor:
    """The outputs of every network at once, as (individuals, rows)."""
    (weights, biases), *later = layers
    # All individuals share the inputs: one large product.
    layer = torch.addmm(biases.flatten(0, 1), weights.flatten(0, 1), inputs.T)
    layer = layer.view(*biases.shape[:2], -1)
    for weights, biases in later:
        multiply = torch.addcmul if weights.shape[2] == 1 else torch.baddbmm
        layer = multiply(biases, weights, layer.tanh_())
    return layer[:, 0].tanh_() if tanh_output else layer[:, 0]


class _Block:
    """Some rows, with the sparse matrix that adds their risks into the risk sets' work table."""

    def __init__(self, sample: Sample, rows: Ints, second: Ints, failure: Ints) -> None:
        sets = sample.sets
        positions = np.arange(len(rows))
        self.inputs = torch.from_numpy(sample.inputs[rows])
        cut = np.flatnonzero(second >= 0)
        self.failing = np.flatnonzero(failure >= 0)
        self.failures = failure[self.failing]
        columns = np.append(positions, cut)
        self.cells, at = np.unique(
            np.append(sets.ranges.cell[rows], second[cut]), return_inverse=True
        )
        weight = (
            np.ones(len(rows)) if sets.weight is None else sets.weight[rows] / sets.weight.max()
        )
        entries = (weight[columns].astype(sample.inputs.dtype), (at, columns))
        self.adder = csr_array(entries, shape=(len(self.cells), len(rows)))


class PopulationLikelihood:
    def __init__(self, template: Network, sample: Sample) -> None:
        self.template = template
        self.sample = sample
        sets = sample.sets
        size = len(sample.inputs)
        second, failure = np.full((2, size), -1)
        second[sets.ranges.cut_rows] = sets.ranges.second_cell
        failure[sets.failures] = np.arange(len(sets.failures))
        order = np.argsort(sets.ranges.cell, kind="stable")
        self.blocks = [
            _Block(sample, order[chunk], second[order[chunk]], failure[order[chunk]])
            for chunk in chunks(size, _BLOCK_ROWS)
        ]

    def __call__(self, genes: Floats) -> Floats:
        """Each individual's log partial likelihood."""
        template = self.template
        sets = self.sample.sets
        values = np.empty(len(genes))
        # A tanh layer bounds the output by the sum of the last weights.
        end = sum(weight.size for weight in template.weights)
        reach = np.abs(genes[:, end - template.weights[-1].size : end]).sum(axis=1) + np.abs(
            genes[:, -1]
        )
        safe = template.tanh_output | ((reach < _SAFE_SCORE) & (len(template.weights) > 1))
        for chunk in chunks(int(safe.sum()), _LARGEST_TABLE // sets.ranges.cells + 1):
            some = np.flatnonzero(safe)[chunk]
            values[some] = self._together(genes[some])
        for individual in np.flatnonzero(~safe):
            network = template.with_parameters(genes[individual])
            values[individual] = sets.log_likelihood(network(self.sample.inputs)[:, 0])
        return values

    def _together(self, genes: Floats) -> Floats:
        sets = self.sample.sets
        dtype = self.blocks[0].inputs.dtype
        layers = population_layers(self.template, genes, dtype)
        table = np.zeros((sets.ranges.cells, len(genes)))
        failing = np.empty((len(sets.slot), len(genes)))
        for block in self.blocks:
            scores = population_scores(layers, block.inputs, tanh_output=self.template.tanh_output)
            risk = np.ascontiguousarray(scores.exp_().numpy().T)
            table[block.cells] += block.adder @ risk
            failing[block.failures] = risk[block.failing]
        largest = 1.0 if sets.weight is None else sets.weight.max()
        at_risk = largest * sets.ranges.fold(table)[sets.slot]
        if sets.tied:
            tied = sets.per_slot(sets.failure_weight[:, None] * failing)[sets.slot]
            at_risk -= sets.fraction[:, None] * tied
        logs = sets.failure_weight[:, None] * np.log(failing) - sets.mean_weight[:, None] * np.log(
            at_risk
        )
        return logs.sum(axis=0)
