"""What renewing at a set age costs under a life law (Barlow and Hunter 1960).

With the chance F of failing first and the mean length L of a life, a position has F / L failures
and (1 - F) / L planned jobs per unit of time. If only a share r of the failures renews, F is the
chance of one of those, and there are F / r in all (Brown and Proschan 1983). As r nears 0, that is
the cumulative hazard H, and overhauls at the age T cost (c_p + c_f H(T)) / T.

With a discount rate d, F and L are discounted too (Fox 1966), and 1 - F - d L of the planned jobs
remain. The cost rate is then the steady payment that is worth as much as all costs from new.
"""

import numpy as np

from survnet.arrays import Floats
from survnet.hazard.flexible_life import LifeDraws

# The parts into which the time between two shutdowns is cut.
PHASES = 10


def rates_at(
    life: LifeDraws, ages: Floats, rows: int | None = None, discount: float = 0.0
) -> Floats:
    """(2, rows, rules): failures and jobs. A rule is a row of equally likely `ages`."""
    fails, length = (
        own.reshape(-1, *ages.shape).mean(axis=-1)
        for own in life.until(ages.ravel(), rows, discount)
    )
    return np.array([fails / life.renewing, np.maximum(1 - fails - discount * length, 0)]) / length


def rates_at_shutdowns(
    life: LifeDraws, age: float, every: float, rows: int | None = None, discount: float = 0.0
) -> Floats:
    """(2, rows), where each shutdown renews the units that have reached the `age`.

    A life begins some time before a shutdown, and its end sets that time for the next life. The
    lives of the long run are those of this Markov chain's steady state.
    """
    step = every / PHASES
    waits = np.arange(1, PHASES + 1)
    ends = waits + PHASES * np.ceil(np.maximum(age / step - waits - 1e-6, 0) / PHASES).astype(int)
    fails, length = life.until(step * np.arange(ends.max() + 1), rows)
    steps = np.arange(ends.max())
    moves = np.zeros((len(fails), PHASES, PHASES))
    for begun, (wait, end) in enumerate(zip(waits, ends, strict=True)):
        # A failure falls between two phases, and counts half for each.
        lands = sum(np.eye(PHASES)[(wait - 1 - steps[:end] - late) % PHASES] for late in (0, 1))
        moves[:, begun] = np.diff(fails[:, : end + 1]) @ lands / 2
        moves[:, begun, -1] += 1 - fails[:, end]
    steady = np.linalg.solve((np.eye(PHASES) - moves + 1).transpose(0, 2, 1), np.ones(PHASES))
    fails, length = life.until(step * np.arange(ends.max() + 1), rows, discount)
    chance, time = ((steady * own[:, ends]).sum(axis=1) for own in (fails, length))
    return np.array([chance / life.renewing, np.maximum(1 - chance - discount * time, 0)]) / time
