"""How well a model ranks and forecasts."""

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.evaluation.windows import Windows, forecast_windows
from survnet.fleet.table.fleet import Fleet, require_exact_failures, require_fleet
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model
from survnet.models.contract.pairs import Pairs

# Forecasts of rare failures crowd near 0, so the classes widen upwards.
_CLASS_EDGES = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95)


def ranked_pairs(fitted: Fitted, fleet: Fleet) -> tuple[Pairs, Floats]:
    """With the counts of those in which the failing unit had the higher hazard."""
    fleet = fitted.in_pieces(fleet)
    law, context = fitted.law, fitted.track(fleet).context
    pairs = Pairs.of(fleet, fitted.strata_of(fleet))
    if law.keeps_order:
        return pairs, pairs.counts(law.rank(context, fitted.oldest))
    return pairs, pairs.counts_by_age(
        lambda rows, age: law.risk(context[rows], np.full(len(rows), age))
    )


def concordance(model: Model, fleet: Fleet) -> float:
    """The chance that a failing unit had a higher hazard than one that outlasted it at that age.

    Pairs are within a stratum, and a tie counts half.
    """
    require_fleet(fleet)
    require_exact_failures(fleet, "Concordance")
    pairs, counts = ranked_pairs(model.fitted_, fleet)
    return pairs.share(counts)


def calibration(model: Model, fleet: Fleet, horizon: float) -> pd.DataFrame:
    """Per class of forecast: the mean `predicted` chance of failure, and the `observed` one.

    Forecasts are made at every multiple of `horizon`. `observed` is the Kaplan-Meier estimate.

    Returns:
        Per class: `predicted`, `observed`, and the numbers of `forecasts` and `failures`.
    """
    return calibration_in(forecast_windows(model.fitted_, fleet, horizon))


def calibration_in(windows: Windows) -> pd.DataFrame:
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
