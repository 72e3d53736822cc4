"""The posterior of a regression: each row's likelihood depends on `design @ coef` and a spread."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats, chunks
from survnet.bayes.priors import Prior
from survnet.bayes.sampler import Draws, Method, sample
from survnet.hazard.ascent import halved_steps, positive_inverse

# From locations (draws, rows) and log spreads (draws, 1) to weighted log likelihoods (draws, rows).
RowLikelihood = Callable[[Floats, Floats], Floats]

MOST_ROWS_FOR_MCMC = 1500
_STEP = 2e-3


@dataclass(frozen=True)
class Posterior:
    """The parameters are the coefficients, then the log of the spread if the prior has one."""

    design: Floats
    rows: RowLikelihood
    prior: Prior

    def log_likelihood(self, points: Floats) -> Floats:
        logs = np.empty(len(points))
        width = self.design.shape[1]
        with np.errstate(all="ignore"):
            for chunk in chunks(len(points), 2**17 // len(self.design) + 1):
                some = points[chunk]
                logs[chunk] = self.rows(some[:, :width] @ self.design.T, some[:, -1:]).sum(axis=1)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def __call__(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.log_likelihood(points) + self.prior(points)

    def _derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """By differences in each row's two arguments: nine passes, however many terms there are."""
        design = self.design
        width = self.design.shape[1]
        location = (design @ point[:width])[None]
        spread = point[None, -1:]
        has_spread = len(point) > width
        step = _STEP * (min(np.exp(point[-1]), 1.0) if has_spread else 1.0)
        with np.errstate(all="ignore"):
            grid = np.array(
                [
                    [self.rows(location + a * step, spread + b * _STEP)[0] for b in (-1, 0, 1)]
                    for a in (-1, 0, 1)
                ]
            )
            first = np.array([-0.5, 0, 0.5])
            second = np.array([1.0, -2, 1])
            gradient, information = self.prior.derivatives(point)
            gradient[:width] += first @ grid[:, 1] / step @ design
            information[:width, :width] -= design.T * (second @ grid[:, 1] / step**2) @ design
            if has_spread:
                totals = grid[1].sum(axis=1)
                gradient[-1] += first @ totals / _STEP
                information[-1, -1] -= second @ totals / _STEP**2
                mixed = first @ (first @ grid) / (step * _STEP) @ design
                information[-1, :width] -= mixed
                information[:width, -1] -= mixed
        return np.nan_to_num(gradient), np.nan_to_num(information, posinf=1e300, neginf=-1e300)

    def laplace(self, start: Floats) -> tuple[Floats, Floats]:
        """The mode, by a damped Newton's method, and the inverse curvature there."""
        point = start
        value = self(start[None])[0]
        for _ in range(200):
            gradient, information = self._derivatives(point)
            covariance = positive_inverse(information, 1e-10, 1e-14)
            step = covariance @ gradient
            if gradient @ step < 1e-9:
                break
            for trial in halved_steps(point, step):
                if (reached := self(trial[None])[0]) > value:
                    point = trial
                    value = reached
                    break
            else:
                break
        return point, covariance

    def sample(self, start: Floats, method: Method, draws: int, seed: int) -> Draws:
        mode, covariance = self.laplace(start)
        if method == "auto" and len(self.design) > MOST_ROWS_FOR_MCMC:
            found = sample(self, mode, covariance, "laplace", draws, seed)
            affordable = len(self.design) <= 10 * MOST_ROWS_FOR_MCMC
            if not affordable or found.converged(*found.diagnostics(found.values)):
                return found
        return sample(self, mode, covariance, "mcmc" if method == "auto" else method, draws, seed)

    def deviance_criterion(self, draws: Draws) -> float:
        """DIC: the mean deviance, plus its excess over the deviance at the posterior mean."""
        points = draws.values.reshape(-1, draws.values.shape[-1])
        mean = (draws.log_density.ravel() - self.prior(points)).mean()
        return float(-4 * mean + 2 * self.log_likelihood(points.mean(axis=0)[None])[0])

    def prior_share(self, draws: Draws, forms: Floats) -> Floats:
        """For each of `forms @ parameters`, the share of its precision that the prior supplies."""
        points = draws.values.reshape(-1, draws.values.shape[-1])
        spread = forms @ np.atleast_2d(np.cov(points.T))
        information = self.prior.derivatives(points.mean(axis=0))[1]
        share = (spread @ information * spread).sum(axis=1) / (spread * forms).sum(axis=1)
        return np.clip(share, 0, 1)
