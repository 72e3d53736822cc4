"""A recurrent network over each unit's history, beside one that sees only the latest reading.

    python scripts/recurrent.py

The pumps are SIMULATED, and their readings are given noise that a memory can average away.
"""

from dataclasses import replace

import numpy as np
import pytorch_lightning as lightning
import torch
from pytorch_lightning.callbacks import EarlyStopping
from torch import nn
from torch.nn.utils.rnn import pad_sequence

import survnet
from survnet.training import CoxModule, FleetDataModule


class Recurrent(nn.Module):
    def __init__(self, inputs):
        super().__init__()
        self.memory = nn.GRU(inputs, 16, batch_first=True)
        self.head = nn.Linear(16, 1)

    def forward(self, inputs, lengths):
        states, _ = self.memory(pad_sequence(inputs.split(lengths), batch_first=True))
        is_real = torch.arange(states.shape[1]) < torch.tensor(lengths)[:, None]
        return self.head(states[is_real])


class OverHistory(CoxModule):
    def scores(self, batch):
        return self.network(batch.inputs, batch.lengths)


def held_out_loss(module, data, epochs):
    """At the best epoch."""
    stopping = EarlyStopping("val_loss", patience=3)
    trainer = lightning.Trainer(
        max_epochs=epochs,
        accelerator="cpu",
        logger=False,
        enable_checkpointing=False,
        enable_progress_bar=False,
        enable_model_summary=False,
        callbacks=[stopping],
    )
    trainer.fit(module, data)
    return float(stopping.best_score)


def compare(units=2000, epochs=60, seed=0):
    torch.manual_seed(seed)
    generator = np.random.default_rng(seed)
    fleet = survnet.datasets.simulate_fleet(units, seed=seed)
    noisy = {
        name: values + generator.normal(0, values.std(), len(values))
        for name, values in fleet.covariates.items()
    }
    data = FleetDataModule(replace(fleet, covariates=noisy), batch_units=128)
    latest = nn.Sequential(nn.LazyLinear(16), nn.Tanh(), nn.Linear(16, 1))
    return {
        "latest reading": held_out_loss(CoxModule(latest), data, epochs),
        "recurrent": held_out_loss(OverHistory(Recurrent(data.n_inputs)), data, epochs),
    }


if __name__ == "__main__":
    for name, loss in compare().items():
        print(f"{name}: held-out loss {loss:.3f} per failure")
