"""Centring and scaling columns into a model's input matrix."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from survnet.arrays import Floats, Ints, chunks, weighted_quantile
from survnet.features.encoding import NamedColumns
from survnet.storage import stored

HEAVY_KURTOSIS = 20.0
_LEAST_DEVIATION = 0.3
# Inputs are held this far out at most, so that absurd readings give large hazards, never NaN.
FARTHEST = 1e12


def mean_and_deviation(values: Floats, share: Floats) -> tuple[float, float]:
    """Weighted by `share`, which sums to 1. The deviation is 0 if only rounding varies."""
    mean = float(share @ values)
    squares = 0.0
    for chunk in chunks(len(values), 2**15):
        away = values[chunk] - mean
        squares += share[chunk] @ np.square(away, out=away)
    deviation = float(np.sqrt(squares))
    return mean, deviation if deviation > 1e-12 * abs(mean) else 0.0


def _is_heavy(values: Floats, share: Floats) -> bool:
    mean, deviation = mean_and_deviation(values, share)
    return bool(
        deviation and share @ np.square(np.square((values - mean) / deviation)) >= HEAVY_KURTOSIS
    )


def _tail(values: Floats, share: Floats) -> tuple[float, float] | None:
    """For a heavy-tailed column, its median and the size of a small step away from that."""
    if not _is_heavy(values, share):
        return None
    median = weighted_quantile(values, share, 0.5)
    away = values != median
    return median, weighted_quantile(np.abs(values[away] - median), share[away], 0.1)


@stored("scaling")
@dataclass(frozen=True)
class Scaling:
    """`(x - centre) * factor`, after `asinh((x - median) / step)` for heavy-tailed columns.

    Statistics are weighted by time at risk, so how time is cut into rows does not matter.
    """

    names: tuple[str, ...]
    centre: Floats
    factor: Floats
    tails: dict[str, tuple[float, float]]

    @classmethod
    def learn(
        cls,
        columns: NamedColumns,
        exposure: Floats,
        *,
        tame_tails: bool,
        tamed: Container[str] = (),
    ) -> Self:
        """`tamed` columns are left so: a mean of tamed values has only rounding for small steps."""
        share = exposure / exposure.sum()
        centre, factor = np.zeros((2, len(columns)))
        tails = {}
        for index, (name, values) in enumerate(columns.items()):
            tail = _tail(values, share) if tame_tails and name not in tamed else None
            if tail:
                tails[name] = tail
            shaped = np.arcsinh((values - tail[0]) / tail[1]) if tail else values
            centre[index], deviation = mean_and_deviation(shaped, share)
            # A counter that is nearly always 0 has a tiny deviation, which would blow it up again.
            if tail or (deviation and name in tamed and _is_heavy(values, share)):
                deviation = max(deviation, 1.0 if tail else _LEAST_DEVIATION)
            factor[index] = 1 / deviation if deviation else 0.0
        return cls(tuple(columns), centre, factor, tails)

    @property
    def constant(self) -> list[str]:
        return [name for name, factor in zip(self.names, self.factor, strict=True) if not factor]

    def only(self, inputs: list[int]) -> "Scaling":
        names = tuple(self.names[index] for index in inputs)
        tails = {name: tail for name, tail in self.tails.items() if name in names}
        return Scaling(names, self.centre[inputs], self.factor[inputs], tails)

    def matrix(
        self, columns: NamedColumns, rows: int | Ints, dtype: type[Any] = np.float64
    ) -> Floats:
        """The scaled inputs of `rows`: given as positions, or as the number of all of them.

        Each column is contiguous.
        """
        size = rows if isinstance(rows, int) else len(rows)
        matrix = np.empty((len(self.names), size), dtype)
        for index, name in enumerate(self.names):
            for chunk in chunks(size, 2**15):
                values = (
                    columns[name][chunk]
                    if isinstance(rows, int)
                    else columns[name].take(rows[chunk])
                )
                if name in self.tails:
                    values = np.arcsinh((values - self.tails[name][0]) / self.tails[name][1])
                direct = matrix[index, chunk] if dtype is np.float64 else None
                values = np.subtract(values, self.centre[index], out=direct)
                values *= self.factor[index]
                if direct is None or not -FARTHEST < values.min() <= values.max() < FARTHEST:
                    values.clip(-FARTHEST, FARTHEST, out=matrix[index, chunk])
        return matrix.T

    def through(
        self, function: Callable[[Floats], Floats], columns: NamedColumns, rows: int | Ints
    ) -> Floats:
        """`function(matrix(columns, rows))`, without ever holding the whole matrix."""
        results = []
        for chunk in chunks(rows if isinstance(rows, int) else len(rows), 2**15):
            if isinstance(rows, int):
                chunk_columns = {name: columns[name][chunk] for name in self.names}
                results.append(function(self.matrix(chunk_columns, chunk.stop - chunk.start)))
            else:
                results.append(function(self.matrix(columns, rows[chunk])))
        return np.concatenate(results)
