"""Operating regimes, and readings as deviations from what is usual in their regime."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.features.encoding import NamedColumns
from survnet.features.scaling import Scaling, mean_and_deviation
from survnet.storage import stored

MOST_REGIMES = 12
_SAMPLE = 2000
# Regimes are distinct once they leave this share of the variance, each holding this share of time.
_LEFT_OVER = 0.02
_SMALLEST = 0.01
# In standard deviations. Anything narrower is the rounding of a reading.
_NARROWEST_GAP = 0.05
# In deviations within the groups.
_APART = 3.0


def _nearest(points: Floats, centres: Floats) -> Ints:
    return np.argmin(np.square(centres).sum(axis=1) - 2 * points @ centres.T, axis=1)


def _merged(points: Floats, centres: Floats) -> Floats:
    """Groups that only one column sets apart are one regime, in which that reading has stepped."""
    from scipy.sparse.csgraph import connected_components

    group = _nearest(points, centres)
    spread = np.sqrt(np.square(points - centres[group]).mean(axis=0))
    apart = np.abs(centres[:, None] - centres) > _APART * spread + 1e-9
    count, regime = connected_components(apart.sum(axis=2) < 2)
    return np.array([points[regime[group] == number].mean(axis=0) for number in range(count)])


def _find_centres(points: Floats, *, named: bool) -> Floats | None:
    """The centres of the groups that wide gaps set apart, by single linkage."""
    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(points, "single")
    gap = max(2 * np.quantile(tree[:, 2], 0.99), _NARROWEST_GAP)
    group = fcluster(tree, gap, "distance")
    large = np.flatnonzero(np.bincount(group) >= _SMALLEST * len(points))
    if not 2 <= len(large) <= MOST_REGIMES:
        return None
    centres = np.array([points[group == number].mean(axis=0) for number in large])
    left = np.square(points - centres[_nearest(points, centres)]).mean(axis=0).sum()
    if left > _LEFT_OVER * points.var(axis=0).sum():
        return None
    centres = centres if named else _merged(points, centres)
    return centres[np.lexsort(centres.round(6).T[::-1])] if len(centres) > 1 else None


def _mean_and_spread(values: Floats, share: Floats) -> tuple[float, float]:
    """A reading that seldom leaves one value must not make a leap of its smallest step."""
    mean, deviation = mean_and_deviation(values, share)
    if deviation == 0:
        return mean, 0.0
    some = np.append(values[:: len(values) // _SAMPLE + 1], [values.min(), values.max()])
    return mean, max(deviation, float(np.diff(np.unique(some)).min()))


@stored("regimes")
@dataclass(frozen=True)
class Regimes:
    """Clusters of the `locator` columns, with each numeric covariate's mean and spread in each."""

    locator: Scaling
    centres: Floats
    names: tuple[str, ...]
    means: Floats
    factors: Floats

    @classmethod
    def learn(
        cls,
        columns: NamedColumns,
        defining: Sequence[str] | None,
        names: Sequence[str],
        exposure: Floats,
    ) -> Self | None:
        """None if the `defining` columns, by default all, form no distinct clusters."""
        locator = Scaling.learn(
            {n: columns[n] for n in sorted(defining or names)}, exposure, tame_tails=False
        )
        points = locator.matrix(columns, len(exposure))
        # Irrational steps along the time at risk cannot fall in with a cycle in the rows.
        picks = np.arange(1, _SAMPLE) * 0.6180339887498949 % 1 * exposure.sum()
        centres = _find_centres(
            points[np.searchsorted(np.cumsum(exposure), picks)], named=bool(defining)
        )
        if centres is None:
            return None
        regime = _nearest(points, centres)
        moments = np.empty((2, len(names), len(centres)))
        for index in range(len(centres)):
            rows = np.flatnonzero(regime == index)
            share = exposure[rows] / exposure[rows].sum()
            moments[:, :, index] = np.transpose(
                [_mean_and_spread(columns[name][rows], share) for name in names]
            )
        factors = np.divide(1, moments[1], out=np.zeros_like(moments[1]), where=moments[1] > 0)
        return cls(locator, centres, tuple(names), moments[0], factors)

    def apply(self, columns: NamedColumns, rows: int) -> NamedColumns:
        regime = _nearest(self.locator.matrix(columns, rows), self.centres)
        within = {
            name: (columns[name] - means[regime]) * factors[regime]
            for name, means, factors in zip(self.names, self.means, self.factors, strict=True)
        }
        marks = {
            f"(regime {index + 1})": (regime == index).astype(float)
            for index in range(1, len(self.centres))
        }
        return columns | within | marks
