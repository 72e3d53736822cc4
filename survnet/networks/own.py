"""Training a user's network for `CoxNet`."""

from copy import deepcopy
from typing import Any

import pytorch_lightning as lightning
import torch

from survnet.networks.batches import UnitBatches
from survnet.networks.descent import Descent
from survnet.networks.module import AdamCox
from survnet.networks.options import decides_when_to_stop
from survnet.networks.trainer import run_trainer

# Adam's steps are noisy, and an epoch is only a few of them.
_PATIENCE_FACTOR = 3


class _KeepBest(lightning.Callback):
    """Ends with the weights of the lowest `val_loss`. A checkpoint holds them too."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self.best: dict[str, Any] = {"loss": float("inf"), "epoch": 0, "weights": None}

    def on_validation_end(self, trainer: lightning.Trainer, module: Any) -> None:
        if trainer.sanity_checking or "val_loss" not in trainer.callback_metrics:
            return
        loss = float(trainer.callback_metrics["val_loss"])
        if loss < self.best["loss"]:
            weights = deepcopy(module.network.state_dict())
            self.best = {"loss": loss, "epoch": trainer.current_epoch, "weights": weights}
        trainer.should_stop |= trainer.current_epoch - self.best["epoch"] >= self.patience

    def on_fit_end(self, trainer: lightning.Trainer, module: Any) -> None:
        if self.best["weights"] is not None:
            module.network.load_state_dict(self.best["weights"])

    def state_dict(self) -> dict[str, Any]:
        return self.best

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.best = state_dict


def train_copy(
    network: torch.nn.Module, data: UnitBatches, decay: float, run: Descent
) -> torch.nn.Module:
    """The user's module stays as it is, and so does torch's random state."""
    module = AdamCox(deepcopy(network).train(), run.learning_rate, decay)
    own_rule = decides_when_to_stop(run.options)
    keep_best = _KeepBest(float("inf") if own_rule else _PATIENCE_FACTOR * run.patience)
    with torch.random.fork_rng():
        torch.manual_seed(data.seed)
        run_trainer(
            module,
            data,
            epochs=run.epochs,
            accelerator=run.accelerator,
            description="Training the network",
            callbacks=[keep_best],
            options=run.options,
        )
    return module.network
