"""Whether forecasts come true: on two SIMULATED fleets, and on NASA's simulated FD001 engines.

python scripts/bench_forecasts.py CMAPSS_FOLDER [--seeds 3] [--models weibull-ph cox-net]
"""

import argparse
import warnings

import pandas as pd
from plants import Plant
from snapshots import running_pumps, running_wear

import survnet
from survnet.evaluation.time_left import time_left_scores
from survnet.models.store.registry import model_class

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("cmapss")
parser.add_argument("--seeds", type=int, default=3)
parser.add_argument("--first-seed", type=int, default=0)
parser.add_argument("--models", nargs="+", default=["weibull-ph", "cox-net", "remaining-life"])
options = parser.parse_args()
warnings.simplefilter("ignore", survnet.SurvnetWarning)

fleets = {
    "wear plant": (Plant("wear").fleet, running_wear(60_000, 999)),
    "simulate_fleet": (
        lambda seed: survnet.datasets.simulate_fleet(seed=seed),
        running_pumps(40_000, 999),
    ),
}
runs = pd.DataFrame(
    {"fleet": name, "model": kind, **snapshot.scores(model_class(kind)().fit(training(seed)))}
    for name, (training, snapshot) in fleets.items()
    for kind in options.models
    for seed in range(options.first_seed, options.first_seed + options.seeds)
)
print("Expected / observed failures, and the coverage of 90% intervals")
print(runs.groupby(["fleet", "model"], sort=False).agg(["mean", "min", "max"]).round(2).to_string())

train = survnet.datasets.read_cmapss(options.cmapss, ["FD001"], parts=["train"])
test, left = survnet.datasets.read_cmapss_test(options.cmapss, "FD001")
for kind in options.models:
    model = model_class(kind)().fit(train)
    for hold in (False, True)[: 1 if kind == "remaining-life" else 2]:
        forecast = model.forecast(test, 30, cap=125, hold=hold)
        rmse = time_left_scores(forecast.assign(time_left=left.clip(upper=125).to_numpy()))["rmse"]
        ratio = forecast["failure_probability"].sum() / (left <= 30).sum()
        print(f"FD001, {kind}, hold={hold}: RMSE {rmse:.1f}, expected / observed {ratio:.2f}")
