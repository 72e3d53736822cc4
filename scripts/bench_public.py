"""Harrell's C and its rank beside the study's learners: python scripts/bench_public.py FOLDER

Then the speed of a matrix of curves beside lifelines', and of a default fit beside a plain one.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from lifelines import CoxPHFitter
from measuring import race, show
from public_sets import NAMES, read

import survnet


def ranks(folder):
    published = pd.read_csv(folder / "scores.csv").query("c_failed == 0")
    published = published.groupby(["dataset", "learner"])["harrell_c"].mean()
    rows = {}
    for name in NAMES:
        table, outcome, fold = read(folder, name)
        row = rows[name] = {"best": published[name].idxmax(), "its C": published[name].max()}
        for model in (survnet.WeibullPH(), survnet.CoxNet()):
            row[model.kind] = np.mean(
                [
                    model.fit(table[~test], outcome[~test]).score(table[test], outcome[test])
                    for test in (fold == own for own in range(3))
                ]
            )
            row[f"{model.kind} rank"] = 1 + (published[name] > row[model.kind]).sum()
    return pd.DataFrame.from_dict(rows, orient="index")


def speeds(folder):
    table, outcome, _ = read(folder, "gbsg")
    table, outcome = table[:2000], outcome[:2000]
    fits = {
        "plain network": lambda: survnet.CoxNet(hidden=(16,)).fit(table, outcome),
        "default network": lambda: survnet.CoxNet().fit(table, outcome),
    }
    show("A fit on 2,000 rows", race(fits, 3))
    ours = survnet.CoxNet().fit(table, outcome)
    linear = survnet.WeibullPH(baseline="breslow").fit(table, outcome)
    theirs = CoxPHFitter().fit(table.join(pd.DataFrame(outcome)), "time", "event")
    many, times = table.sample(100_000, replace=True, ignore_index=True), np.linspace(1, 80, 100)
    matrices = {
        "lifelines": lambda: theirs.predict_survival_function(many, times),
        "WeibullPH": lambda: linear.predict_survival_function(many, times),
        "CoxNet": lambda: ours.predict_survival_function(many, times),
    }
    show("100,000 rows by 100 times", race(matrices, 1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    found = ranks(Path(sys.argv[1]))
    print(found.round(4).to_string(), found.filter(like="rank").mean().to_string(), sep="\n")
    speeds(Path(sys.argv[1]))
