"""The tanh network in torch, made from and turned back into arrays."""

from typing import Any

import numpy as np
import torch

from survnet.arrays import Floats
from survnet.hazard.network import Network

# Blocks whose activations stay in the processor's cache.
_BLOCK_VALUES = 2**17
# Above this many, activations are computed again for the gradient rather than kept.
_MOST_KEPT = 2**23


def doubled_tanh_(values: torch.Tensor) -> torch.Tensor:
    """tanh(values / 2), in place. torch's sigmoid can be ten times as fast as its tanh."""
    return torch.add(values.new_full((), -1), values.sigmoid_(), alpha=2, out=values)


class TanhOfHalf(torch.autograd.Function):
    """`doubled_tanh_` with its gradient."""

    @staticmethod
    def forward(ctx: Any, values: torch.Tensor) -> torch.Tensor:
        result = doubled_tanh_(values.clone())
        ctx.save_for_backward(result)
        return result

    @staticmethod
    def backward(ctx: Any, upstream: torch.Tensor) -> torch.Tensor:
        return torch.ops.aten.tanh_backward(upstream, *ctx.saved_tensors).mul_(0.5)


class _Pass:
    """One network's layers on blocks of inputs, with rows along the last axis."""

    def __init__(self, network: Network, flat: torch.Tensor) -> None:
        arrays = (*network.weights, *network.biases)
        self.network = network
        self.parts = [
            values.view(len(array), -1)
            for values, array in zip(
                flat.split([array.size for array in arrays]), arrays, strict=True
            )
        ]
        self.depth = len(network.weights)

    def _squashed(self, index: int) -> bool:
        return index < self.depth - 1 or self.network.tanh_output

    def activations(self, block: torch.Tensor) -> list[torch.Tensor]:
        layers = [block]
        for index in range(self.depth):
            weight = self.parts[index]
            bias = self.parts[self.depth + index]
            factor = 2 if self._squashed(index) else 1
            layer = ((factor * weight).T @ layers[-1]).add_(bias, alpha=factor)
            layers.append(doubled_tanh_(layer) if self._squashed(index) else layer)
        return layers

    def add_gradient(self, total: "_Pass", layers: list[torch.Tensor], delta: torch.Tensor) -> None:
        for index in reversed(range(self.depth)):
            if self._squashed(index):
                delta = torch.ops.aten.tanh_backward(delta, layers[index + 1])
            if len(delta) == 1:
                total.parts[index][:, 0].addmv_(layers[index], delta[0])
            else:
                total.parts[index].addmm_(layers[index], delta.T)
            total.parts[self.depth + index] += delta.sum(dim=1, keepdim=True)
            if index:
                weight = self.parts[index]
                delta = weight * delta if len(delta) == 1 else weight @ delta


class _Scores(torch.autograd.Function):
    """Backpropagation by hand, block by block, in memory that does not grow with the rows."""

    @staticmethod
    def forward(ctx: Any, flat: torch.Tensor, inputs: torch.Tensor, network: Network) -> Any:
        widest = max(map(len, network.biases))
        ctx.save_for_backward(flat)
        ctx.network = network
        ctx.rows = _BLOCK_VALUES // max(widest, 16) + 1
        ctx.kept = {}
        ctx.blocks = inputs.T.split(ctx.rows, dim=1)
        run = _Pass(network, flat)
        scores = inputs.new_empty(len(inputs))
        for index, (block, block_scores) in enumerate(
            zip(ctx.blocks, scores.split(ctx.rows), strict=True)
        ):
            layers = run.activations(block)
            block_scores.copy_(layers[-1][0])
            if len(inputs) * widest <= _MOST_KEPT:
                ctx.kept[index] = layers
        return scores

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(ctx: Any, upstream: torch.Tensor) -> tuple[torch.Tensor, None, None]:
        (flat,) = ctx.saved_tensors
        gradient = torch.zeros_like(flat)
        run = _Pass(ctx.network, flat)
        total = _Pass(ctx.network, gradient)
        for index, (block, block_upstream) in enumerate(
            zip(ctx.blocks, upstream.split(ctx.rows), strict=True)
        ):
            run.add_gradient(
                total, ctx.kept.get(index) or run.activations(block), block_upstream[None]
            )
        return gradient, None, None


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
        stored = network.flatten()
        first = network.weights[0]
        stored[: first.size] = np.linalg.solve(basis, first).ravel()
        self.stored = torch.nn.Parameter(torch.tensor(stored, dtype=dtype))

    def flat(self) -> torch.Tensor:
        first = self.template.weights[0]
        mapped = self.basis @ self.stored[: first.size].view(first.shape)
        return torch.cat([mapped.ravel(), self.stored[first.size :]])

    def forward(self, inputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """The scores, and the sum of the squared weights."""
        flat = self.flat()
        network = self.template
        squares = flat[: sum(weight.size for weight in network.weights)].square().sum()
        return _Scores.apply(flat, inputs, network), squares

    def arrays(self) -> Network:
        return self.template.with_parameters(self.flat().detach().cpu().numpy())
