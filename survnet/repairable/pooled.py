"""Maximum likelihood for one intensity shared by all rows."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats
from survnet.fleet.table.fleet import Fleet
from survnet.repairable.differences import inverse, jacobian
from survnet.repairable.intensities import Intensity


@dataclass(frozen=True)
class PooledFit:
    form: float
    coef: Floats
    """The level, then the covariates' coefficients."""
    covariance: Floats
    """Of the level, the form, and the coefficients."""
    log_likelihood: float
    edge: int | None
    """Which bound the form ran to."""

    @property
    def point(self) -> Floats:
        return np.array([self.coef[0], self.form])


class _Profile:
    """With the form fixed, what is left is a Poisson regression."""

    def __init__(
        self, intensity: Intensity, fleet: Fleet, reference: float, design: Floats
    ) -> None:
        self.intensity = intensity
        self.design = design
        self.weight = fleet.weight
        self.start = fleet.start / reference
        self.stop = fleet.stop / reference
        self.ages = self.stop[fleet.event]
        self.failure_weight = fleet.weight[fleet.event]
        self.observed = self.failure_weight @ design[fleet.event]

    def area(self, form: Floats) -> Floats:
        return self.weight * self.intensity.integral(self.start, self.stop, form)

    def logs(self, form: Floats) -> float:
        return float(self.failure_weight @ self.intensity.log_curve(self.ages, form))

    def fit(self, form: Floats) -> tuple[float, Floats]:
        area = self.area(form)
        design = self.design
        coef = np.zeros(design.shape[1])
        coef[0] = np.log(self.observed[0] / max(area.sum(), 1e-300))
        for _ in range(60 * (len(coef) > 1)):
            expected = area * np.exp(design @ coef)
            step = inverse(design.T * expected @ design) @ (self.observed - expected @ design)
            coef += step / max(1, np.abs(design @ step).max() / 3)
            if np.abs(step).max() < 1e-10:
                break
        return self.logs(form) + self.observed @ coef - area @ np.exp(design @ coef), coef

    def information(self, form: Floats, coef: Floats) -> Floats:
        risk = np.exp(self.design @ coef)
        step = 1e-3
        coefs = self.design.T * (self.area(form) * risk) @ self.design
        mixed = jacobian(lambda at: (self.area(at) * risk) @ self.design, form)[:, 0]
        around = [
            self.logs(form + move) - self.area(form + move) @ risk for move in (-step, 0, step)
        ]
        curvature = -np.dot(around, [1, -2, 1]) / step**2
        return np.insert(
            np.insert(coefs, 1, mixed, axis=0), 1, np.insert(mixed, 1, curvature), axis=1
        )


def _best_form(profile: _Profile) -> tuple[float, int | None]:
    from scipy.optimize import brentq, minimize_scalar

    def value(form: float) -> float:
        return profile.fit(np.array([form]))[0]

    def slope(form: float) -> float:
        return value(form + 1e-4) - value(form - 1e-4)

    bounds = profile.intensity.bounds
    grid = np.sinh(np.linspace(np.arcsinh(bounds[0]), np.arcsinh(bounds[1]), 25))
    values = np.array([value(form) for form in grid])
    peak = int(np.argmax(values))
    span = grid[max(peak - 1, 0)], grid[min(peak + 1, len(grid) - 1)]
    found = minimize_scalar(lambda form: -value(form), bounds=span, options={"xatol": 1e-7})
    for edge in (0, 1):
        if values[-edge] >= -found.fun - 1e-7 * profile.failure_weight.mean():
            return bounds[edge], edge
    # A root is found far more exactly than a maximum.
    low, high = found.x - 1e-3, found.x + 1e-3
    return (brentq(slope, low, high) if slope(low) > 0 > slope(high) else found.x), None


def fit_pooled(
    intensity: Intensity, fleet: Fleet, reference: float, design: Floats | None = None
) -> PooledFit:
    profile = _Profile(
        intensity, fleet, reference, np.ones((len(fleet), 1)) if design is None else design
    )
    bends = len(intensity.names) > 1
    form, edge = _best_form(profile) if bends else (0.0, None)
    value, coef = profile.fit(np.array([form]))
    information = profile.information(np.array([form]), coef)
    free = np.ones(len(information), bool)
    free[1] = bends and edge is None
    covariance = np.zeros_like(information)
    covariance[np.ix_(free, free)] = inverse(information[np.ix_(free, free)])
    change_of_unit = profile.observed[0] * np.log(reference)
    return PooledFit(float(form), coef, covariance, float(value - change_of_unit), edge)
