"""Posteriors as hazards."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from survnet.arrays import Floats, Ints, chunks
from survnet.bayes.base import thinned, wide_exp
from survnet.bayes.families import log_survival, position
from survnet.errors import SurvnetError
from survnet.features.design import Design
from survnet.hazard.mixtures import mixed_hazard
from survnet.models.contract.fitted import Law
from survnet.storage import stored


def representative(points: Floats, failures: float) -> Floats:
    """A few draws, moved to have exactly the mean and covariance of all of them."""
    size = points.shape[1]
    if len(np.unique(points, axis=0)) <= size < len(points):
        raise SurvnetError(
            f"The draws are too few to tell {size} parameters. Choose fewer covariates "
            "(--covariates), or the method 'mcmc'."
        )
    some = thinned(points, max(4 * size, 48 if failures >= 100 else 400))
    roots = [
        np.linalg.cholesky(np.atleast_2d(np.cov(sample.T, ddof=0)) + 1e-18 * np.eye(size))
        for sample in (some, points)
    ]
    centred = np.linalg.solve(roots[0], (some - some.mean(axis=0)).T)
    return points.mean(axis=0) + (roots[1] @ centred).T


@stored("posterior-life")
@dataclass(frozen=True)
class PosteriorLife(Law):
    """The context of a row is its row of the design."""

    family: str
    design: Design
    reference: float
    points: Floats
    recurrent: bool
    """Average the hazard over the draws. Otherwise survival is averaged, which takes reaching an
    age as evidence of a long life; a repaired system reaches every age."""

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return self.design(inputs)

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        total = np.empty(len(context))
        precision = np.exp(-self.points[:, -1].clip(-300, 300))
        for chunk in chunks(len(context), 2**16 // len(self.points)):
            location = context[chunk] @ self.points[:, :-1].T
            before, after = (
                log_survival(
                    self.family,
                    (position(self.family, age[chunk, None] / self.reference) - location)
                    * precision,
                )
                for age in (start, stop)
            )
            total[chunk] = self._average(before) - self._average(after)
        return np.maximum(total, 0)

    def _average(self, logs: Floats) -> Floats:
        if self.recurrent:
            return logs.mean(axis=1)
        return -mixed_hazard(-logs)


@stored("steady-rate")
@dataclass(frozen=True)
class SteadyRate(Law):
    """A hazard that does not age. The context of a row is its rate."""

    reads_strata: ClassVar[bool] = False

    rate: float

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.full((len(inputs), 1), self.rate)

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        return context[:, 0] * (stop - start)

    def risk(self, context: Floats, age: Floats) -> Floats:
        return context[:, 0]


@stored("logistic-rate")
@dataclass(frozen=True)
class LogisticRate(SteadyRate):
    """The hazard that gives the posterior mean probability over one step, `1 / rate` long."""

    design: Design
    points: Floats

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        design = self.design(inputs)
        hazard = np.empty((len(inputs), 1))
        for chunk in chunks(len(design), 2**16 // len(self.points)):
            hazard[chunk, 0] = mixed_hazard(np.logaddexp(0, design[chunk] @ self.points.T))
        return hazard * self.rate


@stored("poisson-rate")
@dataclass(frozen=True)
class PoissonRate(LogisticRate):
    """The posterior mean of `rate` times exp(terms)."""

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        design = self.design(inputs)
        hazard = np.empty((len(inputs), 1))
        for chunk in chunks(len(design), 2**16 // len(self.points)):
            hazard[chunk] = wide_exp(design[chunk] @ self.points.T).mean(axis=1, keepdims=True)
        return hazard * self.rate
