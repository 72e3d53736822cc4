"""What rules cost on whole lives that are drawn from a model of wear."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.table.lives import Lives
from survnet.hazard.flexible_life import DRAWS
from survnet.maintenance.pricing.decisions import Decisions, Risks, Schedule
from survnet.maintenance.pricing.prices import Price
from survnet.maintenance.pricing.replaying import FAILURE, PREVENTIVE
from survnet.maintenance.rules.policies import Policy, reaches
from survnet.maintenance.rules.terms import Terms
from survnet.models.wear.simulation import DrawnLives
from survnet.notices import quietly

_LEVELS = 300
# Fewer failures than these are too rough to count, and the model's own chances stand in.
_COUNTABLE = 60


@dataclass(frozen=True)
class PathPricer:
    decisions: Decisions
    position: Ints
    variant: Ints
    real_units: int
    """The prices are as sure as the lives of so many would make them."""
    discount: float = 0.0

    @classmethod
    def of(
        cls,
        drawn: DrawnLives,
        terms: Terms,
        reading_step: float,
        real_units: int,
        decisions: int = 80_000,
    ) -> Self:
        fleet = drawn.read_every(reading_step, int(decisions * min(terms.step / reading_step, 1)))
        with quietly():
            walk = Decisions.through(
                Lives(fleet), terms, Schedule(np.zeros(fleet.n_units)), drawn.model
            )
        return cls(
            walk, drawn.position[: fleet.n_units], drawn.variant[: fleet.n_units], real_units
        )

    @cached_property
    def _passing(self) -> Floats:
        """Per decision, the chance of failing and the time that come of letting it pass."""
        walk = self.decisions
        gained = np.minimum(walk.terms.step, walk.lives.end[walk.life] - walk.lands)
        return np.array([-np.expm1(-cast(Risks, walk.risks).avoidable), gained])

    @cached_property
    def _at_first(self) -> Floats:
        """Per life, the same before any action can land."""
        end, reach = self.decisions.lives.end, self.decisions.terms.reach
        return np.array([end <= reach, np.minimum(end, reach)])

    def _peaks(self, risk: Floats) -> Floats:
        return pd.Series(risk).groupby(self.decisions.life).cummax().to_numpy()

    def _cost(self, failures: Floats, time: Floats, terms: Terms) -> Floats:
        """Of a life. All that is neither a failure nor discounted away ends in a job."""
        return terms.preventive_cost * (1 - self.discount * time) + terms.at_stake * failures

    def _discounted(self, chance_and_time: Floats, begins: Floats | float) -> Floats:
        return chance_and_time * np.exp(-self.discount * (begins + chance_and_time[1] / 2))

    def cheapest(self, untuned: Policy, terms: Terms) -> Policy | None:
        """With the level that costs least; None if no decision can act."""
        peaks = self._peaks(self.decisions.risk_for(untuned))
        if not (
            is_usable := np.isfinite(peaks) & ((peaks > 1e-7) | (not untuned.needs_model))
        ).any():
            return None
        levels = np.unique(
            np.quantile(peaks[is_usable], np.linspace(0, 1, _LEVELS), method="lower")
        )
        classes, size = self.position.max() + 1, len(levels) + 1
        cell = self.position[self.decisions.life] * size + np.searchsorted(levels, peaks, "right")
        failures, time = (
            (
                np.bincount(cell, later, classes * size).reshape(classes, -1).cumsum(axis=1).T
                + np.bincount(self.position, first)
            )
            / np.bincount(self.position)
            for later, first in zip(
                self._discounted(self._passing, self.decisions.lands),
                self._discounted(self._at_first, 0.0),
                strict=True,
            )
        )
        best = np.argmin((self._cost(failures, time, terms) / time).mean(axis=1)[:-1])
        level = float(levels[best])
        if untuned.by_age:
            return untuned.at_level(level)
        digits = (
            2
            if untuned.needs_model
            else 3 + max(int(np.log10(abs(level) / (np.ptp(levels) or 1) + 1e-9)), 0)
        )
        return untuned.at_level(float(f"{level:.{digits}g}"))

    def _acted(self, rules: list[Policy]) -> Flags:
        walk = self.decisions
        raised = np.zeros(len(walk.life))
        for rule in rules:
            raised += reaches(walk.risk_for(rule), walk.level_for(rule)[walk.life])
        return self._peaks(raised) > 0

    def lives(self, rules: list[Policy]) -> pd.DataFrame:
        """As `replay` would give them, with the `chance` of failing and the `warning` time."""
        walk, acted = self.decisions, self._acted(rules)
        count = len(walk.lives.end)
        chance, age = self._at_first + [
            np.bincount(walk.life, own * ~acted, count) for own in self._passing
        ]
        failed = np.bincount(walk.life, acted, count) == 0
        return pd.DataFrame(
            {
                "outcome": np.where(failed, FAILURE, PREVENTIVE).astype(object),
                "age": age,
                "chance": failed * 1.0 if failed.sum() >= _COUNTABLE else chance,
                "warning": np.where(failed, 0, walk.lives.end - age + walk.terms.lead_time),
                "counted_from": 0.0,
                "weight": 1.0,
            }
        )

    def price(self, rules: list[Policy], terms: Terms) -> Price:
        lives = self.lives(rules)
        length = lives["age"].to_numpy()
        each = {
            "chance": lives["chance"],
            "age": length,
            "failures": lives["chance"] * np.exp(-self.discount * length),
            "time": -np.expm1(-self.discount * length) / self.discount if self.discount else length,
        }
        table = pd.DataFrame(each).assign(
            cost=lambda own: self._cost(own["failures"], own["time"], terms)
        )
        chance, age, _, time, cost = table.groupby(self.position).transform("mean").to_numpy().T
        rates = cost / time
        # Each life's share in the error of the cost rate.
        influence = (table["cost"] - rates * table["time"]).to_numpy() / time / rates.mean()
        generator = np.random.default_rng(0)
        by_chance = (
            generator.standard_normal((DRAWS, len(lives)), np.float32)
            @ influence
            / np.sqrt(len(lives) * self.real_units)
        )
        by_bend = pd.Series(influence).groupby(self.variant).transform("mean").to_numpy()
        factors = np.exp(
            np.append(0, by_chance + by_bend[generator.integers(len(lives), size=DRAWS)])
        )
        failures, jobs = (
            np.mean(share / age) * factors for share in (chance, np.maximum(1 - chance, 0))
        )
        return Price(failures, jobs, rates.mean() * factors, 0.0, np.nan)
