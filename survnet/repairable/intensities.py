"""The intensities of Mun, Kvam and Bae 2021, with ages in multiples of a reference age.

Each is `exp(level)` times a curve that one number, its `form`, bends, and that integrates to 1 up
to the reference. So `level` is the log of the failures expected by then. A first parameter and
the form are the intensity's own parameters, as logarithms where they must be positive.
"""

from typing import Literal

import numpy as np

from survnet.arrays import Floats, bounded_exp
from survnet.hazard.baselines import power_increment

IntensityName = Literal["constant", "power-law", "log-linear", "bounded", "engelhardt-bain"]


class Intensity:
    """Constant."""

    names: tuple[str, ...] = ("rate",)
    logged: tuple[bool, ...] = (True,)
    time_powers: tuple[int, ...] = (-1,)
    """Of the time unit, in each parameter."""
    bounds = (0.0, 0.0)
    """Of the form. An estimate that reaches one is on a boundary."""
    edges = ("", "")
    at_edges: tuple[tuple[float | None, ...], ...] = ()
    """The parameters' limits at each bound; None where one stays finite."""

    def log_curve(self, age: Floats, form: Floats) -> Floats:
        return np.zeros(np.broadcast(age, form).shape)

    def integral(self, start: Floats, stop: Floats, form: Floats) -> Floats:
        return (stop - start) * np.ones_like(form)

    def level_line(self, form: Floats) -> tuple[Floats, Floats]:
        """The slope and offset of the level, as a function of the first parameter."""
        return np.ones_like(form), np.zeros_like(form)

    def level(self, first: Floats, form: Floats) -> Floats:
        slope, offset = self.level_line(form)
        return slope * first + offset

    def first(self, level: Floats, form: Floats) -> Floats:
        slope, offset = self.level_line(form)
        return (level - offset) / slope

    def to_user(self, reference: float) -> tuple[Floats, Floats]:
        """The matrix and shift that take (first, form) to the user's time unit, logs still logs."""
        powers = np.array(self.time_powers, float)
        logged = np.array(self.logged)
        factors = np.where(logged, 1.0, reference**powers)
        return np.eye(len(powers), 2) * factors[:, None], logged * powers * np.log(reference)

    def natural(self, values: Floats) -> Floats:
        return np.where(self.logged, bounded_exp(values), values)


class PowerLaw(Intensity):
    """(shape / scale) * (age / scale) ** (shape - 1)."""

    names = ("scale", "shape")
    logged = (True, True)
    time_powers = (1, 0)
    bounds = (float(np.log(0.02)), float(np.log(200)))
    edges = ("the shape is at zero", "the shape is at infinity")
    at_edges = ((None, 0.0), (None, np.inf))

    def shape(self, form: Floats) -> Floats:
        return np.exp(np.clip(form, -30, 30))

    def log_curve(self, age: Floats, form: Floats) -> Floats:
        shape = self.shape(form)
        return np.log(shape) + (shape - 1) * np.log(age)

    def integral(self, start: Floats, stop: Floats, form: Floats) -> Floats:
        return power_increment(start, stop, self.shape(form), np.zeros(()))

    def level_line(self, form: Floats) -> tuple[Floats, Floats]:
        return -self.shape(form), np.zeros_like(form)


class LinearPowerLaw(PowerLaw):
    """The power law as Eqs. 7-8 have it: log expected failures = intercept + slope * log age."""

    names = ("intercept", "slope")
    logged = (False, False)
    bounds = (0.02, 200.0)

    def shape(self, form: Floats) -> Floats:
        return np.maximum(form, 1e-12)

    def level_line(self, form: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(form), np.zeros_like(form)

    def to_user(self, reference: float) -> tuple[Floats, Floats]:
        return np.array([[1, -np.log(reference)], [0, 1]]), np.zeros(2)


def _log_mean_exp(x: Floats) -> Floats:
    """log((exp(x) - 1) / x), for any x."""
    size = np.maximum(np.abs(x), 1e-200)
    return np.maximum(x, 0) + np.log(-np.expm1(-size) / size)


class LogLinear(Intensity):
    """initial_rate * exp(growth * age)."""

    names = ("initial_rate", "growth")
    logged = (True, False)
    time_powers = (-1, -1)
    bounds = (-300.0, 300.0)
    edges = ("the growth is at minus infinity", "the growth is at infinity")
    at_edges = ((np.inf, -np.inf), (0.0, np.inf))

    def log_curve(self, age: Floats, form: Floats) -> Floats:
        return form * age - _log_mean_exp(form)

    def integral(self, start: Floats, stop: Floats, form: Floats) -> Floats:
        length = stop - start
        return length * bounded_exp(self.log_curve(start, form) + _log_mean_exp(form * length))

    def level_line(self, form: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(form), _log_mean_exp(form)


class Bounded(Intensity):
    """limit * (1 - exp(-age / rise_time))."""

    names = ("limit", "rise_time")
    logged = (True, True)
    time_powers = (-1, 1)
    bounds = (-20.0, 20.0)
    edges = (
        "the rise time is at zero, so the intensity is constant",
        "the asymptote is at infinity, so the intensity rises in a straight line",
    )
    at_edges = ((None, 0.0), (np.inf, np.inf))

    def _rise(self, x: Floats) -> Floats:
        return -np.expm1(-x)

    def _area(self, x: Floats) -> Floats:
        small = np.minimum(x, 1e-3)
        return np.where(x < 1e-3, small**2 * (1 / 2 - small / 6 + small**2 / 24), x + np.expm1(-x))

    def _pace(self, form: Floats) -> Floats:
        return np.exp(-np.clip(form, -60, 60))

    def log_curve(self, age: Floats, form: Floats) -> Floats:
        return np.log(self._rise(age * self._pace(form))) - self.level_line(form)[1]

    def integral(self, start: Floats, stop: Floats, form: Floats) -> Floats:
        pace = self._pace(form)
        return np.maximum(self._area(stop * pace) - self._area(start * pace), 0) / self._area(pace)

    def level_line(self, form: Floats) -> tuple[Floats, Floats]:
        pace = self._pace(form)
        return np.ones_like(form), np.log(self._area(pace) / pace)


class EngelhardtBain(Bounded):
    """limit * age / (age + rise_time)."""

    def _rise(self, x: Floats) -> Floats:
        return x / (1 + x)

    def _area(self, x: Floats) -> Floats:
        small = np.minimum(x, 1e-3)
        series = small**2 * (1 / 2 - small / 3 + small**2 / 4 - small**3 / 5)
        return np.where(x < 1e-3, series, x - np.log1p(x))


INTENSITIES: dict[str, Intensity] = {
    "constant": Intensity(),
    "power-law": PowerLaw(),
    "linear-power-law": LinearPowerLaw(),
    "log-linear": LogLinear(),
    "bounded": Bounded(),
    "engelhardt-bain": EngelhardtBain(),
}
