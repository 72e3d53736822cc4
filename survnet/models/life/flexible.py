"""A life from age alone, for the lists and the demand of fleets that no Weibull describes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.flexible_life import EDGES, Ages, FlexibleFit
from survnet.models.contract.fitted import Law, strata_levels
from survnet.models.contract.model import Learnt, Model
from survnet.storage import stored


@stored("tabulated-life")
@dataclass(frozen=True)
class TabulatedLife(Law):
    """A context is the stratum."""

    ages: Floats
    cumulative: Floats
    """Both are (strata, points)."""

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        return strata[:, None].astype(float)

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        start, stop = np.broadcast_arrays(start, stop)
        hazard = np.zeros(len(stop))
        for stratum, table in enumerate(zip(self.ages, self.cumulative, strict=True)):
            own = np.broadcast_to(context[:, 0] == stratum, len(stop))
            hazard[own] = np.interp(stop[own], *table) - np.interp(start[own], *table)
        return hazard


def flexible_fit(fleet: Fleet) -> FlexibleFit:
    """With a class for each stratum."""
    spells = fleet.spells()[0]
    levels, strata = strata_levels(spells)
    ages = Ages(spells.start, spells.stop, spells.event, spells.weight)
    return FlexibleFit.of(ages, strata, len(levels) or 1, seed=0)


@dataclass(eq=False)
class FlexibleLife(Model):
    """A mean over Weibull, log-normal and bathtub lives, by how well each fits."""

    kind: ClassVar[str] = "flexible-life"
    weighs_counts: ClassVar[bool] = True

    def learn(self, fleet: Fleet) -> Learnt:
        fit = flexible_fit(fleet)
        lives = fit.lives
        ages = np.outer([life.unit for life in lives], np.append(EDGES, 1e9))
        cumulative = [life.hazard(own, rows=1)[0] for life, own in zip(lives, ages, strict=True)]
        return Pipeline(), TabulatedLife(ages, np.array(cumulative)), {"chances": fit.chances}

    def summary(self) -> pd.DataFrame:
        """The chance of each family, given the records."""
        return pd.Series(self.fitted_.statistics["chances"]).to_frame("estimate")
