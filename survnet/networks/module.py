"""Any network under the Cox partial likelihood, as a LightningModule."""

from copy import deepcopy
from typing import Any

import numpy as np
import pytorch_lightning as lightning
import torch

from survnet.errors import SurvnetError
from survnet.networks.batches import Batch
from survnet.networks.loss import negative_log_likelihood


class AdamCox(lightning.LightningModule):
    """Trains a network by Adam. `training.CoxModule` is its public form."""

    def __init__(
        self, network: torch.nn.Module, learning_rate: float = 0.02, weight_decay: float = 0.003
    ) -> None:
        super().__init__()
        self.network = network
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        # In a list, which torch does not take for a layer. Folds must start from these weights.
        self._untrained = [deepcopy(network)]
        self._held_out: list[Any] = []

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.network(inputs)

    def scores(self, batch: Batch) -> torch.Tensor:
        """Each row's log-risk, as (rows,) or (rows, 1)."""
        return self(batch.inputs.to(next(self.parameters()).dtype))

    def _checked_scores(self, batch: Batch) -> torch.Tensor:
        scores = self.scores(batch)
        rows = len(batch.inputs)
        if scores.shape not in ((rows,), (rows, 1)):
            raise SurvnetError(
                f"The network gives {tuple(scores.shape)} for {rows} rows. End it with one output."
            )
        return scores.reshape(-1)

    def setup(self, stage: str) -> None:
        """Lazy layers get their size here, before any optimiser or checkpoint needs it."""
        data = getattr(self.trainer, "datamodule", None)
        if data is not None:
            training = self.training
            self.eval()
            batch = next(iter(data.train_dataloader()))
            try:
                with torch.no_grad():
                    self._checked_scores(batch.to(self.device))
            except RuntimeError as error:
                raise SurvnetError(
                    f"The network fails on the fleet's {batch.inputs.shape[1]} inputs ({error}). "
                    "Begin it with that many, or with nn.LazyLinear."
                ) from None
            self.train(training)

    def configure_optimizers(self) -> Any:
        weights = [tensor for tensor in self.parameters() if tensor.ndim > 1]
        others = [tensor for tensor in self.parameters() if tensor.ndim <= 1]
        groups: list[Any] = [
            {"params": weights, "weight_decay": self.weight_decay},
            {"params": others},
        ]
        return torch.optim.Adam(groups, lr=self.learning_rate)

    def training_step(self, batch: Batch, *_: Any) -> torch.Tensor | None:
        if not len(batch.sets.failures):
            # There is nothing to learn. Among several processes, each must still take its step.
            return None if self.trainer.world_size == 1 else 0 * self.scores(batch).sum()
        loss = negative_log_likelihood(self._checked_scores(batch), batch.sets) / batch.failures
        self.log("train_loss", loss, on_step=False, on_epoch=True, batch_size=1, prog_bar=True)
        return loss

    def validation_step(self, batch: Batch, *_: Any) -> None:
        self._held_out.append(self._checked_scores(batch).cpu().double().numpy())
        if sum(map(len, self._held_out)) == len(batch.sets.used):
            loss = -batch.sets.log_likelihood(np.concatenate(self._held_out)) / batch.failures
            self.log("val_loss", loss, batch_size=1, prog_bar=True)

    def on_validation_epoch_end(self) -> None:
        self._held_out.clear()
