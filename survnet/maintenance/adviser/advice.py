"""What the adviser found."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.adviser.all_components import AllComponents
from survnet.maintenance.adviser.backtest import Backtest, back_test
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Stance
from survnet.maintenance.rules.plan import Plan, Summary
from survnet.maintenance.rules.policies import Policy
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.worklist.actions import recommend, who_is_due
from survnet.models.contract.model import Model
from survnet.notices import Notice


@dataclass(frozen=True, repr=False, eq=False)
class Advice:
    """Print it for the advice in words."""

    stance: Stance
    """ "keep" current practice, "add" the rule on top of it, or "change" to the rule."""
    plan: Plan
    model: Model
    """Fitted on every unit, with the plan adopted."""
    model_name: str
    models: dict[str, Model]
    """Those that were compared, unfitted; for the component with the most failures."""
    hidden_readings: pd.DataFrame | None
    """For a rule on readings, its saving with the last ones before each failure hidden."""
    fleet: Fleet
    terms: Terms
    candidates: Candidates | AllComponents
    again: Callable[[Terms], "Advice"]
    """The advice at another cost of failure. It reuses this one's fits."""
    components: dict[str, "Advice"] = dataclasses.field(default_factory=dict)
    """The advice on each, for a fleet that has components."""
    notices: Sequence[Notice] = ()

    @property
    def policy(self) -> Policy:
        """The rule to follow. With "keep" it is the plant's own, as far as the records show one."""
        return self.plan.rule

    @property
    def summary(self) -> Summary:
        return cast(Summary, self.plan.summary)

    @property
    def field(self) -> Candidates | AllComponents:
        """The candidates, under the name that earlier programs know."""
        return self.candidates

    @property
    def findings(self) -> list[str]:
        """All of its sentences, in the order in which they are printed."""
        summary = self.summary
        if self.components:
            each = (f"{name}: {' '.join(own.findings)}" for name, own in self.components.items())
            return [*summary.saving, *each]
        return [
            *summary.what,
            *summary.books,
            *summary.workload,
            *summary.saving,
            *summary.doubts,
            *summary.notes,
        ]

    @cached_property
    def comparison(self) -> pd.DataFrame:
        """Every rule's price on held-out assets. The column `advised` marks the policy's row."""
        if isinstance(self.candidates, Candidates):
            return self.candidates.comparison()
        return self.candidates.comparison(
            {name: own.comparison for name, own in self.components.items()}
        )

    @property
    def books(self) -> pd.DataFrame:
        """The last period's `failures`, `jobs` and `cost`: as `logged`, and by our `account` of
        today's practice, with its 95% range from `low` to `high`."""
        if isinstance(self.candidates, Candidates):
            return self.candidates.study.books
        return pd.concat(
            {name: own.books for name, own in self.components.items()}, names=["component"]
        )

    @cached_property
    def actions(self) -> pd.DataFrame:
        """The fleet, ranked, as `recommend` gives it."""
        return recommend(self.model, self.fleet)

    @cached_property
    def dated_check(self) -> Backtest | None:
        if type(self.candidates) is Candidates:
            return back_test(self.candidates, self.model_name, self.model)
        return None

    @property
    def backtest(self) -> pd.DataFrame | None:
        """For a dated fleet: the model and the rule fitted on the past, and tried on the time
        after it, beside the split by asset. It is worked out when first asked for."""
        tables = {name: advice.backtest for name, advice in self.components.items()}
        if tables := {name: table for name, table in tables.items() if table is not None}:
            return pd.concat(tables, names=["component"])
        return self.dated_check and self.dated_check.table

    def __str__(self) -> str:
        return "\n".join([*self.findings, who_is_due(self.actions)])

    def __repr__(self) -> str:
        return f"Advice({self.stance}: {self.policy})"
