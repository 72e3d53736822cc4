"""When decisions are taken, and what their outcomes cost."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from survnet.errors import SurvnetError
from survnet.settings import positive
from survnet.storage import stored
from survnet.tables.cells.dates import SECONDS, in_plural


def _checked_costs(name: str, costs: object) -> object:
    if isinstance(costs, Mapping):
        return {str(key): positive(f"{name}[{key!r}]", cost) for key, cost in costs.items()}
    if not isinstance(costs, str | None):
        raise SurvnetError(
            f"{name} must be a column's name, or a dict of costs, not {costs!r:.60}."
        )
    return costs


@stored("terms")
@dataclass(frozen=True)
class Terms:
    """When decisions are taken and what their outcomes cost.

    Args:
        interval: Decisions fall on the multiples of this age.
        lead_time: From a decision until its action is done.
        preventive_cost: Of a planned action; for a machine that is repaired, of an overhaul.
        corrective_cost: Of a failure, all told. Under repair it may be the smaller of the two.
        preventive_by: Costs that differ: the column that has each asset's, or a dict by component.
        corrective_by: The same for failures, or a dict by failure mode.
        capacity: At most this many planned jobs are ordered at a decision.
        budget: They cost at most this much.
        shutdown_every: Planned work is done only this often; on the calendar for a dated fleet.
        discount_rate: Continuous, per year, such as 0.04. Costs are then equivalent yearly ones.
    """

    interval: float
    lead_time: float = 0.0
    preventive_cost: float = 1.0
    corrective_cost: float = 10.0
    preventive_by: str | Mapping[str, float] | None = None
    corrective_by: str | Mapping[str, float] | None = None
    capacity: float | None = None
    budget: float | None = None
    shutdown_every: float | None = None
    discount_rate: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name.endswith("_by"):
                object.__setattr__(self, name, _checked_costs(name, value))
            elif value is not None or name not in ("capacity", "budget", "shutdown_every"):
                object.__setattr__(
                    self,
                    name,
                    positive(name, value, or_zero=name in ("lead_time", "discount_rate")),
                )
        if self.discount_rate >= 1:
            raise SurvnetError(
                f"discount_rate is a share per year. For 4%, give 0.04, not {self.discount_rate:g}."
            )

    def discount_per(self, time_unit: str) -> float:
        if not self.discount_rate:
            return 0.0
        if (unit := in_plural(time_unit)) not in SECONDS:
            raise SurvnetError(
                f"discount_rate is per year, but the ages are in {time_unit}. Name their unit of "
                "the calendar with time_unit (--time-unit), such as years."
            )
        return self.discount_rate * SECONDS[unit] / SECONDS["years"]

    def for_component(self, name: str, components: Collection[str]) -> "Terms":
        """With that component's costs as the plain ones. The capacity is the whole plant's."""
        changes: dict[str, Any] = {"capacity": None, "budget": None}
        for kind in ("preventive", "corrective"):
            if isinstance(by := getattr(self, f"{kind}_by"), Mapping):
                changes[f"{kind}_cost"] = by.get(name, getattr(self, f"{kind}_cost"))
                changes[f"{kind}_by"] = {
                    key: by[key] for key in by if key not in components
                } or None
        return replace(self, **changes)

    def with_failures_dearer(self, factor: float) -> "Terms":
        by = self.corrective_by
        if isinstance(by, Mapping):
            by = {name: cost * factor for name, cost in by.items()}
        return replace(self, corrective_cost=self.corrective_cost * factor, corrective_by=by)

    @property
    def renewing(self) -> float:
        """The share of failures after which the unit is new."""
        return 1.0

    def where_renewing(self, share: float) -> "Terms":
        own = {each.name: getattr(self, each.name) for each in fields(Terms)}
        return Terms(**own) if share == 1 else RepairTerms(**own, renewing_share=share)

    @property
    def is_of_overhauls(self) -> bool:
        return self.renewing < 0.5

    @property
    def at_stake(self) -> float:
        """What a failure costs, less the planned job that it makes needless."""
        return self.corrective_cost - self.renewing * self.preventive_cost

    @property
    def cost_columns(self) -> list[str]:
        return [by for by in (self.preventive_by, self.corrective_by) if isinstance(by, str)]

    @property
    def has_equal_costs(self) -> bool:
        return not (self.preventive_by or self.corrective_by)

    @property
    def counts_in_jobs(self) -> bool:
        """Whether every cost is a multiple of one planned job's."""
        return self.preventive_cost == 1 and not self.preventive_by

    @property
    def is_limited(self) -> bool:
        return self.capacity is not None or self.budget is not None

    @property
    def step(self) -> float:
        """From one chance to do planned work to the next."""
        return self.shutdown_every or self.interval

    @property
    def reach(self) -> float:
        """How long a unit must last if this decision passes it by."""
        return self.step + self.lead_time


@stored("repair-terms")
@dataclass(frozen=True)
class RepairTerms(Terms):
    """Of a fleet whose failures are repaired. A rule's age then runs from the last overhaul."""

    renewing_share: float = 1.0

    @property
    def renewing(self) -> float:
        return self.renewing_share
