"""The advice on all components together, whose jobs share one workshop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.maintenance.choosing import Field
from survnet.maintenance.contest import Basis, Rival
from survnet.maintenance.policies import Terms
from survnet.maintenance.pricing import Estimate
from survnet.maintenance.replaying import play, within_capacity

ALL = "all components"


@dataclass(frozen=True)
class WholePlant:
    fields: dict[str, Field]
    terms: Terms

    def _cost(self, rivals: dict[str, Rival]) -> Floats:
        """Per asset, with its draws. Each component has the same draws of the same assets."""
        return np.sum([rival.known_price.cost for rival in rivals.values()], axis=0)

    @cached_property
    def _winners(self) -> dict[str, Rival]:
        return {name: field.winner for name, field in self.fields.items()}

    @property
    def _is_replayed_together(self) -> bool:
        dated = all(field.contest.fleet.born is not None for field in self.fields.values())
        return self.terms.is_limited and dated

    @cached_property
    def _advised_cost(self) -> Floats:
        cost = self._cost(self._winners)
        rules = {
            name: rival.rule
            for name, rival in self._winners.items()
            if rival.rule and rival.basis is not Basis.EXTRAPOLATION
        }
        if not rules or not self._is_replayed_together:
            return cost
        served = within_capacity(list(rules.values()), self.terms)
        for (name, rule), granted in zip(rules.items(), served, strict=True):
            contest = self.fields[name].contest
            limited, free = (
                contest.price(play(rule, contest.position, got)) for got in (granted, None)
            )
            cost = cost + limited.cost - free.cost
        return cost

    def _saving(self, cost: Floats, over: str) -> Estimate:
        references = {
            name: field.contest.current if over == "current" else field.best_by_age()
            for name, field in self.fields.items()
        }
        return Estimate.of(1 - cost / self._cost(references))

    @property
    def present_cost(self) -> Floats:
        return self._cost({name: field.contest.current for name, field in self.fields.items()})

    @property
    def saved(self) -> Floats:
        """Draws of the cost rate that is saved, with each component's unseen failures."""
        free = [
            field.contest.pricer.saved(field.winner.known_price, field.contest.current.known_price)
            for field in self.fields.values()
        ]
        return np.sum(free, axis=0) - (self._advised_cost - self._cost(self._winners))

    def findings(self) -> list[str]:
        if all(self._winners[name] is field.contest.current for name, field in self.fields.items()):
            return ["Keep current practice for every component."]
        saving = self._saving(self._advised_cost, "current")
        text = (
            f"Over all components, the advice saves {saving.value:.0%} of the present cost (95% "
            f"interval {saving.low:.0%} to {saving.high:.0%})."
        )
        if not self._is_replayed_together:
            return [text]
        free = self._saving(self._cost(self._winners), "current")
        return [text, f"That is within the capacity. With no limit, it is {free.value:.0%}."]

    def comparison(self, tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
        """The components' rows, below one for the advice on them all."""
        cost = self._advised_cost
        total = {
            **Estimate.of(cost).named("cost_rate"),
            **self._saving(cost, "age").named("saving"),
            **self._saving(cost, "current").named("saving_over_current"),
            "rule": "",
            "basis": "",
            "advised": True,
        }
        labelled = [table.set_axis(f"{name}: " + table.index) for name, table in tables.items()]
        table = pd.concat([pd.DataFrame([total], [ALL]), *labelled])
        return table[labelled[0].columns].rename_axis("policy")
