"""Fitted intensities as hazards."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, bounded_exp, chunks
from survnet.features.design import Design
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.mixtures import mixed_hazard
from survnet.models.contract.fitted import Law
from survnet.repairable.intensities import INTENSITIES
from survnet.storage import stored
from survnet.tables.cells.columns import as_label


def expected_between(
    intensity: str, reference: float, points: Floats, start: Floats, stop: Floats
) -> Floats:
    """For `points` (..., 2) of level and form."""
    area = INTENSITIES[intensity].integral(start / reference, stop / reference, points[..., 1])
    with np.errstate(divide="ignore"):
        return bounded_exp(points[..., 0] + np.log(area))


@stored("poisson-process")
@dataclass(frozen=True)
class PoissonProcess(Law):
    """The context of a row is its level and form."""

    intensity: str
    reference: float
    design: Design
    coef: Floats
    form: float

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.column_stack([self.design(inputs) @ self.coef, np.full(len(inputs), self.form)])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        return expected_between(self.intensity, self.reference, context, start, stop)


@stored("process-per-system")
@dataclass(frozen=True)
class ProcessPerSystem(PoissonProcess):
    """Systems that it knows by name have their own point; others have the pooled one."""

    systems: tuple[str, ...]
    points: Floats

    def positions(self, fleet: Fleet) -> Ints:
        return pd.Index(self.systems).get_indexer(list(map(as_label, fleet.units)))

    def follow(self, fleet: Fleet, before: State) -> tuple[Floats, Floats, State]:
        points = np.vstack([self.points, [self.coef[0], self.form]])
        context = points[self.positions(fleet)[fleet.codes]]
        return context, context, {}


def normal_lattice(dimensions: int) -> tuple[Floats, Floats]:
    """Evenly spread points (any, 2) and their log weights under a standard normal."""
    if dimensions < 2:
        points = np.column_stack([np.linspace(-4.5, 4.5, 91), np.zeros(91)])
    else:  # a sunflower, which stays fine when seen from any side
        index = np.arange(256) + 0.5
        angle = index * np.pi * (3 - 5**0.5)
        points = (4.3 * np.sqrt(index / 256) * [np.cos(angle), np.sin(angle)]).T
    return points, -0.5 * np.square(points).sum(axis=1)


def _normalised(logs: Floats) -> Floats:
    weight = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weight / weight.sum(axis=1, keepdims=True)


@stored("process-mixture")
@dataclass(frozen=True)
class ProcessMixture(Law):
    """Each system is one of many `points`. A context is their weights, given its record so far."""

    takes_plans: ClassVar[bool] = False

    intensity: str
    reference: float
    points: Floats
    log_weights: Floats

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return np.broadcast_to(_normalised(self.log_weights[None]), (len(inputs), len(self.points)))

    def _expected(self, start: Floats, stop: Floats) -> Floats:
        return expected_between(
            self.intensity, self.reference, self.points, start[:, None], stop[:, None]
        )

    def follow(self, fleet: Fleet, before: State) -> tuple[Floats, Floats, State]:
        evidence = -np.minimum(self._expected(fleet.start, fleet.stop), 1e12)
        ages = fleet.stop[fleet.event, None] / self.reference
        level, form = self.points.T
        evidence[fleet.event] += level + INTENSITIES[self.intensity].log_curve(ages, form)
        carried = np.nan_to_num(before.get("evidence", np.zeros((1, len(level)))))
        evidence[fleet.first] += carried
        evidence = pd.DataFrame(evidence).groupby(fleet.codes, sort=False).cumsum().to_numpy()
        outlook = _normalised(self.log_weights + evidence)
        context = np.roll(outlook, 1, axis=0)
        context[fleet.first] = _normalised(self.log_weights + carried)
        return context, outlook, {"evidence": evidence[fleet.last]}

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        total = np.empty(len(context))
        for chunk in chunks(len(context), 256):
            total[chunk] = mixed_hazard(self._expected(start[chunk], stop[chunk]), context[chunk])
        return total
