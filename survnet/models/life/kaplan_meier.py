"""Kaplan and Meier's estimate, with late entry and counts."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import TIME_TOLERANCE, Floats
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.sampling import share_sampled
from survnet.hazard.baselines import BreslowBaseline
from survnet.hazard.network import Network
from survnet.hazard.product_limit import RiskTable
from survnet.models.contract.fitted import strata_levels
from survnet.models.contract.model import Learnt, Model
from survnet.models.contract.new_units import Limits, log_hazard_limits
from survnet.models.cox.proportional import ProportionalHazards, as_baseline, weibull_per_stratum
from survnet.notices import doubt, quietly
from survnet.storage import stored

_COLUMNS = ["time", "at_risk", "failures", "reliability", "se"]


@stored("product-limit")
@dataclass(frozen=True)
class ProductLimit(ProportionalHazards):
    @property
    def is_product_limit(self) -> bool:
        return True


def _report_thin_start(table: RiskTable, lives: Fleet) -> None:
    """Under late entry, a failure among the first few units pulls down the whole curve."""
    most_later = np.maximum.accumulate(table.at_risk[::-1])[::-1]
    thin = np.flatnonzero((table.failures > table.at_risk / 4) & (most_later > 3 * table.at_risk))
    if thin.size:
        time, at_risk = table.time[thin[-1]], table.at_risk[thin[-1]]
        later = lives.start[lives.start >= time].min(initial=lives.stop.max())
        doubt(
            "thin risk set",
            f"At the age of {time:g}, a failure in a risk set of only {at_risk:g} takes Kaplan "
            f"and Meier's curve down to {table.reliability[thin[-1]]:.2g}, before most units were "
            f"watched. For the curve given survival to {later:g}, leave out the time before that "
            "age; or fit a LifeDistribution.",
        )


@dataclass(eq=False)
class KaplanMeier(Model):
    """The share of units that last, with no assumed shape; one curve per stratum.

    Beyond the oldest age seen the records say nothing. Forecasts go on there as a Weibull fit does,
    and `curve` gives NaN.
    """

    kind: ClassVar[str] = "kaplan-meier"
    weighs_counts: ClassVar[bool] = True
    weighs_samples: ClassVar[bool] = True

    def learn(self, fleet: Fleet) -> Learnt:
        spells = fleet.spells()[0]
        levels, strata = strata_levels(spells)
        groups = [spells.take(strata == index) for index in range(len(levels))] or [spells]
        tables = [
            RiskTable.of(group.start, group.stop, group.event, group.weight) for group in groups
        ]
        widening = share_sampled(spells) ** -0.5
        for table, group in zip(tables, groups, strict=True):
            _report_thin_start(table, group)
        with quietly():
            tail = as_baseline(weibull_per_stratum(spells, np.zeros(len(spells))))
        baseline = BreslowBaseline(
            times=tuple(table.time for table in tables),
            log_cumulative=tuple(np.log(table.cumulative_hazard) for table in tables),
            oldest=np.array([group.stop.max() for group in groups]),
            tail=tail,
        )
        rows = [
            np.column_stack(
                [
                    table.time,
                    table.at_risk,
                    table.failures,
                    table.reliability,
                    table.log_error * widening,
                ]
            )
            for table in tables
        ]
        law = ProductLimit(Network.linear(np.zeros(0)), 0.0, baseline)
        return Pipeline(), law, {"tables": tuple(rows), "oldest": baseline.oldest}

    def _table(self, new: Fleet) -> Floats:
        """With a first row for the time before any failure."""
        rows = self.fitted_.statistics["tables"][self.fitted_.strata_of(new)[0]]
        return np.vstack([[0, 0, 0, 1, 0], rows])

    def known_until(self, new: Fleet) -> float:
        all_failed = self._table(new)[-1, 3] == 0
        return (
            np.inf
            if all_failed
            else self.fitted_.statistics["oldest"][self.fitted_.strata_of(new)[0]]
        )

    def curve_limits(self, new: Fleet, confidence: float) -> Limits:
        """Greenwood's variance, on the scale of log(-log R). A reliability of 0 has none."""
        times, _, _, reliability, log_error = self._table(new).T
        with np.errstate(divide="ignore", invalid="ignore"):
            hazard = -np.log(reliability)
            limits = log_hazard_limits(hazard, log_error / hazard, confidence)
        limits[:, reliability == 0] = np.nan
        return lambda ages: limits[
            :, np.searchsorted(times[1:], ages * (1 + TIME_TOLERANCE), "right")
        ]

    def summary(self) -> pd.DataFrame:
        """Per failure time: the units at risk and failed, and the reliability with its error."""
        parts = []
        for stratum, rows in zip(
            self.fitted_.strata or [None], self.fitted_.statistics["tables"], strict=True
        ):
            table = pd.DataFrame(rows, columns=_COLUMNS)
            table["se"] = (table["se"] * table["reliability"]).fillna(0)
            parts.append(table if stratum is None else table.assign(stratum=stratum))
        return pd.concat(parts, ignore_index=True)
