"""`survnet report` from a cold process to the page, beside an earlier checkout's.

    python scripts/bench_report.py EARLIER_CHECKOUT [--large]

The hourly plant is SIMULATED. Memory is the peak of all the command's processes together, with
shared pages counted once.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

ROOT = Path(__file__).parents[1]
HOURS = 365 * 24


def write_hourly(folder, assets):
    """A year of four sensors, two of which show the wear. A life lasts about 200 days."""
    generator = np.random.default_rng(0)
    stamps = pd.date_range("2024-01-01", periods=HOURS, freq="h").strftime("%Y-%m-%d %H:%M")
    orders = []
    for number in range(assets):
        wear, hour = np.empty(HOURS), 0
        while hour < HOURS:
            path = np.cumsum(
                generator.gamma(0.01, 0.02 * generator.lognormal(0, 0.2), HOURS - hour)
            )
            fails = np.flatnonzero(generator.random(len(path)) < 0.003 * path**12)
            length = fails[0] + 1 if len(fails) else len(path)
            wear[hour : hour + length] = path[:length]
            hour += length
            if hour < HOURS:
                orders.append((f"A{number:04}", stamps[hour - 1][:-2] + "30", "breakdown"))
        noise = generator.normal(size=(4, HOURS))
        readings = {
            "vibration": 2 + 4 * wear**2 + 0.4 * noise[0],
            "temperature": 60 + 6 * wear + 3 * noise[1],
            "load": 70 + 8 * noise[2],
            "pressure": 4 + 0.3 * noise[3],
        }
        table = pd.DataFrame({"asset": f"A{number:04}", "time": stamps, **readings}).round(2)
        table.to_csv(
            folder / "hourly.csv", index=False, mode="a" if number else "w", header=not number
        )
    pd.DataFrame(orders, columns=["asset", "time", "work"]).to_csv(folder / "log.csv", index=False)
    return [folder / "hourly.csv", "--log", folder / "log.csv"]


def measured(checkout, files, folder):
    """Seconds, and peak GB."""
    command = [sys.executable, "-m", "survnet", "report", *map(str, files)]
    began, peak = time.perf_counter(), 0
    with tempfile.TemporaryDirectory(dir=folder) as place:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        run = psutil.Popen(
            command, cwd=place, env=os.environ | {"PYTHONPATH": str(checkout)}, **quiet
        )
        while run.poll() is None:
            with suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(process.memory_full_info().pss for process in family))
            time.sleep(0.25)
    if run.returncode:
        sys.exit(f"{checkout} failed on {files[0]}")
    return np.array([time.perf_counter() - began, peak / 1e9])


def compare(name, ours, other, other_name):
    print(
        f"{name}: {ours[0]:.1f} s and {ours[1]:.2f} GB, which is {ours[0] / other[0]:.2f} of the "
        f"time and {ours[1] / other[1]:.2f} of the memory of {other_name} "
        f"({other[0]:.0f} s, {other[1]:.2f} GB)"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier", type=Path)
    parser.add_argument("--large", action="store_true", help="also 1,000 hourly assets")
    options = parser.parse_args()
    checkouts = (ROOT.resolve(), options.earlier.resolve())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pumps = [ROOT / "examples/readings.csv", "--log", ROOT / "examples/work_orders.csv"]
        runs = [[measured(checkout, pumps, folder) for checkout in checkouts] for _ in range(3)]
        compare("The example, medians of 3", *np.median(runs, axis=0), "the earlier one")
        hourly = write_hourly(folder, 100)
        ours, earlier = (measured(checkout, hourly, folder) for checkout in checkouts)
        compare("100 hourly assets", ours, earlier, "the earlier one")
        if options.large:
            large = measured(checkouts[0], write_hourly(folder, 1000), folder)
            compare("1,000 hourly assets", large, ours, "100")
