"""A Cox network whose readings' effects change with age: G(x, band of age)."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import ClassVar

import numpy as np

from survnet.arrays import Floats, Ints, weighted_quantile
from survnet.features.pipeline import Prepared
from survnet.features.scaling import Scaling
from survnet.fleet.table.cutting import cut_at, marks_passed
from survnet.hazard.likelihood import RiskSets
from survnet.models.contract.fitted import strata_levels
from survnet.models.cox.proportional import (
    AnyNetwork,
    Baseline,
    ProportionalHazards,
    as_baseline,
    complete_law,
    weibull_per_stratum,
)
from survnet.storage import stored

_MOST_BANDS = 5
_FAILURES_PER_BAND = 20
_AGE = "(age)"


def _band_values(edges: Floats) -> Floats:
    return np.linspace(-1.5, 1.5, len(edges) + 1)


@stored("ageing-hazards")
@dataclass(frozen=True, kw_only=True)
class AgeingHazards(ProportionalHazards):
    """The network's last input is the band. A context goes on with G in every band."""

    reads_age: ClassVar[bool] = True

    edges: Floats
    """Between the bands."""
    shifts: Floats
    """Taken off G in each band, since the partial likelihood leaves that level open."""

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        scores = [
            self.network(np.column_stack([inputs, np.full(len(inputs), value)]))[:, 0]
            for value in _band_values(self.edges)
        ]
        by_band = np.column_stack(scores) - self.shifts - self.centre
        now = by_band[np.arange(len(inputs)), marks_passed(self.edges, age)]
        return np.column_stack([now, strata, by_band])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        strata = context[:, 1].astype(int)
        total = np.zeros(len(context))
        for band, limits in enumerate(pairwise([0, *self.edges, np.inf])):
            within = np.clip(start, *limits), np.clip(stop, *limits)
            total += self.baseline.hazard(context[:, 2 + band], strata, *within)
        return total

    def risk(self, context: Floats, age: Floats) -> Floats:
        return context[np.arange(len(context)), 2 + np.searchsorted(self.edges, age)]

    @property
    def turning_ages(self) -> Floats:
        return self.edges


@dataclass(frozen=True)
class AgeBands:
    """The training rows, cut into bands of age that share the failures evenly."""

    edges: Floats
    prepared: Prepared
    """Its columns hold the band too."""
    scaling: Scaling

    @classmethod
    def of(cls, prepared: Prepared) -> "AgeBands":
        pipeline, fleet, columns = prepared
        count = int(np.clip(fleet.n_failures // _FAILURES_PER_BAND, 2, _MOST_BANDS))
        ages = fleet.stop[fleet.event]
        weight = fleet.weight[fleet.event]
        edges = np.unique([weighted_quantile(ages, weight, n / count) for n in range(1, count)])
        fleet, row = cut_at(fleet, edges, fleet.start)
        columns = {name: values[row] for name, values in columns.items()}
        columns[_AGE] = _band_values(edges)[marks_passed(edges, fleet.start)]
        scaling = replace(
            pipeline.scaling,
            names=(*pipeline.scaling.names, _AGE),
            centre=np.append(pipeline.scaling.centre, 0),
            factor=np.append(pipeline.scaling.factor, 1),
        )
        return cls(edges, Prepared(pipeline, fleet, columns), scaling)

    def law(
        self, network: AnyNetwork, scores: Floats, sets: RiskSets, baseline: Baseline
    ) -> tuple[AgeingHazards, Floats]:
        """With the scores as shifted, so that each band expects the failures that it had."""
        fleet = self.prepared.fleet
        band = marks_passed(self.edges, fleet.start)
        count = len(self.edges) + 1
        time = np.maximum(np.bincount(band, fleet.exposure, count), 1e-300)
        shifts = np.bincount(band, fleet.exposure * scores, count) / time
        log_risk = scores - shifts[band]
        weibull = as_baseline(weibull_per_stratum(fleet, log_risk, report=False))
        hazard = weibull.hazard(log_risk, strata_levels(fleet)[1], fleet.start, fleet.stop)
        expected = np.bincount(band, fleet.weight * hazard, count)
        observed = np.bincount(band, fleet.weight * fleet.event, count)
        shifts += np.log((expected + 0.5) / (observed + 0.5))
        scores = scores - shifts[band]
        plain = complete_law(network, scores, fleet, sets, baseline)
        return AgeingHazards(**vars(plain), edges=self.edges, shifts=shifts), scores
