"""The default network on raw counters, against a linear model that is given log(1 + x).

python scripts/bench_backblaze.py backblaze_st4000dm000.csv.gz
"""

import resource
import sys
from dataclasses import replace

import numpy as np
import pandas as pd

import survnet


def logged(fleet):
    return replace(fleet, covariates={name: np.log1p(x) for name, x in fleet.covariates.items()})


drives = survnet.read_fleet(
    sys.argv[1], time="tstop", start="tstart", event="fails", unit="serial_number"
)
gains = []
for seed in range(3):
    train, test = drives.split(test_size=1 / 3, seed=seed)
    likelihoods = {
        "linear, raw": survnet.WeibullPH().fit(train).partial_log_likelihood(test),
        "linear, logs": survnet.WeibullPH().fit(logged(train)).partial_log_likelihood(logged(test)),
        "network, raw": survnet.CoxNet().fit(train).partial_log_likelihood(test),
    }
    null = survnet.Weibull().fit(train).partial_log_likelihood(test)
    gains.append((pd.Series(likelihoods) - null) / test.n_failures)

table = pd.DataFrame(gains).rename_axis("split")
table.loc["mean"] = table.mean()
print("Held-out gain in log partial likelihood per failure, over no covariates")
print(table.assign(lead=table["network, raw"] - table["linear, logs"]).round(3).to_string())
print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")
