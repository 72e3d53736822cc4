"""LightGBM as a rival, on features that a careful user would make by hand."""

import lightgbm
import numpy as np
import pandas as pd

from survnet.hazard.likelihood import RiskSets


def _boosted(settings, features, target, groups, offset=None):
    """The number of trees is chosen on a fifth of the units, then all are refitted."""
    settings = {"learning_rate": 0.03, "verbose": -1, "num_threads": 1, "seed": 0} | settings

    def data(rows):
        start = None if offset is None else offset[rows]
        return lightgbm.Dataset(features[rows], target[rows], init_score=start)

    held = np.random.default_rng(0).permutation(groups.max() + 1)[groups] % 5 == 0
    stop = lightgbm.early_stopping(50, verbose=False)
    trial = lightgbm.train(settings, data(~held), 2000, [data(held)], callbacks=[stop])
    return lightgbm.train(settings, data(slice(None)), trial.best_iteration)


def counter_features(fleet):
    """The counters and age; each one's last change and changes so far; the last row's length."""
    values = pd.DataFrame(fleet.covariates)
    changes = values.groupby(fleet.codes).diff()
    counts = (changes.fillna(0) != 0).groupby(fleet.codes).cumsum()
    before = pd.Series(fleet.stop - fleet.start).groupby(fleet.codes).shift()
    return np.column_stack([values, fleet.start, changes, counts, before])


def hazard_likelihood(train, test):
    """Held-out log partial likelihood, from a Poisson loss with log exposure as the offset."""
    offset = np.log(train.exposure * train.n_failures / train.exposure.sum())
    settings = {"objective": "poisson", "num_leaves": 15, "min_data_in_leaf": 100, "lambda_l2": 10}
    trees = _boosted(settings, counter_features(train), 1.0 * train.event, train.codes, offset)
    return RiskSets.of(test).log_likelihood(trees.predict(counter_features(test), raw_score=True))


def signal_features(fleet):
    """Age, two exponential means of each reading, and the drift from the first readings."""
    values = pd.DataFrame(fleet.covariates)
    by_unit = values.groupby(fleet.codes)
    short, long = (by_unit.ewm(halflife=rows).mean().to_numpy() for rows in (4, 20))
    opening = values.where(by_unit.cumcount() < 10).groupby(fleet.codes).expanding().mean()
    return np.column_stack([fleet.stop, short, long, short - opening.to_numpy()])


def time_left(train, test):
    """For each row of `test`. Every training unit must have failed."""
    left = train.stop[train.last][train.codes] - train.stop
    trees = _boosted({"objective": "l2"}, signal_features(train), left, train.codes)
    return trees.predict(signal_features(test))
