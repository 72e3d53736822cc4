"""What a job and a failure cost, where that differs by asset, component or failure mode."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints
from survnet.errors import SurvnetError, suggestion
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_mode import OTHER, CompetingModes, mode_counts
from survnet.models.contract.fitted import Fitted, Law
from survnet.tables.cells.columns import match_name

_FEWEST_PRICES = 3


@dataclass(frozen=True)
class Costs:
    """Per unit, life or decision."""

    planned: Floats
    failure: Floats

    def __getitem__(self, rows: Ints) -> "Costs":
        return Costs(self.planned[rows], self.failure[rows])


def _per_unit(fleet: Fleet, by: Any, usual: float) -> Floats:
    if isinstance(by, Mapping) and fleet.component_names and fleet.strata is not None:
        return (
            pd.Series(fleet.strata[fleet.last]).astype(object).map(by).fillna(usual).to_numpy(float)
        )
    if not isinstance(by, str):
        return np.full(fleet.n_units, usual)
    columns = fleet.covariates | fleet.set_aside
    values = columns[match_name(by, list(columns), "column of costs")]
    if isinstance(values, pd.Categorical) or (values <= 0).any():
        raise SurvnetError(f"Column {by!r} must hold costs, as numbers above 0. Correct it.")
    return pd.Series(values).groupby(fleet.codes).last().fillna(usual).to_numpy()


def unit_costs(fleet: Fleet, terms: Terms) -> Costs:
    """A blank takes the terms' own cost."""
    return Costs(
        _per_unit(fleet, terms.preventive_by, terms.preventive_cost),
        _per_unit(fleet, terms.corrective_by, terms.corrective_cost),
    )


def life_costs(lives: Lives, terms: Terms) -> Costs:
    """A failure costs what its mode does."""
    costs = unit_costs(lives.fleet, terms)[lives.unit]
    modes = lives.fleet.mode
    if modes is None or not isinstance(terms.corrective_by, Mapping):
        return costs
    by_mode = pd.Series(modes[lives.last]).astype(object).map(terms.corrective_by).to_numpy(float)
    return Costs(costs.planned, np.where(np.isnan(by_mode), costs.failure, by_mode))


def mode_costs(law: Law, terms: Terms) -> Floats:
    """Of each mode that the law tells apart. Pooled modes cost their mean."""
    costs = cast(Mapping[str, float], terms.corrective_by)
    pooled = law.pooled if isinstance(law, CompetingModes) else ()
    members = (pooled if mode == OTHER and pooled else [mode] for mode in law.parts)
    return np.array(
        [np.mean([costs.get(mode, terms.corrective_cost) for mode in own]) for own in members]
    )


def with_mode_costs(terms: Terms, fleet: Fleet, fitted: Fitted) -> Terms:
    """For a model that knows no modes, a failure costs the mean over those of the records."""
    counts = mode_counts(fleet)
    if fitted.law.parts or not isinstance(terms.corrective_by, Mapping) or counts.empty:
        return terms
    costs = [terms.corrective_by.get(mode, terms.corrective_cost) for mode in counts.index]
    return replace(terms, corrective_cost=np.average(costs, weights=counts))


def with_likely_modes(costs: Costs, law: Law, outlook: Floats, age: Floats, terms: Terms) -> Costs:
    """A coming failure costs the mean over its modes, by their present hazards."""
    by_mode = law.by_mode(outlook, age) if isinstance(terms.corrective_by, Mapping) else {}
    if not by_mode:
        return costs
    hazards = np.array([hazard(np.full(len(age), terms.reach)) for hazard in by_mode.values()])
    hazards = np.clip(hazards, 1e-300, 1e100)
    return Costs(costs.planned, mode_costs(law, terms) @ hazards / hazards.sum(axis=0))


def _refuse_strangers(terms: Terms, fleet: Fleet) -> None:
    for option in ("preventive_by", "corrective_by"):
        known = list(fleet.component_names)
        if option == "corrective_by":
            known += list(mode_counts(fleet).index)
        by = getattr(terms, option)
        for name in by if isinstance(by, Mapping) else ():
            if name not in known:
                raise SurvnetError(
                    f"{option} names {name!r}, which is no component or mode that the records "
                    f"have. {suggestion(name, known)}"
                )


def for_component(terms: Terms, fleet: Fleet, name: str) -> Terms:
    """It keeps the costs of the modes in which that component fails."""
    _refuse_strangers(terms, fleet)
    modes = mode_counts(fleet.of_component(name)).index
    others = [*fleet.component_names, *mode_counts(fleet).index.difference(modes)]
    return terms.for_component(name, [other for other in others if other not in modes])


def settled(terms: Terms, fleet: Fleet) -> Terms:
    """With the plain costs as this fleet's means, and a cost for each of its modes."""
    terms = terms.where_renewing(Lives(fleet).renewing)
    if terms.preventive_by is None and terms.corrective_by is None:
        return terms
    _refuse_strangers(terms, fleet)
    costs = unit_costs(fleet, terms)
    changes: dict[str, Any] = {
        "preventive_cost": costs.planned.mean(),
        "corrective_cost": costs.failure.mean(),
    }
    if isinstance(terms.corrective_by, Mapping) and len(counts := mode_counts(fleet)):
        by_mode = {
            mode: terms.corrective_by.get(mode, terms.corrective_cost) for mode in counts.index
        }
        changes["corrective_by"] = by_mode
        changes["corrective_cost"] = np.average(list(by_mode.values()), weights=counts)
    return replace(terms, **changes)


def without_cost_columns(fleet: Fleet, terms: Terms) -> Fleet:
    """They are set aside, where only pricing finds them."""
    columns = fleet.covariates | fleet.set_aside
    named = [match_name(by, list(columns), "column of costs") for by in terms.cost_columns]
    kept = {name: values for name, values in fleet.covariates.items() if name not in named}
    aside = {name: columns[name] for name in named}
    return replace(fleet, covariates=kept, set_aside=aside) if named else fleet


def costs_from_prices(fleet: Fleet) -> dict[str, Any]:
    """The means of the records' prices, where there are three, as arguments of `Terms`.

    A price seldom includes the lost production, so it may well understate a failure.
    """
    if fleet.price is None:
        return {}
    renewed = np.zeros(len(fleet), bool)
    renewed[fleet.last] = fleet.endings == Ending.RENEWAL
    components = fleet.strata if fleet.component_names else None
    found: dict[str, Any] = {}
    kinds = (
        ("preventive", renewed, components),
        ("corrective", fleet.event, fleet.mode if components is None else components),
    )
    for kind, rows, groups in kinds:
        priced = rows & (fleet.price > 0)
        prices = pd.Series(fleet.price[priced])
        if len(prices) >= _FEWEST_PRICES:
            found[f"{kind}_cost"] = float(f"{prices.mean():.3g}")
            if groups is not None:
                by_group = prices.groupby(np.asarray(groups[priced]))
                means = by_group.mean()[by_group.size() >= _FEWEST_PRICES]
                found[f"{kind}_by"] = {name: float(f"{mean:.3g}") for name, mean in means.items()}
    return found


def cost_avoided(hazard: Floats, costs: Costs, terms: Terms, cost_rate: float) -> Floats:
    """By acting now and not at the next decision:

    chance of failing meanwhile x (failure cost - planned cost) - long-run cost rate x time lost.

    A position's cost rate is taken to follow the cost of its jobs. A failure that is repaired
    saves no planned job, and another may follow it.
    """
    chance = -np.expm1(-hazard * terms.renewing)
    time_lost = terms.step * (1 - chance / 2)
    own_rate = cost_rate * costs.planned / terms.preventive_cost
    return chance * (costs.failure / terms.renewing - costs.planned) - own_rate * time_lost
