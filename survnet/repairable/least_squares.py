"""Gaussian nonlinear mixed least squares on cumulative counts, by Lindstrom and Bates's method.

This is what the tables of Mun, Kvam and Bae come from. Random effects add to the parameters
themselves, not to their logarithms. Arrays of parameters are (first, form), in that natural scale.
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats
from survnet.repairable.differences import jacobian
from survnet.repairable.histories import Histories
from survnet.repairable.intensities import Intensity


def as_points(intensity: Intensity, natural: Floats) -> Floats:
    """(..., 2) natural parameters as level and form; NaN where one that must be positive is not."""
    with np.errstate(all="ignore"):
        first, form = np.moveaxis(np.where(intensity.logged, np.log(natural), natural), -1, 0)
        return np.stack([intensity.level(first, form), form], axis=-1)


@dataclass(frozen=True)
class LeastSquaresFit:
    mean: Floats
    root: Floats
    """Of the covariance of the random effects."""
    residual_variance: float
    covariance: Floats
    """Of the mean."""
    log_likelihood: float
    converged: bool


class Counts:
    """Each system's parameters are `unit * (mean + root @ shift)`, with `shift` penalised.

    With `logs`, the log counts are fitted, and by restricted maximum likelihood.
    """

    def __init__(self, intensity: Intensity, systems: Histories, unit: Floats, logs: bool) -> None:
        self.intensity = intensity
        self.systems = systems
        self.unit = unit
        self.logs = logs
        of_earlier_systems = np.cumsum(systems.counts) - systems.counts
        counts = np.arange(1, len(systems.ages) + 1) - of_earlier_systems[systems.owner]
        self.observed = np.log(counts) if logs else counts
        self.entry = systems.start[np.searchsorted(systems.watched, systems.owner)]
        self.size = systems.copies @ systems.counts

    def _expected(self, own: Floats) -> Floats:
        level, form = as_points(self.intensity, self.unit * own)[self.systems.owner].T
        with np.errstate(all="ignore"):
            area = self.intensity.integral(self.entry, self.systems.ages, form)
            return level + np.log(area) if self.logs else np.exp(level) * area

    def linearised(self, own: Floats) -> Floats:
        """Per system, the cross products of the two slopes and the working response."""
        slopes = np.nan_to_num(jacobian(self._expected, own, 1e-6))
        response = (
            self.observed - self._expected(own) + (slopes * own[self.systems.owner]).sum(axis=1)
        )
        columns = np.column_stack([slopes, response])
        return self.systems.per_system(columns[:, :, None] * columns[:, None, :])

    def solve(self, products: Floats, root: Floats) -> tuple[Floats, Floats, Floats]:
        """With the shifts taken out: the fleet's cross products; each system's gain and log det."""
        lifted = root.T @ products[:, :2]
        inner = np.eye(2) + lifted[:, :, :2] @ root
        gain = np.linalg.solve(inner, lifted)
        reduced = np.tensordot(self.systems.copies, products - lifted.swapaxes(1, 2) @ gain, 1)
        return reduced, gain, np.linalg.slogdet(inner)[1]

    def profile(self, products: Floats, root: Floats) -> tuple[float, float]:
        """The linearised model's log likelihood and residual variance, at its best mean."""
        reduced, _, log_det = self.solve(products, root)
        squares = reduced[2, 2] - reduced[2, :2] @ np.linalg.pinv(reduced[:2, :2]) @ reduced[2, :2]
        freedom = max(self.size - 2, 1) if self.logs else self.size
        variance = max(squares / freedom, 1e-12)
        value = freedom * (np.log(2 * np.pi * variance) + 1) + self.systems.copies @ log_det
        if self.logs:
            value += np.linalg.slogdet(reduced[:2, :2] / np.outer(self.unit, self.unit))[1]
        return -value / 2, variance

    def _penalised(self, mean: Floats, root: Floats, shift: Floats) -> float:
        errors = np.square(self.observed - self._expected(mean + shift @ root.T))
        total = self.systems.copies @ (
            self.systems.per_system(errors) + np.square(shift).sum(axis=1)
        )
        return total if np.isfinite(total) else np.inf

    def settle(
        self, mean: Floats, root: Floats, own: Floats, *, fixed: bool = False
    ) -> tuple[Floats, Floats]:
        """Gauss-Newton steps on the penalised squares. Gives the mean and each system's own."""
        shift = (own - mean) @ np.linalg.pinv(root, 1e-4).T
        if (value := self._penalised(mean, root, shift)) > (
            plain := self._penalised(mean, root, 0 * shift)
        ):
            shift = 0 * shift
            value = plain
        for _ in range(200):
            reduced, gain, _ = self.solve(self.linearised(mean + shift @ root.T), root)
            aim = mean if fixed else np.linalg.pinv(reduced[:2, :2]) @ reduced[2, :2]
            aimed = gain @ np.append(-aim, 1)
            for share in 0.5 ** np.arange(30):
                trial = mean + share * (aim - mean), shift + share * (aimed - shift)
                if (reached := self._penalised(trial[0], root, trial[1])) < value:
                    break
            else:
                break
            (mean, shift) = trial
            gained = value - reached
            value = reached
            if gained < 1e-13 * value:
                break
        return mean, mean + shift @ root.T


def _root(spread: float, tied: float, own: float) -> Floats:
    return np.array([[tied, own], [spread, 0.0]])


def _best_effects(counts: Counts, products: Floats, start: Floats, free: Flags) -> Floats:
    from scipy.optimize import minimize

    def loss(effects: Floats) -> float:
        return -counts.profile(products, _root(*(effects * free)))[0]

    # The likelihood is flat at zero, so no search starts there.
    start = np.where(np.abs(start) < 0.01, [0.05, 0, 0.05], start)
    best = (
        minimize(loss, start * free, method="BFGS", jac="3-point", options={"gtol": 1e-6}).x * free
    )
    for simpler in ([0, 0, np.hypot(*best[1:])], best * [1, 0, 0], best * [1, 1, 0], 0 * best):
        if loss(np.array(simpler)) <= loss(best) + 1e-6:
            best = np.array(simpler)
    return best


def fit_least_squares(
    intensity: Intensity, systems: Histories, start: Floats, free: Flags, logs: bool
) -> LeastSquaresFit:
    """From a small and from a large guess at the effects: a parameter can get stuck at zero."""
    unit = np.where(intensity.logged, start, np.maximum(np.abs(start), 1))
    counts = Counts(intensity, systems, unit, logs)
    fits = [_alternate(counts, start, free, guess) for guess in (0.1, 1.0)]
    return max(fits, key=lambda fit: (fit.converged, fit.log_likelihood))


def _alternate(counts: Counts, start: Floats, free: Flags, guess: float) -> LeastSquaresFit:
    unit = counts.unit
    systems = counts.systems
    effects = np.array([guess, 0, guess]) * free
    mean = start / unit
    value = np.inf
    per_system = np.tile(mean, (len(systems), 1))
    for _ in range(100):
        mean, per_system = counts.settle(mean, _root(*effects), per_system)
        products = counts.linearised(per_system)
        effects = _best_effects(counts, products, effects, free)
        before = value
        (value, variance) = counts.profile(products, _root(*effects))
        if abs(value - before) < 1e-8:
            break
    information = counts.solve(products, _root(*effects))[0][:2, :2] / variance
    return LeastSquaresFit(
        unit * mean,
        unit[:, None] * _root(*effects) * np.sqrt(variance),
        variance,
        np.linalg.pinv(information) * np.outer(unit, unit),
        value,
        abs(value - before) < 1e-4,
    )


def predicted_systems(
    intensity: Intensity,
    systems: Histories,
    mean: Floats,
    root: Floats,
    variance: float,
    logs: bool,
) -> tuple[Floats, Floats]:
    """Each system's best linear unbiased prediction, and its covariance."""
    unit = np.where(intensity.logged, mean, np.maximum(np.abs(mean), 1))
    counts = Counts(intensity, systems, unit, logs)
    relative = root / unit[:, None] / np.sqrt(variance)
    typical = np.tile(mean / unit, (len(systems), 1))
    _, per_system = counts.settle(mean / unit, relative, typical, fixed=True)
    inner = np.eye(2) + relative.T @ counts.linearised(per_system)[:, :2, :2] @ relative
    return unit * per_system, root @ np.linalg.inv(inner) @ root.T
