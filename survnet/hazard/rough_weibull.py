"""A quick Weibull fit to bare lives, for judging windows, ages and groups."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Flags, Floats, Ints

_SHAPES = np.geomspace(1 / 8, 32, 49)
# Twice the log likelihood ratio, at 5%.
_CLEAR = 3.84


@dataclass(frozen=True)
class RoughWeibull:
    shape: float
    scale: float
    log_likelihood: float
    over_constant: float
    """What that gains over a constant rate."""

    @classmethod
    def of(cls, entry: Floats, end: Floats, ended: Flags) -> Self:
        """On a grid of shapes. At least one life must have `ended`."""
        unit = float(end.max())
        count = int(ended.sum())
        late = entry[entry > 0]  # the others add nothing, and their powers are slow
        log_entry, log_end = (np.log(np.maximum(ages / unit, 1e-300)) for ages in (late, end))
        exposure = np.array(
            [np.exp(shape * log_end).sum() - np.exp(shape * log_entry).sum() for shape in _SHAPES]
        )
        rate = count / np.maximum(exposure, 1e-300)
        likelihood = (
            count * (np.log(_SHAPES * rate / unit) - 1) + (_SHAPES - 1) * log_end[ended].sum()
        )
        best = int(np.argmax(likelihood))
        constant = likelihood[np.argmin(np.abs(_SHAPES - 1))]
        scale = unit * rate[best] ** (-1 / _SHAPES[best])
        return cls(_SHAPES[best], scale, likelihood[best], likelihood[best] - constant)

    @property
    def depends_on_age(self) -> bool:
        return 2 * self.over_constant > _CLEAR


def weibull_fit_by(group: Ints, entry: Floats, end: Floats, ended: Flags) -> float:
    """The log likelihood, with a Weibull for each group."""
    members = ((group == own) & (end > entry) for own in np.unique(group))
    fits = (
        RoughWeibull.of(entry[own], end[own], ended[own]) for own in members if ended[own].any()
    )
    return sum(fit.log_likelihood for fit in fits)
