"""The influence diagram over an inspection network: continue, repair or replace.

It is solved exactly, by backward induction over every history of actions and inspections.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Gt, Lt

from survnet.arrays import Floats, chunks
from survnet.errors import SurvnetError, suggestion
from survnet.monitoring.network import Inspection, InspectionNetwork
from survnet.settings import Count, NonNegative, Probability, check_settings

ACTIONS = ("continue", "repair", "replace")
# Multiplications; about a minute's work.
MOST_WORK = 2e11
Inflation = Annotated[float, Gt(-1), Lt(10)]


@dataclass(frozen=True, kw_only=True)
class InfluenceDiagram:
    """Each period: perhaps an inspection, then an action, then the variable moves on.

    A failure is paid for if the variable is then beyond a limit. Utility is minus the cost.

    Args:
        network: How the variable moves and is seen.
        periods: How many decisions there are.
        failure_cost: Of ending a period beyond a limit.
        replace_cost: A replacement returns to the set point, with a newly drawn drift.
        repair_cost: A repair keeps the unit's drift.
        repair_cost_per_deviation: Added per unit of the true distance from the set point.
        repair_effect: The share of that distance that a repair removes.
        failure_inflation: Per period, as are the next two (Eqs. 5.12-5.14).
        replace_inflation: See `failure_inflation`.
        repair_inflation: See `failure_inflation`.
    """

    network: InspectionNetwork
    periods: Annotated[Count, Lt(200)] = 4
    failure_cost: NonNegative
    replace_cost: NonNegative
    repair_cost: NonNegative
    repair_cost_per_deviation: NonNegative = 0.0
    repair_effect: Probability = 0.7
    failure_inflation: Inflation = 0.0
    replace_inflation: Inflation = 0.0
    repair_inflation: Inflation = 0.0

    def __post_init__(self) -> None:
        check_settings(self)

    @cached_property
    def effects(self) -> Floats:
        """(action, from, to): what each does to the hidden state at once."""
        net = self.network
        repaired = net.binned(net.points - self.repair_effect * (net.points - net.set_point), 0)
        new = np.kron(net.binned(np.array([net.set_point]), 0), net.drifts[1])
        replaced = np.kron(np.tile(new, (len(new), 1)), np.eye(net.shape[2]))
        return np.array(
            [np.eye(net.size), np.kron(repaired, np.eye(net.size // net.states)), replaced]
        )

    @cached_property
    def _moves_by_season(self) -> list[Floats]:
        return [self.effects @ transition for transition in self.network.transitions]

    def moves(self, period: int) -> Floats:
        """(action, from, to): from the action of this period to the next one's inspection."""
        return self._moves_by_season[period % len(self._moves_by_season)]

    def action_costs(self, period: int) -> Floats:
        """(action, hidden state), in the period counted from 1."""
        net = self.network
        repair = self.repair_cost + self.repair_cost_per_deviation * net.over_joint(net.deviation)
        replace = np.full(net.size, self.replace_cost * (1 + self.replace_inflation) ** period)
        return np.array([0 * repair, repair * (1 + self.repair_inflation) ** period, replace])

    def _utilities(self, period: int) -> Floats:
        failure = self.failure_cost * (1 + self.failure_inflation) ** period
        return -self.action_costs(period) - failure * self.moves(period) @ self.network.failure

    def _values(self, beliefs: Floats, period: int, planned: Sequence[bool]) -> Floats:
        """(histories, action). Beliefs are left unnormalised, so values carry their own chance."""
        values = beliefs @ self._utilities(period).T
        net = self.network
        if period == self.periods:
            return values
        results = net.observation.T if planned[period] else np.ones((1, net.size))
        for chunk in chunks(len(beliefs), 2**20 // (results.size * len(ACTIONS)) + 1):
            later = (beliefs[chunk] @ self.moves(period))[:, :, None] * results
            best = self._values(later.reshape(-1, net.size), period + 1, planned).max(axis=1)
            values[chunk] += best.reshape(later.shape[:3]).sum(axis=2).T
        return values

    def _planned(self, planned: Sequence[bool] | None, period: int) -> Sequence[bool]:
        planned = [True] * self.periods if planned is None else list(planned)
        if len(planned) != self.periods or not 1 <= period <= self.periods:
            raise SurvnetError(
                f"The diagram has {self.periods} periods. Give up to one inspection for each, at "
                "least the first, and one flag for each in planned."
            )
        histories = 1
        work = 0
        size = self.network.size
        for inspect in planned[period:]:
            work += histories * len(ACTIONS) * size**2
            histories *= len(ACTIONS) * (self.network.states + 1 if inspect else 1)
            work += histories * 50 * size
        if work > MOST_WORK:
            raise SurvnetError(
                f"The diagram is too large to solve: about 1e{len(str(histories)) - 1} histories "
                f"of {size:,} states each. Use fewer periods, inspections or states."
            )
        return planned

    def _belief(self, inspections: Sequence[Inspection], actions: Sequence[str]) -> Floats:
        if len(actions) != len(inspections) - 1:
            raise SurvnetError("Give the action taken after each inspection but the last.")
        belief = self.network.initial
        for period, action in enumerate(["continue", *actions]):
            if action not in ACTIONS:
                raise SurvnetError(f"There is no action {action!r}. {suggestion(action, ACTIONS)}")
            moved = belief @ self.moves(period)[ACTIONS.index(action)]
            belief = self.network.inspected(moved, inspections[period])
        return belief

    def expected_utilities(
        self,
        inspections: Sequence[Inspection],
        actions: Sequence[str] = (),
        *,
        planned: Sequence[bool] | None = None,
    ) -> pd.Series:
        """Of each action now, from here to the end, if the best actions follow.

        Args:
            inspections: The results so far, this period's last.
            actions: Those taken in the earlier periods.
            planned: For every period, whether it has an inspection. Default: all do.
        """
        planned = self._planned(planned, len(inspections))
        belief = self._belief(inspections, actions)
        return pd.Series(self._values(belief[None], len(inspections), planned)[0], list(ACTIONS))

    def value(self, planned: Sequence[bool] | None = None) -> float:
        """The expected utility of the best plan, before the first inspection."""
        planned = self._planned(planned, 1)
        net = self.network
        results = net.observation.T if planned[0] else np.ones((1, net.size))
        beliefs = net.initial @ net.transition(1) * results
        return float(self._values(beliefs, 1, planned).max(axis=1).sum())

    def plan(
        self, inspections: Sequence[Inspection], *, planned: Sequence[bool] | None = None
    ) -> pd.DataFrame:
        """Per period, the expected utilities and the best `action`, the earlier ones taken as best.

        By default a period is planned to have an inspection unless `inspections` has None for it.
        """
        if planned is None:
            rest = [True] * (self.periods - len(inspections))
            planned = [inspection is not None for inspection in inspections] + rest
        rows = []
        actions = list[str]()
        for period in range(1, max(len(inspections), 1) + 1):
            seen = inspections[:period]
            utilities = self.expected_utilities(seen, actions, planned=planned)
            chance = self._belief(seen, actions) @ self.network.failure
            actions.append(utilities.idxmax())
            rows.append({"failure_probability": chance, **utilities, "action": actions[-1]})
        table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="period"))
        table.insert(
            0,
            "inspection",
            ["" if inspection is None else str(inspection) for inspection in inspections],
        )
        return table
