"""A study's advice: the config's section, and the adviser's answer as findings and tables."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Annotated, Any, Literal, cast

from annotated_types import Ge, MinLen

from survnet.errors import SurvnetError
from survnet.experiments.result import Result
from survnet.experiments.schema import Section
from survnet.fleet.records import typical_run
from survnet.fleet.table.calendar import days_of, present
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives, reading_step
from survnet.fleet.table.wear_readings import stated_limit
from survnet.maintenance.adviser.advice import Advice
from survnet.maintenance.adviser.advising import answer
from survnet.maintenance.adviser.all_components import ALL
from survnet.maintenance.adviser.candidates import Candidates
from survnet.maintenance.adviser.cost_curve import cost_curve
from survnet.maintenance.adviser.path_rules import PathCandidates
from survnet.maintenance.adviser.question import DEFAULT_POLICIES, Question
from survnet.maintenance.adviser.whole_plan import with_whole_plan
from survnet.maintenance.adviser.wording import Wording
from survnet.maintenance.rules.adoption import adopted, default_horizon, with_plan
from survnet.maintenance.rules.in_words import number
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.spares.demand import demand
from survnet.maintenance.worklist.actions import (
    SERVICE,
    counts_in,
    in_service,
    recommend,
    who_is_due,
)
from survnet.models.contract.model import Model
from survnet.notices import quietly
from survnet.report.worklist import Worklist
from survnet.settings import NonNegative, Positive, Share

BEST = "best"
_DECISIONS_PER_RUN = 20
_UNITS_LISTED = 15
_DECISIONS_PER_PERIOD = 4
_PERIODS = 6
ModelPolicy = Literal["expected-cost", "failure-probability", "reliability", "hazard"]
_SAVINGS = [
    f"{name}{end}" for name in ("saving", "saving_over_current") for end in ("", "_low", "_high")
]


def default_interval(fleet: Fleet) -> float:
    if stated_limit(fleet) and (step := reading_step(fleet)) > 1e-3 * typical_run(fleet):
        return float(f"{step:.3g}")
    length = typical_run(fleet)
    if Lives(fleet).renewing < 0.5:  # decisions are on overhauls, which span many repairs
        length = max(length, fleet.exposure.sum() / fleet.counts()["units"] / 3)
    return float(f"{length / _DECISIONS_PER_RUN:.0e}")


class Replay(Section):
    interval: Positive | None = None
    lead_time: NonNegative = 0.0
    preventive_cost: Positive = 1.0
    corrective_cost: Positive = 10.0
    preventive_by: str | dict[str, Positive] | None = None
    corrective_by: str | dict[str, Positive] | None = None
    capacity: Positive | None = None
    budget: Positive | None = None
    shutdown_every: Positive | None = None
    discount_rate: Share = 0.0
    policies: Annotated[list[ModelPolicy], MinLen(1)] = cast(Any, list(DEFAULT_POLICIES))
    models: list[str] | None = None
    folds: Annotated[int, Ge(2)] = 5
    trust_dates: bool = False
    currency: str | None = None
    reading_cost: NonNegative | None = None

    def terms(self, fleet: Fleet) -> Terms:
        interval = self.interval or default_interval(fleet)
        given = {each.name: getattr(self, each.name) for each in fields(Terms)}
        given["interval"] = interval
        return Terms(**given)

    def advice(self, fleet: Fleet, question: Question) -> Advice:
        names = ("policies", "folds", "trust_dates", "currency")
        own = {name: getattr(self, name) for name in names}
        return answer(fleet, self.terms(fleet), replace(question, **own))


def add_actions(result: Result, model: Model, fleet: Fleet) -> None:
    """Rank the fleet, and say how many units are due."""
    result.actions = recommend(model, fleet)
    running = in_service(result.actions)
    if running.empty or adopted(model):
        result.findings.append(who_is_due(result.actions))
    result.facts["units_due"] = round(counts_in(running) @ (running["action"] == SERVICE))
    horizon = default_horizon(model)
    result.worklist = Worklist(
        model, fleet, result.actions, horizon, result.time_unit, result.other_models
    )
    title = f"Units most at risk within the next {horizon:g} {result.time_unit}"
    result.add("actions", title, running.head(_UNITS_LISTED).drop(columns="mean_life"), shown=False)


def add_demand(result: Result, model: Model, fleet: Fleet, terms: Terms) -> None:
    period = _DECISIONS_PER_PERIOD * terms.interval
    with suppress(SurvnetError), quietly():  # such as where no unit is still in service
        table = demand(model, fleet, period=period, periods=_PERIODS)
        ahead, today = table["period"].to_numpy() * period, present(fleet)
        table["when"] = list(map(number, ahead)) if today is None else days_of(today + ahead, fleet)
        result.add("demand", f"Demand under the advice, per {period:g} {result.time_unit}", table)


def _add_savings(result: Result, advice: Advice) -> None:
    """The comparison for people: each model's best rule, and no rule twice."""
    names = [ALL] if advice.components else []
    for prefix, part in (
        {f"{k}: ": v for k, v in advice.components.items()} or {"": advice}
    ).items():
        candidates = cast(Candidates, part.candidates)
        compared = [candidates.winner, candidates.study.current, *candidates.finalists]
        distinct = {
            (str(candidate.policy), candidate.model): candidate.name
            for candidate in reversed(compared)
        }
        names += [prefix + name for name in distinct.values()]
    table = advice.comparison.loc[names].sort_values("saving_over_current", ascending=False)
    shown = ["rule", *(name for name in _SAVINGS if "current" in name), "basis", "advised"]
    result.add("rivals", "What each rule saves against current practice", table[shown])


def _add_cost_curves(result: Result, advice: Advice) -> None:
    for name, part in (advice.components or {"": advice}).items():
        candidates = cast(Candidates, part.candidates)
        words = Wording(candidates, part.model.fitted_.time_unit, part.plan.currency)
        if (table := cost_curve(candidates, words)) is not None:
            title = f"{name and f'{name}: '}What each age or threshold would cost"
            result.add(f"cost_curve:{name}" if name else "cost_curve", title, table, shown=False)


def _add_backtest(result: Result, advice: Advice) -> None:
    for name, part in (advice.components or {"": advice}).items():
        if (backtest := part.dated_check) is not None:
            prefix = name and f"{name}: "
            result.findings.append(f"{prefix}{backtest}")
            title = f"{prefix}Held out by asset, and by date from {backtest.day}"
            result.add(f"backtest:{name}" if name else "backtest", title, backtest.table)


def with_own_plans(models: Mapping[str, Model], advice: Advice) -> dict[str, Model]:
    """Each of the fitted `models` with the plan that suits it alone, where it was priced."""
    found = dict(models)
    if not isinstance(candidates := advice.candidates, Candidates):
        return found
    for name, entry in candidates.models.items():
        if name in models and entry.seen.fits[0].kind == models[name].kind:  # not a copy per mode
            plan = candidates.study.plan(candidates.best_with(name))
            plan = replace(
                plan, delay=advice.plan.delay, skips_spin_downs=advice.plan.skips_spin_downs
            )
            found[name] = with_plan(entry.seen.fits[0] if plan.delay else models[name], plan)
    return found


def add_advice(result: Result, advice: Advice) -> None:
    """Add the comparison, and the model `best`."""
    terms = advice.terms
    result.models[BEST], result.other_models = with_whole_plan(advice)
    _add_savings(result, advice)
    _add_cost_curves(result, advice)
    table = advice.comparison
    result.findings += advice.findings
    result.facts["decision"] = {
        "model": advice.model_name,
        "policy": str(advice.policy),
        "stance": advice.stance,
        **vars(terms),
        **table.loc[table["advised"], ["cost_rate", *_SAVINGS]].iloc[0].to_dict(),
    }
    result.add("replay", "What each policy saves", table, shown=False)
    brief = [
        "failures",
        "preventive",
        "life_wasted",
        "cost_rate",
        "excess_cost",
        *_SAVINGS,
        "basis",
    ]
    result.add(
        "replay_summary",
        "Policies priced on "
        + ("the fitted paths" if type(advice.candidates) is PathCandidates else "held-out assets"),
        table[brief],
    )
    if type(advice.candidates) is not PathCandidates:
        result.add("books", "The last period as logged, and by our account", advice.books)
    if advice.hidden_readings is not None:
        title = "The saving with the last readings before each failure hidden"
        result.add("hidden_readings", title, advice.hidden_readings)
    add_demand(result, advice.model, advice.fleet, terms)
    _add_backtest(result, advice)
