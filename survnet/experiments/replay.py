"""A study's replay: tune each policy on training units, then price it on held-out ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

import pandas as pd
from annotated_types import Ge, MinLen

from survnet.errors import listing, warn
from survnet.experiments.result import Result
from survnet.experiments.schema import Section
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import typical_run
from survnet.maintenance.actions import (
    FAILED,
    RETIRED,
    SERVICE,
    adopt,
    adopted,
    default_horizon,
    recommend,
)
from survnet.maintenance.decisions import Decisions
from survnet.maintenance.policies import POLICIES, AgeReplacement, Policy, RunToFailure, Terms
from survnet.maintenance.replaying import compare_policies, play
from survnet.maintenance.tuning import choose_threshold, out_of_fold, phases_for, tune
from survnet.models.base import Model
from survnet.models.fitting import fit_all
from survnet.progress import steps
from survnet.settings import NonNegative, Positive

BEST, CHOSEN = "best", "chosen in each fold"
_DECISIONS_PER_RUN = 20
_UNITS_LISTED = 15
ModelPolicy = Literal["reliability", "hazard", "failure-probability"]


class Replay(Section):
    interval: Positive | None = None
    lead_time: NonNegative = 0.0
    preventive_cost: Positive = 1.0
    corrective_cost: Positive = 10.0
    policies: Annotated[list[ModelPolicy], MinLen(1)] = [
        "reliability",
        "hazard",
        "failure-probability",
    ]
    models: list[str] | None = None
    folds: Annotated[int, Ge(2)] = 3

    def terms(self, fleet: Fleet) -> Terms:
        interval = self.interval or float(f"{typical_run(fleet) / _DECISIONS_PER_RUN:.0e}")
        return Terms(interval, self.lead_time, self.preventive_cost, self.corrective_cost)


@dataclass(frozen=True)
class Round:
    """One split, with the models that were fitted on its training units."""

    train: Fleet
    test: Fleet
    models: Mapping[str, Model]


@dataclass(frozen=True)
class _Entry:
    model: str | None
    policy: Policy
    training_rate: float
    """Out of fold. Choices are made on this, never on the held-out units."""
    lives: pd.DataFrame


def _entries(one: Round, settings: Replay, terms: Terms, seed: int) -> dict[str, _Entry]:
    phases, entries = phases_for(one.train, terms), {}
    for name, model in [(None, None), *one.models.items()]:
        kinds: Sequence[str] = settings.policies
        if model is None:
            kinds = [RunToFailure.kind, AgeReplacement.kind]
            known = Decisions.walk(one.train, terms, None, phases)
        else:
            known = out_of_fold(
                model, one.train, terms, folds=settings.folds, seed=seed, phases=phases
            )
        held_out = Decisions.walk(one.test, terms, model)
        for kind in kinds:
            policy, rate = choose_threshold(POLICIES[kind], known, terms)
            lives = play(policy, held_out, terms)
            entries[f"{name}: {kind}" if name else kind] = _Entry(name, policy, rate, lives)
    return entries


def _cheapest(entries: Mapping[str, _Entry]) -> _Entry:
    return min(entries.values(), key=lambda entry: entry.training_rate)


def _verdict(row: pd.Series, age: Policy) -> str:
    rival = "age replacement" if isinstance(age, AgeReplacement) else "running to failure"
    return (
        f"On held-out units that saves {row['saving']:.1%} of the cost of {rival} (95% interval "
        f"{row['saving_low']:.1%} to {row['saving_high']:.1%})."
        + ("" if row["saving_low"] > 0 else " That is not a clear gain.")
    )


def _add_comparison(result: Result, rounds: list[dict[str, _Entry]], best: str, seed: int) -> None:
    lives = {name: pd.concat([one[name].lives for one in rounds]) for name in rounds[0]}
    if len(rounds) > 1:
        lives[CHOSEN] = pd.concat([_cheapest(one).lives for one in rounds])
    age = rounds[0][AgeReplacement.kind].policy
    if not isinstance(age, AgeReplacement):
        result.findings.append("No replacement age pays: by age alone, run to failure.")
    if not lives[best]["perfect_cost"].any():
        warn("No held-out unit failed, so the policies cannot be priced. Hold out more units.")
        return
    table = compare_policies(lives, reference=AgeReplacement.kind, seed=seed)
    table.insert(0, "rule", pd.Series({name: str(one.policy) for name, one in rounds[0].items()}))
    result.add("replay", "What each policy saves", table.fillna({"rule": ""}), False)
    brief = ["failures", "preventive", "life_wasted", "cost_rate", "excess_cost"]
    result.add(
        "replay_summary",
        "Policies replayed on held-out units; savings are against age replacement",
        table[[*brief, "saving", "saving_low", "saving_high"]],
    )
    headline = table.loc[CHOSEN if len(rounds) > 1 else best]
    result.facts["decision"] |= headline[["saving", "saving_low", "saving_high"]].to_dict()
    if rounds[0][best].model:
        result.findings.append(_verdict(headline, age))


def add_actions(result: Result, model: Model, fleet: Fleet) -> None:
    """Rank the fleet, and say how many units are due."""
    result.actions = recommend(model, fleet)
    running = result.actions[~result.actions["action"].isin([FAILED, RETIRED])]
    due = running.loc[running["action"] == SERVICE, "unit"]
    if running.empty:
        result.findings.append("Every unit in the data has failed or left service, so none is due.")
    elif adopted(model):
        what = "groups of units" if fleet.columns.weight else "units"
        names = f": {listing(due, 6)}" if len(due) else ""
        result.findings.append(
            f"{len(due):,} of {len(running):,} running {what} are due now{names}."
        )
    result.facts["units_due"] = len(due)
    title = f"Units most at risk within the next {default_horizon(model):g} {result.time_unit}"
    result.add("actions", title, running.head(_UNITS_LISTED).drop(columns="mean_life"), shown=False)


def add_replay(
    result: Result, fleet: Fleet, rounds: Sequence[Round], settings: Replay, seed: int
) -> str:
    """Add the comparison and the model `best`, refitted on every unit. Gives its name."""
    terms, played = settings.terms(fleet), []
    with steps("Replaying policies", len(rounds)) as advance:
        for one in rounds:
            played.append(_entries(one, settings, terms, seed))
            advance()
    first = played[0]
    ranking = sorted(first, key=lambda name: sum(one[name].training_rate for one in played))
    for name, model in rounds[0].models.items():
        own = {key: entry for key, entry in first.items() if entry.model == name}
        adopt(model, _cheapest(own).policy, terms)
    best = ranking[0]
    name = next(str(first[key].model) for key in ranking if first[key].model)
    model = fit_all([(rounds[0].models[name], fleet)], "Fitting on every unit")[0]
    kind = POLICIES[best.rpartition(": ")[2]]
    policy = tune(kind(), fleet, terms, model, folds=settings.folds, seed=seed)
    adopt(model, policy, terms)
    result.models[BEST] = model
    result.facts["decision"] = {"model": name, "policy": str(policy), **vars(terms)}
    source = f", by the model {name!r}" if policy.needs_model else ""
    result.findings.append(f"Best policy: {policy}{source}.")
    _add_comparison(result, played, best, seed)
    result.findings.append(
        f"This assumes a decision every {terms.interval:g} {result.time_unit}, a lead time of "
        f"{terms.lead_time:g}, and that a failure costs {terms.corrective_cost:g} where a planned "
        f"action costs {terms.preventive_cost:g}."
    )
    return name
