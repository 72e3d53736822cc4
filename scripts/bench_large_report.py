"""`survnet report` on a large fleet, beside six LightGBM fits on one thread.

python scripts/bench_large_report.py backblaze_st4000dm000.csv.gz [drives] [workers] [growth]

The fleets of `growth` are SIMULATED.
"""

import sys
import tempfile
import time
from pathlib import Path

import lightgbm
import numpy as np
import pandas as pd
from bench_report import ROOT, measured

import survnet

COLUMNS = {"unit": "serial_number", "start": "tstart", "time": "tstop", "event": "fails"}


def boosting_seconds(drives):
    began = time.perf_counter()
    fleet = survnet.Fleet.from_frame(drives, **COLUMNS)
    values = pd.DataFrame(fleet.covariates)
    features = np.column_stack([values, values.groupby(fleet.codes).diff(), fleet.start])
    offset = np.log(fleet.exposure * fleet.n_failures / fleet.exposure.sum())
    settings = {"objective": "poisson", "num_leaves": 15, "num_threads": 1, "verbose": -1}
    for fold in range(6):
        rows = fleet.codes % 5 != fold
        data = lightgbm.Dataset(features[rows], fleet.event[rows], init_score=offset[rows])
        lightgbm.train(settings, data, 300)
    return time.perf_counter() - began


def report(table, interval, workers=1):
    """Seconds, and peak GB."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "fleet.csv"), index=False)
        flags = [f"--{part}={name}" for part, name in COLUMNS.items()]
        flags += [f"--interval={interval}", "--time-unit=hours", "--set", f"workers={workers}"]
        return measured(ROOT.resolve(), [Path(folder, "fleet.csv"), *flags], folder)


def simulated(rows):
    """Ten readings each. A unit whose counter has begun to rise fails fifty times as often."""
    draw, units = np.random.default_rng(0), rows // 10
    errors = draw.poisson(0.01, (units, 10)).cumsum(axis=1)
    fails = draw.random((units, 10)) < np.where(errors, 0.05, 0.001)
    unit, step = np.nonzero(fails.cumsum(axis=1) - fails == 0)
    parts = dict(
        zip(
            COLUMNS.values(),
            (unit, 100 * step, 100 * step + 100, 1 * fails[unit, step]),
            strict=True,
        )
    )
    return pd.DataFrame(
        parts | {"errors": errors[unit, step], "load": draw.normal(size=len(unit)).round(2)}
    )


if __name__ == "__main__":
    wanted = sys.argv[2:] or ["drives", "workers", "growth"]
    drives = pd.read_csv(sys.argv[1])
    if "drives" in wanted:
        third = drives[pd.factorize(drives["serial_number"])[0] % 3 == 0]
        for name, table in (("A third", third), ("All drives", drives)):
            (seconds, peak), trees = report(table, 168), boosting_seconds(table)
            print(f"{name}: {seconds:.0f} s, {seconds / trees:.1f} times LightGBM; {peak:.2f} GB")
        if "workers" in wanted:
            print(f"Two workers are {seconds / report(drives, 168, 2)[0]:.2f} times as fast")
    if "growth" in wanted:
        small, large = (report(simulated(rows), 100) for rows in (100_000, 1_000_000))
        print(
            "Ten times the rows take {:.1f} times the time and {:.1f} the memory".format(
                *large / small
            )
        )
