"""The model-building table: which parameters need a random effect."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, SurvnetWarning, suggestion
from survnet.fleet.table.fleet import Fleet
from survnet.repairable.base import ProcessModel
from survnet.repairable.intensities import INTENSITIES
from survnet.repairable.mixed import MixedNHPP
from survnet.repairable.nhpp import NHPP

# By name: the model, the larger one that it is tested against, and the test's degrees of freedom.
# A variance at zero is on a boundary, where the statistic is an even mixture of two chi-squares.
_Candidates = dict[str, tuple[ProcessModel, str, tuple[int, ...]]]


def _candidates(intensity: Any, method: Any) -> _Candidates:
    if intensity not in INTENSITIES:
        raise SurvnetError(f"There is no {intensity!r}. {suggestion(intensity, INTENSITIES)}")
    names = INTENSITIES[intensity].names
    found = _Candidates()
    if names[1:]:
        found["both"] = MixedNHPP(intensity, method=method), "", ()
        found["both, diagonal"] = MixedNHPP(intensity, None, "diagonal", method), "both", (1,)
    for name in names:
        found[name] = MixedNHPP(intensity, name, method=method), "both" if names[1:] else "", (1, 2)
    if method == "likelihood":
        found["none"] = NHPP(intensity), names[0], (0, 1)
    return found


def fit_candidates(
    fleet: Fleet, intensities: Sequence[Any], method: str
) -> tuple[pd.DataFrame, list[ProcessModel]]:
    from scipy.special import chdtrc

    rows = []
    models = []
    for intensity in np.atleast_1d(intensities).tolist():
        found = _candidates(intensity, method)
        if fleet.counts()["units"] < 2:
            found = {"none": (NHPP(intensity), "", ())}
        for name, (model, larger, freedoms) in found.items():
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "The fit is on a boundary", SurvnetWarning)
                models.append(model.fit(fleet))
            row = {
                "intensity": intensity,
                "random": name,
                "parameters": model.fitted_.statistics["parameters"],
                "log_likelihood": model.log_likelihood_,
                "aic": model.aic_,
                "bic": model.bic_,
                "against": larger,
            }
            if larger:
                lrt = max(2 * (found[larger][0].log_likelihood_ - model.log_likelihood_), 0)
                tails = [
                    chdtrc(freedom, lrt) if freedom else float(lrt < 1e-6) for freedom in freedoms
                ]
                row |= {"lrt": lrt, "p": sum(tails) / len(tails)}
            rows.append(row | {"boundary": bool(model.boundary_)})
    table = pd.DataFrame(rows)
    return table[[*table.columns.drop("boundary"), "boundary"]], models


def compare_models(
    fleet: Fleet,
    intensities: Sequence[str] = ("power-law", "log-linear", "engelhardt-bain"),
    *,
    method: str = "likelihood",
) -> pd.DataFrame:
    """Per intensity and set of `random` effects: AIC, BIC, and a likelihood-ratio test.

    A small `p` says that the larger model named in `against` is needed.
    """
    return fit_candidates(fleet, intensities, method)[0]
