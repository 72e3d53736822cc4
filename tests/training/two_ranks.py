"""Run by torchrun. Each process writes what it computed, for the test to compare."""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet

import survnet
from survnet.hazard.network import Network
from survnet.models.cox import distributed
from survnet.networks.descent import Descent, TanhModule, run_module

COLUMNS = {
    "time": "stop",
    "start": "start",
    "event": "event",
    "unit": "unit",
    "weight": "n",
    "strata": "site",
}
MODEL = {"hidden": (3,), "weight_decay": 0.01, "validation_size": 0, "precision": 64}


class Probe(TanhModule):
    """Keeps the objective and the gradient that the optimiser is first given."""

    def training_step(self, *arguments):
        objective = super().training_step(*arguments)
        vars(self).setdefault("objective", objective.item())
        return objective

    def on_before_optimizer_step(self, _):
        stored, first = self.layers.stored.grad.numpy().copy(), self.layers.template.weights[0]
        own = np.linalg.solve(
            self.layers.basis.numpy().T, stored[: first.size].reshape(first.shape)
        )
        vars(self).setdefault("gradient", [*own.ravel(), *stored[first.size :]])


def probe(samples, spread):
    start = Network.random((len(samples.scaling.names), 3, 1), np.random.default_rng(0))
    start.weights[-1][:] *= spread
    module = Probe(
        start, samples.sample(samples.used), None, 0.01, Descent("adam", 0.01, 1, 1, "cpu")
    )
    run_module(module)
    return [module.objective, *module.gradient]


if __name__ == "__main__":
    folder, opened, reader = Path(sys.argv[1]), [], pyarrow.parquet.ParquetFile
    pyarrow.parquet.ParquetFile = lambda file, **more: (
        opened.append(Path(file).name) or reader(file, **more)
    )
    samples = distributed.shared_samples(
        survnet.CoxNet(**MODEL), distributed.own_fleet(folder / "parts", COLUMNS)
    )[1]
    found = {
        "probes": [probe(samples, spread) for spread in (1, 2000)],
        "opened": sorted(set(opened)),
    }
    for name, settings in (("fixed", MODEL), ("auto", {"hidden": (3,), "baseline": "breslow"})):
        model = survnet.fit_distributed(survnet.CoxNet(**settings), folder / "parts", **COLUMNS)
        model.save(folder / f"{name}-{os.environ['RANK']}")
    (folder / f"{os.environ['RANK']}.json").write_text(json.dumps(found))
