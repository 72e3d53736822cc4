"""The Cox network on real drives' raw counters, beside LightGBM and a linear model.

pip install -e ".[peers]"
python scripts/bench_backblaze.py backblaze_st4000dm000.csv.gz
"""

import resource
import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import trees

import survnet


def linear(train, test, clip):
    """On standardised logarithms, held within `clip` deviations."""
    logs = {name: np.log1p(values) for name, values in train.covariates.items()}

    def logged(fleet):
        columns = {
            name: (np.log1p(fleet.covariates[name]) - np.nanmean(known)) / np.nanstd(known)
            for name, known in logs.items()
        }
        return replace(fleet, covariates={k: x.clip(-clip, clip) for k, x in columns.items()})

    return survnet.WeibullPH().fit(logged(train)).partial_log_likelihood(logged(test))


warnings.simplefilter("ignore", survnet.SurvnetWarning)
drives = survnet.read_fleet(
    sys.argv[1], time="tstop", start="tstart", event="fails", unit="serial_number"
)
gains = []
for seed in range(3):
    train, test = drives.split(test_size=1 / 3, seed=seed)
    likelihoods = {
        "linear, clipped logs": linear(train, test, clip=5),
        "CoxNet": survnet.CoxNet().fit(train).partial_log_likelihood(test),
        "CoxNet, history": survnet.CoxNet(history=True).fit(train).partial_log_likelihood(test),
        "LightGBM, history": trees.hazard_likelihood(train, test),
    }
    null = survnet.Weibull().fit(train).partial_log_likelihood(test)
    gains.append((pd.Series(likelihoods) - null) / test.n_failures)

table = pd.DataFrame(gains).rename_axis("split")
table.loc["mean"] = table.mean()
print("Held-out gain in log partial likelihood per failure, over no covariates")
print(table.round(3).to_string())
print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")
