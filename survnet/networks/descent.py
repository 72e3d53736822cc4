"""Training a Cox network by gradients, as a LightningModule."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pytorch_lightning as lightning
import torch

from survnet.arrays import Floats
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.networks.batches import STEPS_PER_EPOCH
from survnet.networks.layers import TanhLayers
from survnet.networks.loss import negative_log_likelihood
from survnet.networks.options import Options, decides_when_to_stop
from survnet.networks.trainer import run_trainer

# An epoch that moves the objective, per failure, by less than this ends a run.
_SETTLED = 2e-3


@dataclass(frozen=True)
class Sample:
    """Scaled inputs with their risk sets."""

    inputs: Floats
    sets: RiskSets

    @property
    def failures(self) -> float:
        return float(self.sets.slot_weight.sum())

    @cached_property
    def covariance(self) -> Floats:
        """Of the inputs, roughly: half from a spread of all rows, half from the failing ones."""
        failing = self.sets.failures[:: len(self.sets.failures) // 10_000 + 1]
        parts = (slice(None, None, len(self.inputs) // 10_000 + 1), failing)
        some = [self.inputs[rows].astype(float) for rows in parts]
        return np.mean(
            [np.einsum("ni,nj->ij", rows, rows) / max(len(rows), 1) for rows in some], axis=0
        )


def _whitening(sample: Sample, decay: float) -> Floats:
    values, vectors = np.linalg.eigh(sample.covariance)
    return vectors / np.sqrt(np.maximum(values, 0) + decay / 2 + 1e-4) @ vectors.T


@dataclass(frozen=True)
class Descent:
    """The settings of one run of gradient steps. An epoch is ten steps on all rows."""

    optimizer: Literal["lbfgs", "adam"]
    learning_rate: float
    epochs: int
    patience: int
    accelerator: str
    options: Options = None
    """The user's, for the Trainer."""


@dataclass(frozen=True)
class Outcome:
    network: Network
    held_out: float | None
    """The log partial likelihood of the held-out units, if there were any."""
    settled: bool
    """False if the run ended only because its epochs were used up."""


class TanhModule(lightning.LightningModule):
    """Minimises (minus log partial likelihood) / failures + decay / 2 * (sum of squared weights).

    With held-out units it stops once their likelihood has not risen for `patience` epochs.
    """

    def __init__(
        self, start: Network, train: Sample, held_out: Sample | None, decay: float, run: Descent
    ) -> None:
        super().__init__()
        self.inputs = torch.from_numpy(train.inputs)
        self.layers = TanhLayers(start, _whitening(train, decay), self.inputs.dtype)
        self.sample = train
        self.held_out = held_out
        self.decay = decay
        self.run = run
        self.best = Outcome(start, None, settled=False)
        self._best_epoch = 0
        self._objective = self._previous = self._loss = np.inf

    def on_fit_start(self) -> None:
        self.inputs = self.inputs.to(self.device)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        if self.run.optimizer == "adam":
            return torch.optim.Adam(self.parameters(), lr=self.run.learning_rate)
        return torch.optim.LBFGS(
            self.parameters(),
            max_iter=STEPS_PER_EPOCH,
            max_eval=3 * STEPS_PER_EPOCH,
            history_size=30,
            line_search_fn="strong_wolfe",
        )

    def training_step(self, *_: Any) -> torch.Tensor:
        scores, squares = self.layers(self.inputs)
        loss = negative_log_likelihood(scores, self.sample.sets)
        # DDP averages the processes' gradients, where the likelihood's parts must be added.
        loss = loss + (self.sample.sets.processes - 1) * (loss - loss.detach())
        objective = loss / self.sample.failures + self.decay / 2 * squares
        self._objective = objective.item()
        self._loss = loss.item() / self.sample.failures
        return objective

    def on_train_epoch_end(self) -> None:
        network = self.layers.arrays()
        settled = abs(self._previous - self._objective) < _SETTLED
        self._previous = self._objective
        self.log("train_loss", self._loss)
        if self.held_out is None:
            self.best = Outcome(network, None, settled)
        else:
            score = held_out_likelihood(network, self.held_out)
            self.log("val_loss", -score / self.held_out.failures)
            if self.best.held_out is None or score > self.best.held_out:
                self.best, self._best_epoch = Outcome(network, score, False), self.current_epoch
            settled |= self.current_epoch - self._best_epoch >= self.run.patience
            self.best = Outcome(self.best.network, self.best.held_out, settled)
        if decides_when_to_stop(self.run.options):
            self.best = Outcome(self.best.network, self.best.held_out, settled=True)
        else:
            self.trainer.should_stop = settled

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        weights = torch.from_numpy(self.best.network.flatten())
        score = None if self.best.held_out is None else float(self.best.held_out)
        checkpoint["best"] = (weights, score, self._best_epoch)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        weights, score, self._best_epoch = checkpoint["best"]
        self.best = Outcome(self.best.network.with_parameters(weights.numpy()), score, True)


def held_out_likelihood(network: Network, sample: Sample) -> float:
    return sample.sets.log_likelihood(network(sample.inputs)[:, 0])


def run_module(module: TanhModule) -> None:
    run = module.run
    run_trainer(
        module,
        list(range(STEPS_PER_EPOCH if run.optimizer == "adam" else 1)),
        epochs=run.epochs,
        accelerator=run.accelerator,
        description=f"Training at weight decay {module.decay:.2g}",
        processes=module.sample.sets.processes,
        options=run.options,
    )


def descend(
    start: Network, train: Sample, held_out: Sample | None, decay: float, run: Descent
) -> Outcome:
    module = TanhModule(start, train, held_out, decay, run)
    run_module(module)
    # The module and its Trainer hold each other, and would keep the rows alive.
    del module.inputs, module.sample, module.held_out
    return module.best


def choose_decay(
    start: Network, train: Sample, held_out: Sample, run: Descent
) -> tuple[Network, float]:
    """Relax the decay step by step, and stop when the held-out units no longer gain by it."""
    best = -np.inf
    chosen = (start, 0.0)
    network = start
    misses = 0
    # The best decay falls with the failures, so a large fleet can skip the strongest ones.
    skipped = max(int(2 * np.log10(train.failures / 800)), 0)
    for decay in 0.1 * 10 ** (-np.arange(skipped, skipped + 9) / 2):
        network = descend(network, train, None, decay, run).network
        scores = network(held_out.inputs)[:, 0]
        likelihood = held_out.sets.log_likelihood(scores) / held_out.failures
        if likelihood > best:
            best = likelihood
            chosen = (network, float(decay))
            misses = 0
        # A decay that shrinks the network to nothing says nothing about weaker ones.
        elif held_out.sets.reach(scores) > 0.05:
            misses += 2 if best - likelihood > min(0.05, 5 / held_out.failures) else 1
        if misses >= 2:
            break
        network = _revived(network, start)
    return chosen


def _revived(network: Network, start: Network) -> Network:
    """Units that decay has shrunk to zero have no gradient; a trace of the start gives them one."""
    return network.with_parameters(network.flatten() + 0.2 * start.flatten())
