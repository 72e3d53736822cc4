"""Trying a model as it is opened. A checksum finds damage, but not a file that was made wrong."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from survnet.features.encoding import Category
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model
from survnet.options import OPTIONS, Columns


def one_row(
    fitted: Fitted, covariates: dict[str, Any], stratum: int, start: float, stop: float
) -> Fleet:
    strata = pd.Categorical([fitted.strata[stratum]]) if fitted.strata else None
    zero = np.zeros(1, int)
    times = (np.array([start], float), np.array([stop], float))
    return Fleet(
        fitted.columns,
        zero,
        zero,
        times[0],
        times[1],
        zero > 0,
        np.ones(1),
        fitted.unread(1) | covariates,
        strata,
    )


def _require(holds: object, what: str) -> None:
    if not holds:
        raise ValueError(f"its {what} cannot be right")


def _check_fields(fitted: Fitted) -> None:
    _require(type(fitted) is Fitted and type(fitted.columns) is Columns, "content")
    for name, value in vars(fitted.columns).items():
        if name in OPTIONS:
            kinds = tuple if OPTIONS[name].default == () else str | int | float | None
            _require(isinstance(value, kinds), "columns")
    _require(
        fitted.columns.logs is None or hasattr(fitted.columns.logs, "after_failure"), "columns"
    )
    conventions = vars(fitted.columns.described.conventions).values()
    _require(all(isinstance(usual, str | bool | None) for usual in conventions), "columns")
    _require(0 < fitted.oldest < 1e200, "oldest age")
    _require(
        all(math.isfinite(fitted.counts[key]) for key in ("units", "failures", "censored")),
        "counts",
    )
    _require(isinstance(fitted.strata, tuple) and isinstance(fitted.pipeline.lag, int), "pipeline")
    _require(0 <= fitted.pipeline.lag <= 1000, "lag")
    if (reference := fitted.reference) is not None:
        numbers = len(fitted.pipeline.encoding.numbers)
        _require(reference.usual.shape == reference.latest_beyond.T.shape == (numbers, 2), "ranges")
        _require(
            all(isinstance(name, str) for together in reference.together for name in together),
            "sets",
        )
        _require(
            all(map(math.isfinite, (reference.typical_age, *reference.log_failure_age))), "ages"
        )
        _require(0 < reference.typical_age < 1e200, "typical age")
        _require(0 <= reference.reading_step < 1e200, "reading step")
        _require(reference.until is None or abs(reference.until) < 1e200, "last date")
    _require(all(isinstance(name, str) for name in fitted.covariates), "plan")
    _require(fitted.plan is None or (fitted.plan and not fitted.pipeline.unit_means), "plan")


def trial_run(model: Model) -> None:
    """Raise whatever using the model would, and ValueError for a senseless answer."""
    fitted = model.fitted_
    _check_fields(fitted)
    covariates = {
        covariate.name: pd.Categorical(covariate.levels[:1])
        if isinstance(covariate, Category)
        else np.array([covariate.high], float)
        for covariate in fitted.pipeline.encoding.covariates
    }
    _require(
        all(
            math.isfinite(number.fill + number.blank_share)
            for number in fitted.pipeline.encoding.numbers
        ),
        "pipeline",
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        # Several rows, since one would fit arrays of any shape.
        row = one_row(fitted, covariates, -1, 0, fitted.oldest * 2)
        track = fitted.track(row.take(np.zeros(3, int)))
        _require(0 <= track.hazard[0] < np.inf, "hazard")
        for ahead in (fitted.oldest / 100, fitted.oldest * 100):
            hazard = fitted.law.ahead(track.outlook, row.stop.repeat(3))(np.full(3, ahead))
            _require(hazard.shape == (3,) and hazard[0] >= 0, "forecast")
        model.summary()
