"""Excess cost M on each C-MAPSS training file: five folds, decisions every 10 cycles, ratio 10.

python scripts/bench_policies.py CMAPSS_FOLDER
"""

import sys

import pandas as pd

from survnet.experiments.config import load_config
from survnet.experiments.studies.comparison import run
from survnet.models.finished_fits import FinishedFits

excess = {}
for subset in ("FD001", "FD002", "FD003", "FD004"):
    config = load_config("policies", [f"data.path={sys.argv[1]}", f"data.subsets=[{subset}]"])
    excess[subset] = 100 * run(config, FinishedFits()).tables["replay"].frame["excess_cost"]

table = pd.DataFrame(excess)
print(table.assign(mean=table.mean(axis=1)).round(1).to_string())
