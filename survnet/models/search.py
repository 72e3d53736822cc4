"""Choosing a network's layers on held-out units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.models.cox.network import CoxNet
from survnet.models.finished_fits import FinishedFits
from survnet.models.fitting import fit_all
from survnet.runtime.files import PathLike

# Table 3 of Izquierdo et al.
PAPER_ARCHITECTURES: tuple[tuple[int, ...], ...] = (
    *((width,) for width in (2, 3, 4)),
    *((first, second) for first in (2, 3, 4) for second in range(1, first + 1)),
)


@dataclass(frozen=True)
class Search:
    table: pd.DataFrame
    """Per architecture: parameters, training and held-out log partial likelihood, the choice."""
    best: CoxNet
    """The chosen network, fitted on the whole fleet."""


def search_architectures(
    fleet: Fleet,
    architectures: Sequence[Sequence[int]] = PAPER_ARCHITECTURES,
    *,
    model: CoxNet | None = None,
    folds: int = 3,
    seed: int = 0,
    resume: PathLike | None = None,
) -> Search:
    """Fit each architecture with the other settings of `model`, and choose by cross-validation.

    The held-out figure is the sum over the folds, each in its own risk sets. Finished fits
    are kept in the folder `resume`, from which an interrupted search goes on.

    Returns:
        The `table` of the architectures' scores, and the `best` network, fitted on the whole fleet.
    """
    require_fleet(fleet)
    if not architectures:
        raise SurvnetError("Name at least one architecture, such as [(3, 1)].")
    divisions = [fleet.divide(held_out) for held_out in fleet.folds(folds, seed)]
    fleets = [fleet, *(train for train, _ in divisions)]
    candidates = [replace(model or CoxNet(), hidden=tuple(hidden)) for hidden in architectures]
    jobs = [(candidate, fleet) for candidate in candidates for fleet in fleets]
    made = fit_all(jobs, "Searching architectures", FinishedFits(resume) if resume else None)
    fits = made[:: len(fleets)]
    held_out = [
        sum(
            made[first + fold].partial_log_likelihood(test)
            for fold, (_, test) in enumerate(divisions, 1)
        )
        for first in range(0, len(made), len(fleets))
    ]
    chosen = int(np.argmax(held_out))
    table = pd.DataFrame(
        {
            "architecture": ["-".join(map(str, fit.hidden)) for fit in fits],
            "parameters": [fit.summary()["parameters"].sum() for fit in fits],
            "training": [fit.partial_log_likelihood_ for fit in fits],
            "held_out": held_out,
            "chosen": np.arange(len(fits)) == chosen,
        }
    )
    return Search(table, fits[chosen])
