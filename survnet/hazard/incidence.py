"""Cumulative incidence: the chance of failing in each of several competing modes."""

from collections.abc import Iterable

import numpy as np

from survnet.arrays import Floats


def cumulative_incidence(
    hazards: Iterable[tuple[Floats, Floats]], *, product_limit: bool
) -> Iterable[Floats]:
    """F_k(t) = the integral of R(u) dH_k(u), as (modes, units) at each of some rising times.

    Each step's fall in R is shared among the modes, so they and R sum to 1 however coarse the steps
    are. For `product_limit` laws, whose steps are chances, it is Aalen and Johansen's estimator.

    Args:
        hazards: At each time, the whole cumulative hazard (units), and each mode's (modes, units).
    """
    incidence = whole_before = modes_before = np.zeros(1)
    for whole, modes in hazards:
        steps = np.maximum(modes - modes_before, 0)
        steps = -np.expm1(-steps) if product_limit else np.minimum(steps, 1e300)
        total = steps.sum(axis=0)
        shares = np.divide(steps, total, out=np.full_like(steps, 1 / len(steps)), where=total > 0)
        incidence = incidence + shares * np.exp(-whole_before) * -np.expm1(whole_before - whole)
        whole_before = whole
        modes_before = modes
        yield incidence
