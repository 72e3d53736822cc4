"""On SIMULATED lives: how often the limits on B10 hold it, and the page's time beside lifelines'.

python scripts/bench_life.py
"""

import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import survnet

SHAPE, SCALE = 2.0, 1000.0


def lives(generator, count, watch):
    """Each is watched for between half of `watch` and all of it."""
    life, seen = SCALE * generator.weibull(SHAPE, count), watch * generator.uniform(0.5, 1, count)
    return pd.DataFrame({"hours": np.minimum(life, seen), "failed": life <= seen})


def b10_coverage(failures, runs):
    """About one unit in ten fails."""
    generator, truth, covered = np.random.default_rng(0), SCALE * (-np.log(0.9)) ** (1 / SHAPE), 0
    for _ in range(runs):
        frame = lives(generator, 10 * failures, 430).round()
        fleet = survnet.Fleet.from_frame(frame, time="hours", event="failed")
        low, high = survnet.Weibull().fit(fleet).curve([truth]).loc[0, ["low", "high"]]
        covered += low <= 0.9 <= high
    return covered / runs


def speed():
    from lifelines import KaplanMeierFitter, WeibullFitter

    frame = lives(np.random.default_rng(0), 1_000_000, 1200)
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(Path(folder, "lives.csv"), index=False)
        began = time.perf_counter()
        command = [sys.executable, "-m", "survnet", "life", "lives.csv"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    between = time.perf_counter()
    for fitter in (WeibullFitter(), KaplanMeierFitter()):
        fitter.fit(frame["hours"], frame["failed"])
    ours, theirs = between - began, time.perf_counter() - between
    print(f"A million lives: {ours:.1f} s for the page, {ours / theirs:.2f} of lifelines' two fits")


if __name__ == "__main__":
    warnings.simplefilter("ignore", survnet.SurvnetWarning)
    speed()
    for count in (10, 100):
        print(f"{count} failures: 90% limits on B10 cover {b10_coverage(count, 500):.1%}")
