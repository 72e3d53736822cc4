"""The two parts of a damped Newton step, for every fit that climbs a likelihood."""

from collections.abc import Iterator

import numpy as np

from survnet.arrays import Floats


def positive_inverse(information: Floats, floor: float, relative_floor: float = 0.0) -> Floats:
    """The inverse, with each eigenvalue made positive and held above a floor.

    So `inverse @ gradient` points uphill even where the likelihood is flat or not concave.
    """
    values, vectors = np.linalg.eigh(information)
    sizes = np.abs(values)
    least = max(floor, relative_floor * sizes.max(initial=0))
    return vectors / np.maximum(sizes, least) @ vectors.T


def halved_steps(point: Floats, step: Floats, most: int = 40) -> Iterator[Floats]:
    """The points to try in turn: the whole step, half of it, a quarter, and so on."""
    return (point + step / 2**halvings for halvings in range(most))
