"""The plant as it is today, whatever the costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.hazard.flexible_life import FlexibleFit, LifeDraws
from survnet.hazard.rough_weibull import weibull_fit_by
from survnet.maintenance.adviser.plant.asset_types import AssetTypes, asset_types, tiers_of
from survnet.maintenance.adviser.plant.job_ages import BY_CHANCE
from survnet.maintenance.adviser.plant.practice import Evidence, Practice, current_practice
from survnet.maintenance.adviser.plant.time_scales import TimeScale, time_scales
from survnet.maintenance.pricing.positions import position_classes, position_risks
from survnet.maintenance.pricing.spans import Spans
from survnet.maintenance.rules.alarms import possible_alarms
from survnet.maintenance.rules.policies import AlarmLimit
from survnet.maintenance.rules.terms import Terms

# In log likelihood, what a less simple account of the lives must gain.
WORTH_A_TERM = 3.0


@dataclass(frozen=True)
class LifeLaws:
    scale: TimeScale
    group: Ints
    """Per life, its place among the `lives`. No group spans two types."""
    lives: list[LifeDraws]


def _fitted(spans: Spans, scale: TimeScale, group: Ints, kind: Ints, seed: int) -> LifeLaws:
    """All groups share a shape, unless each type clearly has its own."""
    ages = spans.ages(scale.pace)
    groups = int(group.max()) + 1
    shared = FlexibleFit.of(ages, group, groups, seed)
    lives = list(shared.lives)
    evidence = 0.0
    for of_type in (kind == own for own in np.unique(kind) if kind.any()):
        members, place = np.unique(group[of_type], return_inverse=True)
        fit = FlexibleFit.of(ages[of_type], place, len(members), seed + 1 + int(members[0]))
        evidence += fit.log_evidence
        for member, life in zip(members, fit.lives, strict=True):
            lives[member] = life
    is_apart = kind.any() and evidence > shared.log_evidence
    lives = lives if is_apart else shared.lives
    return LifeLaws(scale, group, spans.laws_under_repair(lives, group, scale.pace))


@dataclass(frozen=True)
class Plant:
    fleet: Fleet
    types: AssetTypes
    scales: list[TimeScale]
    alarms: list[AlarmLimit]
    practice: Practice
    usage: str | None
    seed: int

    @classmethod
    def of(
        cls, fleet: Fleet, terms: Terms, usage: str | None, seed: int, chance: float = BY_CHANCE
    ) -> Self:
        """A change of practice is believed if it has less than this `chance` of being noise."""
        lives = Lives(fleet)
        evidence = Evidence(
            lives, terms, asset_types(lives), time_scales(lives, usage), possible_alarms(fleet)
        )
        practice = current_practice(evidence, chance)
        return cls(fleet, evidence.types, evidence.scales, evidence.alarms, practice, usage, seed)

    @cached_property
    def _risks(self) -> tuple[Floats, Floats]:
        return position_risks(self.fleet)

    @cached_property
    def tiers(self) -> AssetTypes | None:
        """The assets by their own failure rates, if those differ and go by the calendar."""
        expected = self._risks[0]
        if not expected.any() or self.laws.scale.meter:
            return None
        return tiers_of(self.types, expected, self.practice.lives)

    @cached_property
    def position(self) -> Ints:
        """Per unit, its class."""
        kind = np.zeros(self.fleet.n_units, int)
        kind[self.practice.lives.unit] = self.types.of_life
        return position_classes(self.fleet, kind, self._risks[1])

    def spans(self, lives: Lives) -> Spans:
        ends = (lives.failed, lives.renewed)
        position = self.position[lives.unit]
        return Spans(lives.entry, lives.end, *ends, lives.weight, position, lives.repaired)

    @cached_property
    def by_calendar(self) -> LifeLaws:
        spans = self.spans(self.practice.unscheduled)
        return _fitted(spans, self.scales[0], spans.position, self.types.of_life, self.seed)

    @cached_property
    def laws(self) -> LifeLaws:
        """On the scale that explains the failures best (Duchesne and Lawless 2000)."""
        spans = self.spans(self.practice.unscheduled)
        kind = self.types.of_life

        def fit(scale: TimeScale) -> float:
            ages = spans.ages(scale.pace)
            by_calendar = np.log(scale.pace[spans.failed]).sum()
            return (
                weibull_fit_by(kind, ages.entry, ages.end, ages.failed)
                + by_calendar
                - WORTH_A_TERM * bool(scale.meter)
            )

        scale = (
            self.scales[-1] if self.usage or len(self.scales) == 1 else max(self.scales, key=fit)
        )
        return _fitted(spans, scale, kind, kind, self.seed) if scale.meter else self.by_calendar

    @cached_property
    def positions(self) -> Floats:
        """Per life, its share of the fleet's positions."""
        lives = self.practice.lives
        asset = self.fleet.groups[lives.unit]
        share = lives.weight / np.bincount(asset)[asset]
        return share / share.sum()

    @cached_property
    def covered(self) -> Floats:
        """Per type, the age that the records reach, on the scale of the `laws`."""
        ends = self.spans(self.practice.unscheduled).end * self.laws.scale.pace
        # A few overdue units show little of the ages beyond a schedule.
        few = 10 if self.practice.now.has_schedule else 1
        each = (np.sort(ends[self.types.of_life == own]) for own in range(self.types.count))
        return np.array([own[-min(few, len(own) // 4 + 1)] for own in each])
