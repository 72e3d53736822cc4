"""The advice as one object. What was priced is what is saved, listed, forecast and drawn."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.delay import Delay
from survnet.maintenance.rules.policies import (
    AgeByType,
    AlarmLimit,
    PerComponent,
    Policy,
    UsageLimit,
)
from survnet.maintenance.rules.terms import Terms
from survnet.settings import positive
from survnet.storage import stored


@stored("summary")
@dataclass(frozen=True)
class Summary:
    """The advice in the few sentences that open a page."""

    what: tuple[str, ...]
    """The rule; one for each component."""
    saving: tuple[str, ...]
    """In money and as a share, with how sure that is."""
    workload: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """What could overturn it."""
    notes: tuple[str, ...] = ()
    """Assumptions, and checks that it has passed."""
    books: tuple[str, ...] = ()
    """What the plant has lately logged, beside our account; and what has changed."""

    def __post_init__(self) -> None:
        for name, texts in vars(self).items():
            object.__setattr__(self, name, tuple(filter(None, map(str, texts))))


@stored("life-table")
@dataclass(frozen=True)
class LifeTable:
    """How lives end by age alone, as rates within bands of age. The last band's rates go on."""

    edges: tuple[float, ...]
    failures: tuple[float, ...]
    jobs: tuple[float, ...]
    evidence: float
    """The failures that it was learnt from."""
    modes: dict[str, float] = field(default_factory=dict)
    """Their shares of those failures. A rule may catch one mode and miss another."""

    def __post_init__(self) -> None:
        for name in ("edges", "failures", "jobs"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))

    def hazards(self, ages: Floats) -> tuple[Floats, Floats]:
        """Of failures and of jobs, up to these ages."""
        edges = np.array(self.edges)
        band = np.searchsorted(edges, ages, "right") - 1

        def so_far(rates: Floats) -> Floats:
            at_edges = np.append(0, np.cumsum(rates[:-1] * np.diff(edges)))
            return at_edges[band] + rates[band] * (ages - edges[band])

        return so_far(np.array(self.failures)), so_far(np.array(self.jobs))


@stored("alternative")
@dataclass(frozen=True)
class Alternative:
    """The advice at another cost of failure."""

    factor: float
    label: str
    summary: Summary
    plan: "Plan | None"
    """None if it rests on another model than the saved one."""


@stored("plan")
@dataclass(frozen=True)
class Plan:
    rule: Policy
    terms: Terms
    practice: tuple[Policy, ...] = ()
    """The plant's own rules that go on beside it."""
    delay: Delay | None = None
    skips_spin_downs: bool = False
    """It was priced without the readings of machines that were already stopping."""
    cost_rate: float | None = None
    """As priced, per position and unit of time."""
    life_table: LifeTable | None = None
    """Under the rule. No model foresees when a rule on readings will act."""
    summary: Summary | None = None
    currency: str | None = None
    parts: dict[str, "Plan"] = field(default_factory=dict)
    """By component. They share the capacity of `terms`."""
    alternatives: tuple[Alternative, ...] = ()

    def __post_init__(self) -> None:
        kinds: dict[type, Iterable[object]] = {
            Policy: self.rules,
            Plan: self.parts.values(),
            Alternative: self.alternatives,
            Terms: [self.terms],
        }
        optional = {
            Delay: self.delay,
            LifeTable: self.life_table,
            Summary: self.summary,
            str: self.currency,
        }
        kinds |= {kind: [value] for kind, value in optional.items() if value is not None}
        for kind, values in kinds.items():
            if not all(isinstance(value, kind) for value in values):
                raise SurvnetError(f"The plan has something else in place of a {kind.__name__}.")
        for rule in () if self.parts else self.rules:
            rule.level()
        if self.cost_rate is not None:
            positive("cost_rate", self.cost_rate, or_zero=True)

    @classmethod
    def of_parts(cls, parts: dict[str, "Plan"], terms: Terms) -> Self:
        rule = PerComponent({name: part.rule for name, part in parts.items()})
        return cls(rule, terms, parts=parts)

    @property
    def rules(self) -> list[Policy]:
        """A unit is due under any of them."""
        return [self.rule, *self.practice]

    @property
    def columns(self) -> list[str]:
        """Those that new data must have for it."""
        watched = [str(rule.reading) for rule in self.rules if isinstance(rule, AlarmLimit)]
        watched += [rule.meter for rule in self.rules if isinstance(rule, UsageLimit)]
        watched += [
            rule.column for rule in self.rules if isinstance(rule, AgeByType) and rule.column
        ]
        of_parts = [name for part in self.parts.values() for name in part.columns]
        return [*watched, *self.terms.cost_columns, *of_parts]

    def seen(self, fleet: Fleet) -> Fleet:
        """With the readings as this plan may know them."""
        return fleet if self.delay is None else self.delay.applied(fleet)

    def within(self, capacity: float | None, budget: float | None) -> Self:
        """Under this period's limits, at every cost of failure."""
        others = tuple(
            replace(other, plan=other.plan and other.plan.within(capacity, budget))
            for other in self.alternatives
        )
        terms = replace(self.terms, capacity=capacity, budget=budget)
        return replace(self, terms=terms, alternatives=others)
