"""The tanh network in torch, made from and turned back into arrays."""

import numpy as np
import torch
from torch.utils.checkpoint import checkpoint

from survnet.arrays import Floats
from survnet.hazard.network import Network

# Above this many rows, activations are recomputed block by block rather than kept.
_BLOCK_ROWS = 2**19


def forward(network: Network, flat: torch.Tensor, inputs: torch.Tensor) -> torch.Tensor:
    """The scores of a network shaped like `network`, with the parameters `flat`."""
    parts = flat.split([array.size for array in (*network.weights, *network.biases)])
    depth = len(network.weights)
    layer = inputs.T
    for index, weight in enumerate(network.weights):
        layer = torch.addmm(parts[depth + index][:, None], parts[index].view(weight.shape).T, layer)
        if index < depth - 1 or network.tanh_output:
            layer = layer.tanh_()
    return layer[0]


class TanhLayers(torch.nn.Module):
    """Holds all parameters as one vector, in the order of `Network.flatten`.

    The first layer's weights are `basis @ stored`. That leaves the network and its penalty as they
    are, but lets the optimiser step in coordinates where correlated inputs make no narrow valley.
    """

    basis: torch.Tensor

    def __init__(self, network: Network, basis: Floats, dtype: torch.dtype) -> None:
        super().__init__()
        self.template = network
        self.register_buffer("basis", torch.tensor(basis, dtype=dtype))
        stored, first = network.flatten(), network.weights[0]
        stored[: first.size] = np.linalg.solve(basis, first).ravel()
        self.stored = torch.nn.Parameter(torch.tensor(stored, dtype=dtype))

    def flat(self) -> torch.Tensor:
        first = self.template.weights[0]
        mapped = self.basis @ self.stored[: first.size].view(first.shape)
        return torch.cat([mapped.ravel(), self.stored[first.size :]])

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The scores, and the sum of the squared weights."""
        flat, network = self.flat(), self.template
        squares = flat[: sum(weight.size for weight in network.weights)].square().sum()
        if len(inputs) <= _BLOCK_ROWS:
            return forward(network, flat, inputs), squares
        scores = [
            checkpoint(forward, network, flat, block, use_reentrant=False)
            for block in inputs.split(_BLOCK_ROWS // 8)
        ]
        return torch.cat(scores), squares

    def arrays(self) -> Network:
        return self.template.with_parameters(self.flat().detach().cpu().numpy())
