"""Fourier regression of a process variable (BahooToroody's thesis, Eq. 5.15)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.models.cox.linear import Z_95
from survnet.reading.signals import Signal, as_values
from survnet.settings import positive, probability

FEWEST_READINGS = 16
_MOST_FOR_SPECTRUM = 4000


def _basis(elapsed: Floats, period: float, order: int, trend: bool) -> Floats:
    angles = 2 * np.pi / period * elapsed[:, None] * np.arange(1, order + 1)
    waves = np.dstack([np.cos(angles), np.sin(angles)]).reshape(len(elapsed), -1)
    return np.column_stack([np.ones(len(elapsed)), *[elapsed / period] * trend, waves])


@dataclass(frozen=True)
class FourierFit:
    """A level, a `trend` per period if the later data bear one out, and `order` harmonics."""

    period: float
    order: int
    trend: bool
    origin: float
    coef: Floats
    covariance: Floats
    residual_sd: float
    orders: pd.DataFrame
    """Each candidate's root mean squared error on the later data."""

    def summary(self) -> pd.DataFrame:
        """The coefficients, with errors that allow for autocorrelated residuals."""
        waves = [f"{wave} {index + 1}" for index in range(self.order) for wave in ("cos", "sin")]
        se = np.sqrt(np.maximum(np.diag(self.covariance), 0))
        limits = {"q025": self.coef - Z_95 * se, "q975": self.coef + Z_95 * se}
        names = pd.Index(["level", *["trend"] * self.trend, *waves], name="term")
        return pd.DataFrame({"estimate": self.coef, "se": se, **limits}, names)

    def forecast(self, times: Any) -> pd.DataFrame:
        """The `mean` at these times with its `se`, and 95% limits on the value itself."""
        times = as_values(times, "times")
        basis = _basis(times - self.origin, self.period, self.order, self.trend)
        mean = basis @ self.coef
        variance = np.maximum((basis @ self.covariance * basis).sum(1), 0)
        reach = Z_95 * np.sqrt(variance + self.residual_sd**2)
        limits = {"q025": mean - reach, "q975": mean + reach}
        return pd.DataFrame({"time": times, "mean": mean, "se": np.sqrt(variance), **limits})

    def waves(self, times: Floats, shortest: float) -> Floats:
        """The harmonics down to a length, as (times, coefficients); 0 for the other terms."""
        basis = _basis(times - self.origin, self.period, self.order, self.trend)
        first = 1 + self.trend
        basis[:, :first] = 0
        basis[:, first + 2 * int(self.period / shortest) :] = 0
        return basis


def _strongest_period(elapsed: Floats, values: Floats) -> float:
    from scipy.optimize import minimize_scalar
    from scipy.signal import lombscargle

    stride = len(values) // _MOST_FOR_SPECTRUM + 1
    times = elapsed[::stride]
    values = values[::stride]
    level = values - np.polyval(np.polyfit(times, values, 1), times)
    cycles = np.arange(1, len(times) / 4, 0.25)
    best = cycles[np.argmax(lombscargle(times, level, 2 * np.pi * cycles / times[-1]))]

    def misfit(count: float) -> float:
        basis = _basis(times, times[-1] / count, 1, True)
        return float(np.square(values - basis @ np.linalg.lstsq(basis, values)[0]).sum())

    return times[-1] / minimize_scalar(misfit, bounds=(max(best - 0.3, 1), best + 0.3)).x


def _newey_west(basis: Floats, residuals: Floats) -> Floats:
    """With Andrews's bandwidth for a first-order autoregression."""
    size = len(residuals)
    echo = np.clip(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300), 0, 0.999)
    lags = int(min(1.1447 * (4 * size * echo**2 / (1 - echo**2) ** 2) ** (1 / 3), size / 4)) + 1
    influence = np.linalg.pinv(basis).T * residuals[:, None]
    # Bartlett's weights are what squaring moving sums gives.
    running = np.cumsum(np.pad(influence, ((lags, lags - 1), (0, 0))), axis=0)
    sums = running[lags:] - running[:-lags]
    return sums.T @ sums / lags * size / (size - basis.shape[1])


def fit_fourier(
    values: Any,
    times: Any = None,
    *,
    period: float | None = None,
    max_order: int = 12,
    test_size: float = 0.25,
) -> FourierFit:
    """Choose the order and the trend on the last `test_size` of the readings, then fit on all.

    Times may be uneven. The default `period` is the strongest in the earlier readings.

    Returns:
        The fit, with its `period` and `order`, and the methods `summary` and `forecast`.
    """
    signal = Signal.of(values, times)
    elapsed = signal.times - signal.times[0]
    values = signal.values
    split = int(len(values) * (1 - probability("test_size", test_size)))
    if len(values) < FEWEST_READINGS or split < 8:
        raise SurvnetError(
            f"A Fourier fit needs {FEWEST_READINGS} readings, 8 of them before those that choose "
            f"its order, not {len(values)}. Give a longer series."
        )
    if period is None:
        period = _strongest_period(elapsed[:split], values[:split])
    period = positive("period", period)
    candidates = []
    finest = min(
        positive("max_order", max_order, or_zero=True), period / signal.step / 2.01, split / 6
    )
    for order in range(int(finest) + 1):
        for trend in (False, True):
            basis = _basis(elapsed, period, order, trend)
            errors = (
                basis[split:] @ np.linalg.lstsq(basis[:split], values[:split])[0] - values[split:]
            )
            candidates.append((order, trend, float(np.sqrt(np.mean(np.square(errors))))))
    orders = pd.DataFrame(candidates, columns=["order", "trend", "rmse"])
    # The simplest that is as good as the best, to within 1%.
    good = orders["rmse"] <= 1.01 * orders["rmse"].min() + 1e-12 * np.abs(values).max()
    order, trend, _ = candidates[good.idxmax()]
    basis = _basis(elapsed, period, order, trend)
    coef = np.linalg.lstsq(basis, values)[0]
    residuals = values - basis @ coef
    return FourierFit(
        period,
        order,
        trend,
        float(signal.times[0]),
        coef,
        _newey_west(basis, residuals),
        float(np.sqrt(residuals @ residuals / (len(values) - len(coef)))),
        orders.assign(chosen=orders.index == good.idxmax()),
    )
