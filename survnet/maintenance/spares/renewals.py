"""Expected failures and jobs, period by period, of positions that are renewed again and again.

Time runs in steps. With f the chance that the present life ends in a step, and m the expected
failures in each step after a renewal, the renewals are f * U, where U solves U = 1 + (a new life's
ends) * U and * is a convolution.
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats


@dataclass(frozen=True)
class Ends:
    """(lives, steps): what is expected in each step before the life's renewal."""

    failures: Floats
    jobs: Floats
    renewals: Floats
    priced: Floats
    """The failures, each weighted by what its mode costs against the usual failure."""

    @classmethod
    def of(
        cls, hazard: Floats, job_chance: Floats, dearness: Floats, other: Floats, *, renewing: float
    ) -> "Ends":
        """From each step's hazard, and the chance that a life which lasts it gets a planned job.

        `other` is the hazard of the modes that are not counted, but renew the unit all the same.
        Of those that are counted, only the share `renewing` do.
        """
        hazard = hazard * renewing
        lasts = np.exp(-hazard - other)
        goes_on = np.cumprod(lasts * (1 - job_chance), axis=1)
        reaches = np.column_stack([np.ones(len(hazard)), goes_on[:, :-1]])
        share = np.divide(hazard, hazard + other, out=np.zeros_like(hazard), where=hazard > 0)
        failures = reaches * -np.expm1(-hazard - other) * share / renewing
        jobs = reaches * lasts * job_chance
        return cls(failures, jobs, jobs + reaches * (1 - lasts), failures * dearness)


def _delays(values: Floats) -> Floats:
    """(steps, steps): row s holds `values` from column s on."""
    lags = np.arange(len(values)) - np.arange(len(values))[:, None]
    return np.where(lags >= 0, values[lags], 0)


@dataclass(frozen=True)
class Counts:
    """(lives, periods)."""

    failures: Floats
    jobs: Floats
    priced: Floats
    variance: Floats
    """Of the failures."""


def counts_per_period(present: Ends, new: Ends, periods: int, *, renewing: float) -> Counts:
    """`new` is one life, which follows every renewal. Its first step is half as long."""
    steps = new.failures.shape[1]
    renewals = np.linalg.inv(np.eye(steps) - _delays(np.minimum(new.renewals[0], 0.99)))
    later_failures, later_jobs, later_priced = (
        renewals @ _delays(chances[0]) for chances in (new.failures, new.jobs, new.priced)
    )
    period = np.arange(steps) // (steps // periods)
    within = (period[:, None] == np.arange(periods)).astype(float)
    failures = present.failures @ within + present.renewals @ (later_failures @ within)
    jobs = present.jobs @ within + present.renewals @ (later_jobs @ within)
    priced = present.priced @ within + present.renewals @ (later_priced @ within)
    if renewing < 1:
        return Counts(failures, jobs, priced, failures)
    # Var N = E N(N - 1) + E N - (E N)^2, and each failure is followed by those after a renewal.
    following = within * (later_failures @ within)
    pairs = present.failures @ following + present.renewals @ (later_failures @ following)
    return Counts(failures, jobs, priced, np.maximum(2 * pairs + failures - failures**2, 0))
