"""The one criterion: a stated risk for leaving current practice, and expected cost after that."""

from collections.abc import Sequence

import numpy as np

from survnet.arrays import Flags, Floats

# Of advising a change that does not pay, whichever rule it is.
RISK = 0.05
# A smaller share of the cost is not worth a change of routine, or a less simple rule.
TOLERANCE = 0.02


def pay_surely(savings: Floats) -> Flags:
    """Per row of draws, whether its lower bound is above 0, with the bounds taken over all at once.

    This is the min-p form of the max-t test (Westfall and Young 1993), which suits skewed draws.
    """
    worth_it = savings.mean(axis=1) >= TOLERANCE
    if not worth_it.any():
        return worth_it
    ranks = savings[worth_it].argsort(axis=1).argsort(axis=1) / savings.shape[1]
    level = np.quantile(ranks.min(axis=0), RISK)
    return worth_it & (np.quantile(savings, level, axis=1) > 0)


def regret(cost: Floats, rival: Floats) -> float:
    """What a rule is expected to cost over its rival, as a share.

    The rival is the best of several and may be lucky, so its lead shrinks by its own noise.
    """
    lead = np.log(cost / rival)
    return float(lead.mean() - lead.var() / lead.mean()) if lead.mean() > 0 else 0.0


def choose(savings: Sequence[Floats]) -> int | None:
    """From draws of each rule's saving, with the simplest rule first. None keeps the practice."""
    if not savings:
        return None
    costs = np.maximum(1 - np.array(savings), 1e-9)
    sure = np.flatnonzero(pay_surely(1 - costs))
    good = (
        rule
        for rule in sure
        if all(regret(costs[rule], costs[rival]) <= TOLERANCE for rival in sure)
    )
    return next(map(int, good), None)
