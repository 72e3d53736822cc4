"""Training an ensemble of networks for the distribution of time left, as a LightningModule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytorch_lightning as lightning
import torch
from torch.nn.functional import softplus

from survnet.arrays import Flags, Floats
from survnet.hazard import time_left
from survnet.hazard.network import Network
from survnet.hazard.time_left import Landmarks
from survnet.networks.layers import TanhOfHalf
from survnet.networks.trainer import run_trainer

STEPS_PER_EPOCH = 100
# Early in life the readings say little of the end, so times beyond the focus count this much.
DISTANT_WEIGHT = 0.05
# Of the hazard, when training begins.
_STEADY_SHARE = 0.05


@dataclass(frozen=True)
class Schedule:
    epochs: int
    batch_size: int
    learning_rate: float
    weight_decay: float
    accelerator: str


@dataclass(frozen=True)
class Recipe:
    """The settings that one ensemble is trained with."""

    focus: float
    """In the landmarks' time unit."""
    noise: float
    sparsity: float
    """The penalty on the size of each covariate's first weights: a group lasso."""


def burr_loss(
    outputs: torch.Tensor,
    log_left: torch.Tensor,
    failed: torch.Tensor,
    log_focus: torch.Tensor | float = 0.0,
) -> torch.Tensor:
    """Minus the log likelihood of log time: mostly censored at the focus, a little in full."""
    reach = outputs.new_tensor(time_left.REACHES).view(-1, *[1] * (outputs.ndim - 1))
    squashed = TanhOfHalf.apply(outputs.movedim(-1, 0).contiguous() * (2 / reach))
    log_scale, log_shape, log_tail, log_rate = reach * squashed
    shape = log_shape.exp()
    tail = 2 / shape + log_tail.exp()
    offset = shape * log_scale + tail.log()
    power = shape * log_left - offset
    log_steady = log_rate + log_left
    log_hazard = torch.logaddexp(log_shape + tail.log() - softplus(-power), log_steady)
    full = tail * softplus(power) + log_steady.exp() - failed * log_hazard
    up_to_focus = tail * softplus(shape * log_focus - offset) + (log_rate + log_focus).exp()
    distant = DISTANT_WEIGHT * full + (1 - DISTANT_WEIGHT) * up_to_focus
    return torch.where(log_left < log_focus, full, distant)


class TimeLeftModule(lightning.LightningModule):
    """Every member in one batched product, each with its own start, batches and noise."""

    log_focus: torch.Tensor
    sparsity: torch.Tensor
    groups: torch.Tensor

    def __init__(
        self,
        members: list[Network],
        recipes: list[Recipe],
        groups: Floats,
        run: Schedule,
        batches: "_Batches",
    ) -> None:
        """There is one recipe per member. `groups` marks each input's covariate."""
        super().__init__()
        self.run = run
        self.batches = batches
        # A step takes less time than Lightning's hooks around it, so a batch is a whole epoch.
        self.automatic_optimization = False
        buffers = {
            "log_focus": np.log([[recipe.focus] for recipe in recipes]),
            "sparsity": np.array([recipe.sparsity for recipe in recipes]),
            "groups": groups,
        }
        for name, values in buffers.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))
        self.weights, self.biases = (
            torch.nn.ParameterList(
                torch.tensor(np.array(layer), dtype=torch.float32)
                for layer in zip(*layers, strict=True)
            )
            for layers in (
                [member.weights for member in members],
                [member.biases for member in members],
            )
        )

    def forward(self, layer: torch.Tensor) -> torch.Tensor:
        """(members, rows, inputs) to (members, rows, 4)."""
        *hidden, (last_weight, last_bias) = zip(self.weights, self.biases, strict=True)
        for weight, bias in hidden:
            layer = TanhOfHalf.apply(torch.baddbmm(bias[:, None], layer, weight, beta=2, alpha=2))
        return torch.baddbmm(last_bias[:, None], layer, last_weight)

    def configure_optimizers(self) -> Any:
        groups = [
            {"params": list(self.weights), "weight_decay": self.run.weight_decay},
            {"params": list(self.biases), "weight_decay": 0.0},
        ]
        optimizer = torch.optim.AdamW(groups, fused=self.device.type in ("cpu", "cuda"))
        cycle = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, self.run.learning_rate, self.run.epochs * STEPS_PER_EPOCH, pct_start=0.15
        )
        return [optimizer], [cycle]

    def training_step(self, *_: Any) -> None:
        optimizer: Any = self.optimizers(use_pl_optimizer=False)
        cycle: Any = self.lr_schedulers()
        for batch in self.batches.epoch():
            optimizer.zero_grad()
            self._loss(*(tensor.to(self.device) for tensor in batch)).backward()
            optimizer.step()
            cycle.step()

    def _loss(self, inputs: torch.Tensor, log_left: torch.Tensor, failed: torch.Tensor) -> Any:
        loss = burr_loss(self(inputs), log_left, failed, self.log_focus).mean(dim=1)
        sizes = (self.weights[0].square().sum(dim=2) @ self.groups + 1e-8).sqrt()
        return (loss + self.sparsity * sizes.sum(dim=1)).sum()

    def arrays(self) -> tuple[Network, ...]:
        weights, biases = (
            [layer.detach().cpu().double().numpy() for layer in layers]
            for layers in (self.weights, self.biases)
        )
        return tuple(
            Network(
                tuple(layer[member] for layer in weights), tuple(layer[member] for layer in biases)
            )
            for member in range(len(weights[0]))
        )


class _Batches:
    """For each bag, landmarks drawn in proportion to their weight; for each recipe, its noise."""

    def __init__(
        self,
        data: Landmarks,
        bags: Flags,
        noise: list[float],
        size: int,
        generator: np.random.Generator,
    ) -> None:
        self.generator = generator
        self.size = size
        self.shares = [np.cumsum(data.weight * bag) / (data.weight @ bag) for bag in bags]
        self.tensors = [
            torch.tensor(np.ascontiguousarray(array), dtype=torch.float32)
            for array in (data.inputs, np.log(data.left), data.failed)
        ]
        self.noise = torch.tensor(noise).view(-1, 1, 1, 1)
        # Windows on one pool of noise cost far less than fresh draws.
        self.needed = len(bags) * size * data.inputs.shape[1]
        self.pool = torch.from_numpy(generator.standard_normal(4 * self.needed, np.float32))

    def epoch(self) -> Iterator[list[torch.Tensor]]:
        """Each tensor is (recipes x bags, size, ...). The rows are looked up all at once."""
        draws = np.empty((len(self.shares), STEPS_PER_EPOCH, self.size))
        firsts = []
        for step in range(STEPS_PER_EPOCH):
            draws[:, step] = self.generator.random((len(self.shares), self.size))
            firsts.append(int(self.generator.integers(3 * self.needed)))
        picks = [
            np.searchsorted(shares[:-1], np.sort(drawn), "right")
            for shares, drawn in zip(self.shares, draws, strict=True)
        ]
        rows = torch.from_numpy(np.stack(picks, axis=1))
        inputs, log_left, failed = self.tensors
        log_left = log_left[rows].repeat(1, len(self.noise), 1)
        failed = failed[rows].repeat(1, len(self.noise), 1)
        for step, first in enumerate(firsts):
            drawn = inputs.index_select(0, rows[step].ravel()).unflatten(0, rows[step].shape)
            window = self.pool[first : first + self.needed].view_as(drawn)
            noisy = torch.addcmul(drawn, self.noise, window).flatten(0, 1)
            yield [noisy, log_left[step], failed[step]]


def train_ensembles(
    data: Landmarks,
    bags: Flags,
    recipes: list[Recipe],
    groups: Floats,
    hidden: tuple[int, ...],
    run: Schedule,
    seed: int,
) -> list[tuple[Network, ...]]:
    """Per recipe, one member for each bag. A bag marks the landmarks that its member may see."""
    generator = np.random.default_rng(seed)
    starts = [Network.random((data.inputs.shape[1], *hidden, 4), generator) for _ in bags]
    # Begin at the exponential that fits, which for rare failures lies far from 0.
    rate = data.weight @ data.failed / (data.weight @ data.left)
    for start in starts:
        start.biases[-1][:] = -np.log(rate), 0, 0, np.log(_STEADY_SHARE * rate)
    per_member = [recipe for recipe in recipes for _ in bags]
    batches = _Batches(data, bags, [recipe.noise for recipe in recipes], run.batch_size, generator)
    module = TimeLeftModule(starts * len(recipes), per_member, groups, run, batches)
    run_trainer(
        module,
        [0],
        epochs=run.epochs,
        accelerator=run.accelerator,
        description="Training the remaining-life ensemble",
    )
    del module.batches  # the module and its Trainer hold each other, and would keep the rows
    members = module.arrays()
    return [members[first : first + len(bags)] for first in range(0, len(members), len(bags))]
