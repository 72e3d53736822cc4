"""Sampled risk sets against the exact likelihood on pooled C-MAPSS, and the memory of each.

SURVNET_DATA=FOLDER python scripts/bench_batches.py
"""

import os
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from torch import nn

import survnet
from survnet.datasets.cmapss import paper_split
from survnet.training import FleetDataModule


def gain(train, test, seed, batch_units):
    """In held-out log partial likelihood per failure, over age alone."""
    network = nn.Sequential(nn.LazyLinear(32), nn.Tanh(), nn.LazyLinear(1))
    model = survnet.CoxNet(network=network, batch_units=batch_units, seed=seed).fit(train)
    by_age = survnet.Weibull().fit(train)
    difference = model.partial_log_likelihood(test) - by_age.partial_log_likelihood(test)
    return difference / test.n_failures


def epoch_memory(fleet, batch_units):
    """The peak in MB that one epoch's batches add to the data. Activations follow the rows."""
    data = FleetDataModule(fleet, batch_units=batch_units, validation_size=0)
    tracemalloc.start()
    rows = max(len(batch.inputs) for batch in data.train_dataloader())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.1f} MB, {rows:,} rows at once"


if __name__ == "__main__":
    warnings.simplefilter("ignore", survnet.SurvnetWarning)
    fleet = survnet.datasets.read_cmapss(Path(os.environ["SURVNET_DATA"], "cmapss"))
    for size in (None, 64):
        for some in (fleet.take(fleet.codes % 8 == 0), fleet):
            print(f"batch_units={size}, {len(some):,} rows: {epoch_memory(some, size)}")
    splits = [(*paper_split(fleet, 355, 40, seed), seed) for seed in range(3)]
    exact, sampled = (np.mean([gain(*split, size) for split in splits]) for size in (None, 64))
    print(f"Held-out gain: exact {exact:.3f}, sampled {sampled:.3f} ({sampled / exact - 1:+.1%})")
