"""The cumulative hazard of a unit that is one of several kinds, without our knowing which."""

import numpy as np

from survnet.arrays import Floats


def mixed_hazard(hazards: Floats, weights: Floats | None = None) -> Floats:
    """Per row of `hazards`, which is (rows, kinds): -log(sum of weight * exp(-hazard)).

    The `weights` of a row sum to 1, and are equal by default. Tiny hazards keep their digits.
    """
    if weights is None:
        least = hazards.min(axis=1)
        return least - np.log1p(np.expm1(least[:, None] - hazards).mean(axis=1))
    failing = (weights * -np.expm1(-hazards)).sum(axis=1)
    lasting = np.maximum((weights * np.exp(-hazards)).sum(axis=1), 1e-300)
    return np.where(failing < 0.5, -np.log1p(-np.minimum(failing, 0.5)), -np.log(lasting))
