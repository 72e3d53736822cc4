"""What drives a model's forecasts.

Each method gives a forecast another forecast's value of a covariate, together with every input
derived from it, so that a mean or a trend never contradicts its reading. Covariates that move
together are moved together.
"""

from itertools import combinations

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp
from survnet.evaluation.windows import Windows, forecast_windows
from survnet.features.encoding import Category
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.model import Model

_SAMPLE = 2000
_MOST_PAIRED = 10


def _groups(windows: Windows) -> dict[str, list[int]]:
    return {" + ".join(names): inputs for names, inputs in windows.fitted.input_groups().items()}


def _swapped(windows: Windows, rows: Ints, donors: Ints, columns: list[int]) -> Floats:
    """The log hazard over the horizon of `rows`, with these inputs taken from `donors`."""
    inputs = windows.inputs[rows]
    inputs[:, columns] = windows.inputs[np.ix_(donors, np.array(columns, int))]
    return np.log(np.maximum(windows.hazard(inputs, rows), 1e-300))


def _draw(windows: Windows, generator: np.random.Generator, size: int = _SAMPLE) -> Ints:
    return generator.choice(len(windows.age), size, p=windows.weight / windows.weight.sum())


def importance_in(windows: Windows, seed: int, repeats: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    known = windows.uncensored_weight()
    # All the failures, and enough of the rest to stand for them.
    survived = np.flatnonzero(~windows.failed)
    stride = len(survived) // (10 * _SAMPLE) + 1
    rows = np.append(np.flatnonzero(windows.failed), generator.permutation(survived)[::stride])
    failed = windows.failed[rows]
    weight = known[rows] * np.where(failed, 1, stride) / (known @ windows.failed)

    def loss(columns: list[int]) -> float:
        hazard = np.exp(_swapped(windows, rows, _draw(windows, generator, len(rows)), columns))
        # One absurd forecast counts as one in 1e12, so that it cannot decide the ranking.
        return weight @ np.where(failed, -np.log(-np.expm1(-hazard)), hazard).clip(max=28)

    intact = loss([])
    groups = _groups(windows)
    rises = np.array([[loss(group) - intact for _ in range(repeats)] for group in groups.values()])
    rises = rises.reshape(len(groups), repeats)
    table = pd.DataFrame(
        {"covariate": list(groups), "importance": rises.mean(axis=1), "sd": rises.std(axis=1)}
    )
    return table.sort_values("importance", ascending=False, ignore_index=True)


def importance(model: Model, fleet: Fleet, horizon: float, *, seed: int = 0) -> pd.DataFrame:
    """Per covariate, the rise in the forecasts' log loss, per failure, when it is shuffled.

    Returns:
        `covariate`, `importance` and its `sd` over the shuffles, the most important first.
    """
    return importance_in(forecast_windows(model.fitted_, fleet, horizon), seed, repeats=5)


def _settings(windows: Windows, name: str, columns: list[int]) -> list[tuple[object, Ints]]:
    """Values of a covariate, each with the forecasts that had about that value."""
    pipeline = windows.fitted.pipeline
    covariate = next(
        (covariate for covariate in pipeline.encoding.covariates if covariate.name == name), None
    )
    if isinstance(covariate, Category):
        marks = [windows.columns[f"{name}={level}"] > 0 for level in covariate.levels[1:]]
        masks = zip(covariate.levels, [~np.any(marks, axis=0), *marks], strict=True)
        return [(level, np.flatnonzero(mask)) for level, mask in masks if mask.any()]
    if covariate is None:
        return []
    values = windows.columns[name]
    order = np.argsort(values, kind="stable")
    reach = len(order) // 100 * (len(columns) > 1)
    places = np.linspace(0.01, 0.99, 21) * (len(order) - 1)
    found = {values[order[place]]: place for place in places.astype(int)}
    return [(value, order[max(at - reach, 0) : at + reach + 1]) for value, at in found.items()]


def effect_curves(model: Model, fleet: Fleet, horizon: float, *, seed: int = 0) -> pd.DataFrame:
    """Per covariate and `value`, the `hazard_ratio` against the fleet as it is, all else equal.

    With regimes, a value is in standard deviations within its regime.
    """
    return effects_in(forecast_windows(model.fitted_, fleet, horizon), seed)


def effects_in(windows: Windows, seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    rows = _draw(windows, generator, _SAMPLE // 4)
    intact = _swapped(windows, rows, rows, [])
    curves = []
    groups = windows.fitted.input_groups()
    for name, columns in ((name, group) for names, group in groups.items() for name in names):
        for value, donors in _settings(windows, name, columns):
            changed = _swapped(windows, rows, generator.choice(donors, len(rows)), columns)
            curves.append((name, value, bounded_exp(np.mean(changed - intact))))
    return pd.DataFrame(curves, columns=["covariate", "value", "hazard_ratio"])


def interactions(model: Model, fleet: Fleet, horizon: float, *, seed: int = 0) -> pd.DataFrame:
    """Per pair of the ten most important covariates, the log hazard that only both explain.

    `strength` is a root mean square: 0 where the effects add, and b for a term b * x * y of
    independent, standardised x and y.

    Returns:
        `first`, `second` and `strength`, the strongest pair first.
    """
    return interactions_in(forecast_windows(model.fitted_, fleet, horizon), seed)


def interactions_in(windows: Windows, seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    groups = _groups(windows)
    names = list(importance_in(windows, seed, repeats=1)["covariate"][:_MOST_PAIRED])
    rows = _draw(windows, generator)
    donors = _draw(windows, generator)
    intact = _swapped(windows, rows, donors, [])
    alone = {name: _swapped(windows, rows, donors, groups[name]) for name in names}
    pairs = []
    for one, other in combinations(names, 2):
        both = _swapped(windows, rows, donors, groups[one] + groups[other])
        joint = both - alone[one] - alone[other] + intact
        pairs.append((one, other, np.sqrt(np.mean(np.square(joint))) / 2))
    table = pd.DataFrame(pairs, columns=["first", "second", "strength"])
    return table.sort_values("strength", ascending=False, ignore_index=True)
