"""Training an `Ensemble` as one batched network.

Each member leaves out its own fold of the assets, so every row has a score from a member that has
not seen it. The members start as the linear model, under a penalty that eases step by step. Those
held-out scores say where on that path to stop, which may be at its start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytorch_lightning as lightning
import torch

from survnet.arrays import Floats, Ints
from survnet.hazard.ensemble import Ensemble, Ramps, softened
from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.hazard.newton import LinearLikelihood
from survnet.networks.descent import Descent
from survnet.networks.layers import TanhOfHalf
from survnet.networks.loss import negative_log_likelihood
from survnet.networks.options import decides_when_to_stop
from survnet.networks.trainer import run_trainer

MEMBERS = 10
_WIDTH = 8
_GAIN = 2 / _WIDTH**0.5
_LEARNING_RATE = 0.04
_STEPS_PER_EPOCH, _EPOCHS, _PATIENCE = 5, 30, 6
# The penalty's size at the first and the last epoch, in roots of the number of failures.
_STRONGEST, _WEAKEST = 2.0, 0.3
# In held-out log likelihood.
_WORTH_A_NETWORK = 1.0


@dataclass(frozen=True)
class Fold:
    """The rows that one member learns from."""

    rows: Ints
    sets: RiskSets


def ridge_fit(
    sets: RiskSets, inputs: Floats, coef: Floats, precision: float | None = None
) -> tuple[Floats, float]:
    """Newton's method under a normal prior. Its `precision` is by default MacKay's estimate."""
    likelihood, strength = LinearLikelihood(sets, inputs), precision or 10.0
    for _ in range(15):
        scores = inputs @ coef
        gradient, information, _ = likelihood.derivatives(scores, sets.evaluate(scores))
        covariance = np.linalg.inv(information + strength * np.eye(len(coef)))
        step = covariance @ (gradient - strength * coef)
        longest = np.abs(inputs @ step).max()
        coef = coef + step / max(longest / 4, 1)
        if precision is None:
            determined = len(coef) - strength * np.trace(covariance)
            strength = float(np.clip(determined / (coef @ coef + 1e-9), 0.1, 100))
        if longest < 0.01:
            break
    return coef, strength


class EnsembleModule(lightning.LightningModule):
    def __init__(
        self, inputs: Floats, sets: RiskSets, folds: list[Fold], seed: int, *, stops: bool
    ) -> None:
        super().__init__()
        self.sets, self.folds, self.stops = sets, folds, stops
        self.ramps = Ramps.learn(inputs)
        self.features = torch.tensor(self.ramps(inputs).T, dtype=torch.float32)
        width = inputs.shape[1]
        self.owner = torch.tensor(np.append(self.ramps.column, np.arange(width)))

        soft = softened(inputs)
        self.skip, precision = ridge_fit(sets, soft, np.zeros(width))
        skips = [ridge_fit(fold.sets, soft[fold.rows], self.skip, precision)[0] for fold in folds]
        self.linear = torch.tensor(np.array(skips) @ soft.T, dtype=torch.float32)
        self.holder = np.zeros(len(inputs), int)
        for member, fold in enumerate(folds):
            self.holder[np.delete(np.arange(len(inputs)), fold.rows)] = member

        generator = np.random.default_rng(seed)

        def drawn(deviation: float, *shape: int) -> torch.nn.Parameter:
            values = generator.normal(0, deviation, (len(folds), *shape))
            return torch.nn.Parameter(torch.tensor(values, dtype=torch.float32))

        self.weights = drawn(width**-0.5, _WIDTH, len(self.owner))
        self.biases = drawn(0.5, _WIDTH, 1)
        self.outputs = drawn(0.3, 1, _WIDTH)
        self.best: dict[str, Any] = {
            "score": self._held_out(self.linear) + _WORTH_A_NETWORK,
            "epoch": -1,
            "state": [torch.zeros_like(own) for own in self.parameters()],
        }

    def on_fit_start(self) -> None:
        for name in ("features", "linear", "owner"):
            setattr(self, name, getattr(self, name).to(self.device))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return torch.optim.Adam(self.parameters(), lr=_LEARNING_RATE, foreach=True)

    def forward(self) -> torch.Tensor:
        """(members, rows)."""
        doubled = torch.addmm(
            2 * self.biases.flatten(0, 1), 2 * self.weights.flatten(0, 1), self.features
        )
        hidden = TanhOfHalf.apply(doubled).view(len(self.folds), _WIDTH, -1)
        return self.linear + _GAIN * torch.bmm(self.outputs, hidden)[:, 0]

    def _held_out(self, scores: torch.Tensor) -> float:
        values = scores.detach().cpu().double().numpy()
        values = values - values.mean(axis=1, keepdims=True)
        return float(self.sets.log_likelihood(values[self.holder, np.arange(len(self.holder))]))

    def strength(self, epoch: float) -> float:
        """Of the penalty, per failure."""
        eased = (_WEAKEST / _STRONGEST) ** min(epoch / _EPOCHS, 1)
        return _STRONGEST * eased / float(self.sets.slot_weight.sum()) ** 0.5

    def _penalty(self) -> torch.Tensor:
        """Weight decay, and a group lasso that lets a member drop whole inputs."""
        squares = self.weights.square().sum(dim=1)
        by_input = squares.new_zeros(len(squares), len(self.skip)).index_add(1, self.owner, squares)
        decay = (squares.sum() + self.outputs.square().sum()) / 20
        return (decay + (by_input + 1e-4).sqrt().sum() / 2) / _WIDTH**0.5

    def training_step(self, *_: Any) -> torch.Tensor:
        losses = [
            negative_log_likelihood(scores[fold.rows], fold.sets) / fold.sets.slot_weight.sum()
            for scores, fold in zip(self(), self.folds, strict=True)
        ]
        loss = torch.stack(losses).sum()
        self._loss = loss.item() / len(losses)
        return loss + self.strength(self.global_step / _STEPS_PER_EPOCH) * self._penalty()

    def on_train_epoch_end(self) -> None:
        with torch.no_grad():
            score = self._held_out(self())
        self.log("train_loss", self._loss)
        self.log("val_loss", -score / float(self.sets.slot_weight.sum()))
        if score > self.best["score"]:
            state = [own.detach().cpu().clone() for own in self.parameters()]
            self.best = {"score": score, "epoch": self.current_epoch, "state": state}
        waited = self.current_epoch - self.best["epoch"] >= _PATIENCE
        if self.stops and waited and score < self.best["score"] - 2 * _WORTH_A_NETWORK:
            self.trainer.should_stop = True

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["best"] = self.best

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self.best = checkpoint["best"]

    def arrays(self) -> Ensemble:
        weights, biases, outputs = (own.cpu().double().numpy() for own in self.best["state"])
        layers = (
            np.ascontiguousarray(weights.reshape(-1, len(self.owner)).T),
            outputs.reshape(-1, 1) * _GAIN / len(outputs),
        )
        return Ensemble(self.skip, self.ramps, Network(layers, (biases.ravel(), np.zeros(1))))


def train_ensemble(
    inputs: Floats, sets_of: Callable[[Ints], RiskSets], fold: Ints, seed: int, run: Descent
) -> tuple[Ensemble, float]:
    """With the penalty at which it stopped. `fold` has each row's."""
    kept = (np.flatnonzero(fold != own) for own in np.unique(fold))
    folds = [Fold(rows, sets_of(rows)) for rows in kept]
    stops = not decides_when_to_stop(run.options)
    module = EnsembleModule(inputs, sets_of(np.arange(len(inputs))), folds, seed, stops=stops)
    run_trainer(
        module,
        list(range(_STEPS_PER_EPOCH)),
        epochs=_EPOCHS,
        accelerator=run.accelerator,
        description="Training the networks",
        options=run.options,
    )
    # The module and its Trainer hold each other, and would keep the rows alive.
    del module.features, module.linear, module.folds
    return module.arrays(), module.strength(module.best["epoch"] + 1)
