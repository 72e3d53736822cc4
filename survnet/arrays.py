"""Array types, and the few array helpers that every layer shares."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
# For the reader: NumPy's stubs lose the element type too often for a checker to follow it.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]

# Times this close, relatively, are one time: 0.1 + 0.2 must meet 0.3.
TIME_TOLERANCE = 1e-12
# exp() of this is finite even after summing over any fleet.
LARGEST_EXPONENT = 600.0


def chunks(length: int, size: int = 4096) -> Iterator[slice]:
    """Slices small enough for their temporaries to stay in the processor's cache."""
    return (slice(first, min(first + size, length)) for first in range(0, length, size))


def bounded_exp(exponent: Floats) -> Floats:
    return np.exp(np.minimum(exponent, LARGEST_EXPONENT))


def weighted_quantile(values: Floats, weight: Floats, share: float) -> float:
    """The smallest value with at least `share` of the weight at or below it."""
    order = np.argsort(values)
    running = np.cumsum(weight[order])
    return float(values[order[np.searchsorted(running, share * running[-1] * (1 - 1e-9))]])


def spread_evenly(ranks: Array) -> Floats:
    """Shares from 0 to 1 that any run of ranks covers evenly, by the golden ratio."""
    return ranks * ((5**0.5 - 1) / 2) % 1


def paired_key(major: Array, minor: Array) -> Array:
    """One key that sorts by `major`, then by `minor`; `.real` and `.imag` give them back.

    Complex numbers sort in that way. Unlike `np.lexsort`, they also work in `np.searchsorted`.
    """
    return major + 1j * minor


def to_digits(values: Floats, digits: int) -> Floats:
    """Rounded to so many significant digits."""
    plain = np.isfinite(values) & (np.abs(values) > 1e-200)
    decimals = digits - 1 - np.floor(np.log10(np.abs(np.where(plain, values, 1))))
    up = 10.0 ** np.maximum(decimals, 0)
    down = 10.0 ** np.maximum(-decimals, 0)
    return np.where(plain, np.round(values * up / down) * down / up, values)


def scan(keep: Floats, total: Floats) -> Floats:
    """total[i] += keep[i] * total[i - 1], in order; by doubling, so with no loop over rows."""
    size = 2**15 * len(keep) // (total.size or 1) + 1
    opens = np.append(np.flatnonzero(keep == 0), len(keep))
    edges = opens[np.searchsorted(opens, np.arange(0, len(keep), size))]
    for low, high in pairwise(np.unique([0, *edges, len(keep)])):  # blocks that stay in the cache
        kept, block, reach = keep[low:high].copy(), total[..., low:high], 1
        while kept[reach:].any():
            block[..., reach:] += kept[reach:] * block[..., :-reach]
            kept[reach:] *= kept[:-reach]
            kept[:reach] = 0
            reach *= 2
    return total
