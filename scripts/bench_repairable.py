"""Simulated fleets: how the mixed fit scales, and how its intervals cover.

python scripts/bench_repairable.py
"""

import resource
import time
import warnings

import numpy as np

from survnet.datasets import simulate_repairable
from survnet.repairable import MixedNHPP

warnings.filterwarnings("ignore", "The fit is on a boundary")


def seconds(systems, seed):
    fleet, began = simulate_repairable(systems, seed), time.perf_counter()
    MixedNHPP().fit(fleet)
    return time.perf_counter() - began


seconds(50, 0)
small, large = (np.median([seconds(size, seed) for seed in range(3)]) for size in (1000, 10_000))
print(f"1,000 systems {small:.2f} s, 10,000 systems {large:.1f} s, ratio {large / small:.1f}")
print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")

fits = [MixedNHPP().fit(simulate_repairable(60, seed)).summary() for seed in range(400)]
for name, truth, effect in (("scale", 600, 0.3), ("shape", 1.5, 0.12)):
    estimate, low, high, sd = np.transpose(
        [fit.loc[name, ["estimate", "q025", "q975", "effect_sd"]].astype(float) for fit in fits]
    )
    print(
        f"{name}: mean {estimate.mean():.4g} for {truth}, deviation {sd.mean():.3f} for {effect}, "
        f"95% intervals cover {np.mean((low <= truth) & (truth <= high)):.1%} of 400 fleets"
    )
