"""Values that lie far outside the rest of their column."""

import numpy as np

from survnet.arrays import Floats, Ints

_SAMPLE = 2000
_RARE = 0.02
# Times as far from the median as all but the rare values reach.
_FAR = 8.0


def wild_rows(values: Floats) -> Ints:
    """Their positions, the wildest first."""
    sample = values[:: len(values) // _SAMPLE + 1]
    sample = sample[~np.isnan(sample)]
    if len(sample) < 10:
        return np.zeros(0, int)
    median = np.sort(sample)[len(sample) // 2]
    distances = np.sort(np.abs(sample - median))
    reach = distances[int((1 - _RARE) * (len(sample) - 1))]
    if reach == 0:  # nearly always at rest, as a counter is: judge by the values that are not
        reach = np.median(distances[distances > 0]) if distances.any() else np.inf
    away = np.abs(values - median)
    rows = np.flatnonzero(away > _FAR * reach)
    return rows[np.argsort(-away[rows], kind="stable")]
