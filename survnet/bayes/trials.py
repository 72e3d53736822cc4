"""Reliability control from regular pass/fail trials, by Beta updating."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.settings import positive, probability
from survnet.tables.cells.columns import Table

Memory = Literal["none", "full"] | float


def shortest_interval(a: Floats, b: Floats, mass: float) -> tuple[Floats, Floats]:
    """Of Beta(a, b), for a, b >= 1: the mass below it is moved until both ends are as dense."""
    from scipy.stats import beta

    low, high = np.zeros_like(a), np.full_like(a, 1 - mass)
    for _ in range(50):
        below = (low + high) / 2
        ends = beta.logpdf(beta.ppf([below, below + mass], a, b), a, b)
        rises = ends[0] < ends[1]
        low, high = np.where(rises, below, low), np.where(rises, high, below)
    below = np.where(b == 1, 1 - mass, np.where(a == 1, 0, below))
    return beta.ppf(below, a, b), np.where(b == 1, 1.0, beta.ppf(below + mass, a, b))


def _counts(passes: Sequence[float], trials: Sequence[float] | float) -> tuple[Floats, Floats]:
    if np.ndim(passes) != 1 or np.shape(trials) not in ((), np.shape(passes)):
        raise SurvnetError("Give a list of passes, and as many sample sizes or one for all.")
    frame = pd.DataFrame({"passes": np.asarray(passes), "trials": np.asarray(trials)[()]})
    table = Table(frame.set_axis(frame.index + 1))
    passed = table.numbers("passes")
    tried = table.numbers("trials")
    for name, values in (("passes", passed), ("trials", tried)):
        table.check(name, (values < 0) | (values % 1 > 0), "{} is no count. Correct it.")
    table.check(
        "passes", passed > tried, "{} passes are more than the trials. Swap or correct them."
    )
    return passed, tried


def _kept_share(memory: Memory) -> float:
    kept = {"none": 0.0, "full": 1.0}.get(memory, memory) if isinstance(memory, str) else memory
    if not isinstance(kept, int | float) or not 0 <= kept <= 1:
        raise SurvnetError(f"memory must be 'none', 'full' or from 0 to 1, not {memory!r}.")
    return kept


def trial_control(
    passes: Sequence[float],
    trials: Sequence[float] | float,
    *,
    prior_passes: float = 0.0,
    prior_failures: float = 0.0,
    memory: Memory = "full",
    confidence: float = 0.9,
    control_limit: float | None = None,
) -> pd.DataFrame:
    """After each trial, the Beta(a, b) posterior of the chance that a product passes.

    Args:
        passes: How many passed, per trial, in order.
        trials: How many were tested, per trial or for all.
        prior_passes: With `prior_failures`, what was known before; 0 and 0 is uniform.
        prior_failures: See `prior_passes`.
        memory: The share of the earlier trials' counts that each trial keeps.
        confidence: Of the one-sided `lower_limit`, and of the shortest interval `low` to `high`.
        control_limit: Adds `alarm`, for a lower limit below this.

    Returns:
        Per trial: `a`, `b`, the `mode` and `mean`, and the limits. `classical_limit` is Clopper and
        Pearson's lower limit on the same counts, with no prior.

    >>> trial_control([9, 7], 10)["mode"].tolist()
    [0.9, 0.8]
    """
    from scipy.signal import lfilter
    from scipy.stats import beta

    passed, tried = _counts(passes, trials)
    confidence = probability("confidence", confidence)
    kept = lfilter([1.0], [1.0, -_kept_share(memory)], [passed, tried - passed])
    a = 1 + positive("prior_passes", prior_passes, or_zero=True) + kept[0]
    b = 1 + positive("prior_failures", prior_failures, or_zero=True) + kept[1]
    low, high = shortest_interval(a, b, confidence)
    table = pd.DataFrame(
        {
            "passes": passed,
            "trials": tried,
            "a": a,
            "b": b,
            "mode": np.divide(a - 1, a + b - 2, out=np.full(len(a), 0.5), where=a + b > 2),
            "mean": a / (a + b),
            "lower_limit": beta.ppf(1 - confidence, a, b),
            "low": low,
            "high": high,
            "classical_limit": np.nan_to_num(beta.ppf(1 - confidence, kept[0], kept[1] + 1)),
        },
        pd.RangeIndex(1, len(a) + 1, name="trial"),
    )
    if control_limit is not None:
        table["alarm"] = table["lower_limit"] < probability("control_limit", control_limit)
    return table
