"""A reading against the level that its asset shows when it is healthy."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.features.encoding import carried_forward
from survnet.features.memory import Memory
from survnet.fleet.records import Ending, typical_run
from survnet.fleet.table.fleet import Fleet
from survnet.settings import positive
from survnet.storage import stored

# Of a typical life.
_OPENING = 0.12


@stored("healthy-level")
@dataclass(frozen=True)
class HealthyLevel:
    """The mean of a reading over the `opening` of a life; or of all the lives of its asset."""

    opening: float
    of_asset: bool
    by_ratio: bool
    """Otherwise a reading is taken less the level."""

    def __post_init__(self) -> None:
        positive("opening", self.opening)

    def of(self, name: str, values: Floats, memory: Memory) -> Floats:
        """Per row, as known at its start."""
        fleet = memory.fleet
        key = f"healthy {name}"
        is_read = ~np.isnan(values)
        length = (fleet.stop - fleet.start) * is_read
        steady = np.ones(len(fleet))
        elapsed = memory.sums(f"{key} time", steady, length[None].copy())[0][0]
        weight = np.clip(self.opening - elapsed, 0, length)
        # A life that is first read when it is old may be worn, and counts only for want of another.
        weight *= np.where(fleet.start > 3 * self.opening, 1e-3, 1)
        added = np.array([weight * np.nan_to_num(values), weight])
        sums = memory.sums(key, steady, added.copy())[0]
        if self.of_asset:
            none = np.zeros((fleet.n_units, 2))
            earlier, this_life = (
                np.nan_to_num(memory.before.get(own, none)) for own in (f"last {key}", key)
            )
            run = np.cumsum(fleet.opens_run) - 1
            totals = earlier.T + [
                np.bincount(fleet.groups[fleet.codes], own)[fleet.groups] for own in added
            ]
            in_this_run = np.array([np.bincount(run, own)[run] for own in added])
            in_this_run += this_life.T[:, fleet.codes] * (run == run[fleet.first][fleet.codes])
            sums = sums + totals[:, fleet.codes] - in_this_run
            memory.after[f"last {key}"] = totals.T
        known = sums[1] > 1e-9 * self.opening
        return np.divide(sums[0], sums[1], out=np.full(len(fleet), np.nan), where=known)

    def relative(
        self, name: str, values: Floats, memory: Memory, filled: Floats | None = None
    ) -> Floats:
        """NaN until the level is known. A blank may be `filled` once its life has had a reading."""
        level = self.of(name, values, memory)
        if filled is not None:
            was_read = memory.sums(
                f"read {name}", np.ones(len(values)), 1.0 * ~np.isnan(values[None])
            )[0][0]
            values = np.where(np.isnan(values) & (was_read > 0), filled, values)
        return values / np.where(level > 0, level, np.nan) if self.by_ratio else values - level


def healthy_level(name: str, fleet: Fleet) -> HealthyLevel | None:
    """That against which lives end most alike, if clearly more so than by the plain reading."""
    ended = np.isin(fleet.endings, [Ending.FAILURE, Ending.RENEWAL])
    rows = fleet.last[ended & (fleet.last - fleet.first > 3)]
    values = fleet.covariates[name]
    if len(rows) < 8 or isinstance(values, pd.Categorical):
        return None
    values = carried_forward(values, fleet, np.full(fleet.n_units, np.nan))
    opening = float(f"{_OPENING * typical_run(fleet):.2g}")
    spreads: dict[HealthyLevel | None, float] = {}
    for of_asset in (True, False) if fleet.assets is not None else (False,):
        level = pd.Series(
            HealthyLevel(opening, of_asset, False).of(name, values, Memory(fleet, {}))[rows]
        )
        latest = pd.Series(values[rows])
        if level.isna().mean() > 0.2:
            continue
        spreads[None] = 0.8 * latest.std()
        spreads[HealthyLevel(opening, of_asset, False)] = (latest - level).std()
        if level.min() > 0:
            spreads[HealthyLevel(opening, of_asset, True)] = (latest / level).std() * level.mean()
    return min(spreads, key=spreads.__getitem__, default=None)
