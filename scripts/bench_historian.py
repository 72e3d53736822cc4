"""Time and memory to make a fleet of a SIMULATED historian export: a row per tag and minute.

python scripts/bench_historian.py [MILLIONS ...]    # default: 5 50
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as arrow
from pyarrow import csv

MINUTES, TAGS = 125_000, ("vibration", "temperature", "load", "current")
READ = """
import resource, sys, time
from survnet.cli import main
began = time.process_time()
assert main(["init", "long.csv", "--log", "log.csv", "--installed", "2024-01-01"]) == 0
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
print(time.process_time() - began, peak)
"""


def export(folder, assets):
    generator, orders = np.random.default_rng(0), []
    first = np.datetime64("2024-01-01T00:00:00")
    with (folder / "long.csv").open("wb") as file:
        for asset in range(assets):
            for place, tag in enumerate(TAGS):
                values = generator.normal(5, 1, MINUTES).round(3).astype(str).astype(object)
                values[generator.integers(MINUTES, size=20)] = "Bad Input"
                stamps = first + 60 * np.arange(MINUTES) + 4 * place
                rows = pd.DataFrame(
                    {"asset": f"A{asset}", "tag": tag, "time": stamps, "value": values}
                )
                how = csv.WriteOptions(include_header=asset == place == 0, quoting_style="none")
                csv.write_csv(arrow.Table.from_pandas(rows), file, how)
            orders.append((f"A{asset}", first + int(generator.integers(1e6, 60 * MINUTES))))
    pd.DataFrame(orders, columns=["asset", "time"]).to_csv(folder / "log.csv", index=False)


results = {}
for millions in map(int, sys.argv[1:] or (5, 50)):
    with tempfile.TemporaryDirectory() as folder:
        export(Path(folder), assets=millions * 1_000_000 // (MINUTES * len(TAGS)))
        run = subprocess.run(
            [sys.executable, "-c", READ], cwd=folder, capture_output=True, text=True, check=False
        )
    print(run.stderr)
    results[millions] = dict(
        zip(("seconds", "GiB"), map(float, run.stdout.split()[-2:]), strict=True)
    )
table = pd.DataFrame.from_dict(results, orient="index").rename_axis("million rows")
print(table.assign(times_the_first=table["seconds"] / table["seconds"].iloc[0]).round(2))
