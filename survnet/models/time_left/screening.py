"""Which covariates are worth a network's attention.

With some dozens of lives, a network uses any column that differs between them to tell them apart,
and learns their ends by heart. So a covariate must first show, life by life, that it matters.
"""

from itertools import combinations

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.hazard.time_left import Landmarks

_SAMPLE = 20_000
_AGE_CLASSES = 10
# In the landmarks' own time unit, which is about two thirds of a life.
_HORIZONS = (0.05, 0.3, 1.0)
_CLEAR_Z = 3.2
# Pairs are many, so they must be clearer.
_FURTHER_Z_FOR_PAIRS = 0.7
_MOST_PAIRED = 30
_CLOSELY_CORRELATED = 0.25


class _ScoreTest:
    """Whether columns go with a residual, at a given age. Each life is one observation."""

    def __init__(self, data: Landmarks) -> None:
        age = data.inputs[:, -1]
        edges = np.quantile(age, np.arange(1, _AGE_CLASSES) / _AGE_CLASSES) + 1e-4
        self.data = data
        self.age_class = np.searchsorted(edges, age)
        self.life_opens = np.flatnonzero(np.diff(data.life, prepend=-1))

    def _class_means(self, values: Floats, per: Floats | float = 1.0) -> Floats:
        weight = self.data.weight
        whole = np.maximum(np.bincount(self.age_class, weight * per), 1e-300)
        return (np.bincount(self.age_class, weight * values) / whole)[self.age_class]

    def centred(self, values: Floats) -> Floats:
        return values - self._class_means(values)

    def surprise(self, horizon: float) -> Floats:
        """The failures within the horizon, less those that age alone expects."""
        failed = self.data.failed & (self.data.left <= horizon)
        time = np.minimum(self.data.left, horizon)
        return failed - time * self._class_means(failed, time)

    def z(self, values: Floats, residuals: Floats) -> float:
        """The largest over the rows of `residuals`."""
        products = self.data.weight * self.centred(values) * residuals
        by_life = np.add.reduceat(products, self.life_opens, axis=1)
        spread = np.sqrt(np.square(by_life).sum(axis=1)) + 1e-9
        return float(np.max(np.abs(by_life.sum(axis=1)) / spread))


def useful_covariates(data: Landmarks, groups: dict[str, list[int]]) -> list[str]:
    """Those that foretell failure, alone or in a pair; and those that go with one of these.

    A load may say nothing of wear, and yet be needed to read the vibration. `groups` has each
    covariate's inputs, the present value first.
    """
    data = data.thinned(_SAMPLE)
    test = _ScoreTest(data)
    residuals = np.array([test.surprise(horizon) for horizon in _HORIZONS])
    # With n failures, z cannot pass the root of n.
    clear = min(_CLEAR_Z, 0.45 * np.sqrt(len(np.unique(data.life[data.failed]))))
    present = {name: test.centred(data.inputs[:, group[0]]) for name, group in groups.items()}

    def tells(columns: Ints | list[int]) -> bool:
        shapes = (shape for x in data.inputs.T[columns] for shape in (x, np.abs(test.centred(x))))
        return any(test.z(shape, residuals) > clear for shape in shapes)

    telling = {name for name, group in groups.items() if tells(group)}
    alone = set(telling)
    for first, other in combinations(groups, 2) if len(groups) <= _MOST_PAIRED else ():
        if not {first, other} <= alone:
            z = test.z(present[first] * present[other], residuals)
            telling |= {first, other} if z > clear + _FURTHER_Z_FOR_PAIRS else set()

    def goes_with(name: str, other: str) -> bool:
        values = present[name]
        two = present[other]
        close = abs(values @ two) > _CLOSELY_CORRELATED * np.sqrt((values @ values) * (two @ two))
        return bool(close and test.z(values, two[None]) > clear + _FURTHER_Z_FOR_PAIRS)

    return [name for name in groups if name in telling or any(goes_with(name, t) for t in telling)]
