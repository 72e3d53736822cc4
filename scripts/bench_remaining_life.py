"""The standard C-MAPSS protocol: one set of settings, three seeds, a cap of 125 cycles.

python scripts/bench_remaining_life.py CMAPSS_FOLDER [usual]

The columns are the 3 settings and all 21 sensors, or with `usual` the customary 14 sensors.
"""

import sys
import time
import warnings

import pandas as pd

import survnet
from survnet.datasets.cmapss import COLUMNS, VARIABLES
from survnet.evaluation.time_left import time_left_scores

CAP = 125
columns = VARIABLES if sys.argv[2:] == ["usual"] else COLUMNS[2:]
warnings.simplefilter("ignore", survnet.SurvnetWarning)
records = []
for subset in ("FD001", "FD002", "FD003", "FD004"):
    train = survnet.datasets.read_cmapss(sys.argv[1], [subset], parts=["train"], covariates=columns)
    test, left = survnet.datasets.read_cmapss_test(sys.argv[1], subset, covariates=columns)
    for seed in range(3):
        began = time.perf_counter()
        model = survnet.RemainingLifeNet(seed=seed).fit(train)
        seconds = time.perf_counter() - began
        forecast = model.forecast(test, horizon=30, cap=CAP)
        scores = time_left_scores(forecast.assign(time_left=left.clip(upper=CAP).to_numpy()))
        records.append({"subset": subset, **scores, "seconds": seconds})

table = pd.DataFrame(records).groupby("subset").mean()
print(table.round(3).to_string())
print(f"Coverage of all engines: {table['coverage'] @ table['units'] / table['units'].sum():.1%}")
