"""How well a model ranks and forecasts."""

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.evaluation.windows import forecast_windows
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.models.contract.model import Model

MOST_FAILURE_TIMES = 2000
# Forecasts of rare failures crowd near 0, so the classes widen upwards.
_CLASS_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95)


def concordance(model: Model, fleet: Fleet) -> float:
    """The chance that a failing unit had a higher hazard than one that outlasted it at that age.

    Pairs are within a stratum, and a tie counts half. Over 2,000 failure times are thinned evenly.
    """
    require_fleet(fleet)
    require_exact_failures(fleet, "Concordance")
    fitted = model.fitted_
    fleet = fitted.in_pieces(fleet)
    context = fitted.track(fleet).context
    strata = fitted.strata_of(fleet)
    times = np.unique(fleet.stop[fleet.event])
    right = pairs = 0.0
    for time in times[:: len(times) // MOST_FAILURE_TIMES + 1]:
        rows = np.flatnonzero((fleet.start < time) & (fleet.stop >= time))
        risk = fitted.law.risk(context[rows], np.full(len(rows), time))
        fails = fleet.event[rows] & (fleet.stop[rows] == time)
        weight = fleet.weight[rows]
        for stratum in np.unique(strata[rows][fails]):
            in_stratum = strata[rows] == stratum
            others = np.flatnonzero(in_stratum & ~fails)
            others = others[np.argsort(risk[others])]
            below = np.append(0, np.cumsum(weight[others]))
            for side in ("left", "right"):
                places = np.searchsorted(risk[others], risk[in_stratum & fails], side)
                right += weight[in_stratum & fails] @ below[places] / 2
            pairs += weight[in_stratum & fails].sum() * below[-1]
    if not pairs:
        raise SurvnetError("No unit outlasted another's failure, so there is no pair. Add units.")
    return float(right / pairs)


def calibration(model: Model, fleet: Fleet, horizon: float) -> pd.DataFrame:
    """Per class of forecast: the mean `predicted` chance of failure, and the `observed` one.

    Forecasts are made at every multiple of `horizon`. `observed` is the Kaplan-Meier estimate.

    Returns:
        Per class: `predicted`, `observed`, and the numbers of `forecasts` and `failures`.
    """
    windows = forecast_windows(model.fitted_, fleet, horizon)
    chance = windows.chance
    classes = np.digitize(chance, _CLASS_EDGES)
    table = []
    for rows in (np.flatnonzero(classes == number) for number in np.unique(classes)):
        weight = windows.weight[rows]
        failed = windows.failed[rows]
        table.append(
            {
                "predicted": weight @ chance[rows] / weight.sum(),
                "observed": windows.uncensored_weight(rows) @ failed / weight.sum(),
                "forecasts": weight.sum(),
                "failures": weight @ failed,
            }
        )
    return pd.DataFrame(table)


def check_model(model: Model, fleet: Fleet, horizon: float) -> dict[str, float]:
    """Concordance, the Brier score within `horizon`, and expected over observed failures.

    `brier_constant` is the score of always forecasting the fleet's own failure share. Censoring
    is met by inverse-probability weights.

    Returns:
        `concordance`, `brier`, `brier_constant` and `expected_over_observed`.
    """
    windows = forecast_windows(model.fitted_, fleet, horizon)
    chance = windows.chance
    known = windows.uncensored_weight()
    share = np.average(windows.failed, weights=known)
    return {
        "concordance": concordance(model, fleet),
        "brier": float(np.average(np.square(chance - windows.failed), weights=known)),
        "brier_constant": float(share * (1 - share)),
        "expected_over_observed": model.expected_failures(fleet) / fleet.counts()["failures"],
    }
