"""Assets whose failure rates differ by a gamma-distributed factor."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from survnet.arrays import Floats


def rates_integrated(counts: Floats, expected: Floats, likeness: Floats | float) -> Floats:
    """Per asset, the log of the mean of z^count exp(-z expected), for z ~ Gamma with a mean of 1.

    The variance of z is 1 / `likeness`.
    """
    from scipy.special import gammaln

    rising = gammaln(likeness + counts) - gammaln(likeness) - counts * np.log(likeness)
    return rising - (likeness + counts) * np.log1p(expected / likeness)


@dataclass(frozen=True)
class Frailty:
    """Assets with rates of their own, from one gamma distribution. Arrays have a first axis of the
    exposures that were tried."""

    log_likelihood: Floats
    if_alike: Floats
    seen: Floats
    expected: Floats
    """An asset's rate, over the mean, is Gamma(`seen`) / `expected`."""

    @classmethod
    def of(cls, counts: Floats, exposure: Floats) -> Self:
        """`exposure` is (tries, assets)."""
        likeness = np.append(1e6, np.geomspace(0.25, 32, 8))[:, None, None]
        rate = counts.sum() / exposure.sum(axis=1, keepdims=True)
        for _ in range(8):
            rate = rate * ((likeness + counts) / (likeness + rate * exposure)).mean(
                -1, keepdims=True
            )
        fits = rates_integrated(counts, rate * exposure, likeness).sum(axis=-1)
        fits += counts.sum() * np.log(rate[..., 0])
        best = fits.argmax(axis=0)
        expected = (likeness + rate * exposure)[best, np.arange(len(best))]
        return cls(fits.max(axis=0), fits[0], likeness[best, 0] + counts, expected)
