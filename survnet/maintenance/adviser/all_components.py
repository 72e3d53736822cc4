"""The advice on all components together, whose jobs share one workshop."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_study import Basis, Candidate
from survnet.maintenance.pricing.prices import UNKNOWN, Estimate
from survnet.maintenance.pricing.replaying import play, within_capacity
from survnet.maintenance.rules.terms import Terms

ALL = "all components"


@dataclass(frozen=True)
class AllComponents:
    components: dict[str, Candidates]
    terms: Terms

    def _cost(self, compared: dict[str, Candidate]) -> Floats:
        """Per asset, with its draws. Each component has the same draws of the same assets."""
        return np.sum([candidate.known_price.cost for candidate in compared.values()], axis=0)

    @cached_property
    def _advised(self) -> dict[str, Candidate]:
        return {name: candidates.winner for name, candidates in self.components.items()}

    @property
    def _is_replayed_together(self) -> bool:
        dated = all(
            candidates.study.fleet.born is not None for candidates in self.components.values()
        )
        return self.terms.is_limited and dated

    @cached_property
    def _advised_cost(self) -> Floats:
        cost = self._cost(self._advised)
        rules = {
            name: candidate.rule
            for name, candidate in self._advised.items()
            if candidate.rule and candidate.basis is not Basis.EXTRAPOLATION
        }
        if not rules or not self._is_replayed_together:
            return cost
        served = within_capacity(list(rules.values()), self.terms)
        for (name, rule), granted in zip(rules.items(), served, strict=True):
            study = self.components[name].study
            limited, free = (
                study.price(play(rule, study.position, got)) for got in (granted, None)
            )
            cost = cost + limited.cost - free.cost
        return cost

    @property
    def can_be_priced(self) -> bool:
        return all(own.study.today.can_be_priced for own in self.components.values())

    def _saving(self, cost: Floats, over: str) -> Estimate:
        if not self.can_be_priced:
            return UNKNOWN
        references = {
            name: candidates.study.current if over == "current" else candidates.best_by_age()
            for name, candidates in self.components.items()
        }
        return Estimate.of(1 - cost / self._cost(references))

    @property
    def present_cost(self) -> Floats:
        return self._cost(
            {name: candidates.study.current for name, candidates in self.components.items()}
        )

    @property
    def saved(self) -> Floats:
        """Draws of the cost rate that is saved, with each component's unseen failures."""
        free = [
            candidates.study.pricer.saved(
                candidates.winner.known_price, candidates.study.current.known_price
            )
            for candidates in self.components.values()
        ]
        return np.sum(free, axis=0) - (self._advised_cost - self._cost(self._advised))

    def findings(self) -> list[str]:
        if all(
            self._advised[name] is candidates.study.current
            for name, candidates in self.components.items()
        ):
            return ["Keep current practice for every component."]
        saving = self._saving(self._advised_cost, "current")
        text = (
            f"Over all components, the advice saves {saving.value:.0%} of the present cost (95% "
            f"interval {saving.low:.0%} to {saving.high:.0%})."
        )
        if not self._is_replayed_together:
            return [text]
        free = self._saving(self._cost(self._advised), "current")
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
