"""The ten data sets of Burk et al., "A Large-Scale Neutral Comparison Study of Survival Models"."""

import numpy as np
import pandas as pd

NAMES = [
    "cost",
    "flchain",
    "gbsg",
    "grace",
    "metabric",
    "nwtco",
    "rdata",
    "support",
    "tumor",
    "whas",
]
# The study takes these for categories, although they hold numbers.
_CATEGORIES = {
    "flchain": ["sex", "flc.grp", "mgus"],
    "nwtco": ["stage"],
    "whas": ["mitype", "year"],
    "tumor": ["charlson_score"],
    "rdata": ["year"],
}


def read(folder, name):
    """The covariates, the outcomes, and each row's test fold."""
    table = pd.read_csv(next(folder.glob(f"{name}.csv*")))
    outcome = np.rec.fromarrays([table.pop("status") == 1, table.pop("time")], names="event,time")
    table = table.astype(dict.fromkeys(_CATEGORIES.get(name, []), "category"))
    folds = pd.read_csv(folder / f"{name}_folds.csv").sort_values("row")["fold"].to_numpy()
    return table, outcome, folds
