"""Time left of HUST's real battery cells at every 100th cycle, beside LightGBM.

pip install -e ".[peers]"
python scripts/bench_cells.py hust_cells.csv.gz [test]

Five folds of the 55 training cells; or with `test`, the usual 22 test cells.
"""

import sys

import numpy as np
import pandas as pd
import trees

import survnet
from survnet.evaluation.time_left import time_left_scores

TEST_CELLS = (
    "1-1 1-2 2-5 3-1 4-5 5-3 6-1 6-2 6-6 6-8 7-5 7-6 8-1 8-5 8-6 8-8 9-4 9-6 10-1 10-4 10-6 10-7"
)


def forecasts(train, test):
    model, by_trees = survnet.RemainingLifeNet().fit(train), trees.time_left(train, test)
    left = test.stop[test.last][test.codes] - test.stop
    for cycle in range(100, int(test.stop.max()), 100):
        now = (test.stop == cycle) & (left > 0)
        if now.any():
            so_far = test.take(np.isin(test.codes, test.codes[now]) & (test.stop <= cycle))
            yield model.forecast(so_far, 100).assign(time_left=left[now], trees=by_trees[now])


cells = survnet.read_fleet(sys.argv[1], time="cycle", event="failed", unit="cell")
training, testing = cells.divide(np.isin(cells.units, TEST_CELLS.split()))
splits = [training.divide(held_out) for held_out in training.folds(5)]
if sys.argv[2:] == ["test"]:
    splits = [(training, testing)]
table = pd.concat(one for split in splits for one in forecasts(*split))
ours = time_left_scores(table)
theirs = np.sqrt(np.mean(np.square(table["trees"] - table["time_left"])))
print(f"RemainingLifeNet: RMSE {ours['rmse']:.0f}, 90% intervals cover {ours['coverage']:.0%}")
print(f"LightGBM: RMSE {theirs:.0f}. Ours over that: {ours['rmse'] / theirs:.2f}")
