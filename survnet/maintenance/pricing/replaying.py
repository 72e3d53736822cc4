"""What a policy would really have cost."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, suggestion
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.fleet.table.lives import Lives
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.fleet.table.time_units import time_unit_of
from survnet.hazard.flexible_life import DRAWS, FlexibleFit
from survnet.hazard.unknown_ages import as_evidence
from survnet.maintenance.pricing.capacity import Requests, granted
from survnet.maintenance.pricing.costs import for_component, without_cost_columns
from survnet.maintenance.pricing.decisions import Decisions, Risks, Schedule
from survnet.maintenance.pricing.positions import position_classes
from survnet.maintenance.pricing.prices import Price, Pricer
from survnet.maintenance.pricing.spans import Spans
from survnet.maintenance.rules.adoption import causal, plan_of
from survnet.maintenance.rules.policies import PerComponent, Policy, reaches
from survnet.maintenance.rules.terms import Terms
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.notices import doubt, quietly

FAILURE = "failure"
PREVENTIVE = "preventive"
CENSORED = "censored"


def _first_of_each(decisions: Decisions, wanted: Flags) -> Ints:
    """Each life's first real decision among those `wanted`."""
    found = np.flatnonzero(wanted & (decisions.phase == 0))
    return found[np.diff(decisions.life[found], prepend=-1) > 0]


def _outcome(decisions: Decisions, acting: Ints) -> tuple[Floats, Floats]:
    """Each life's cost and operating time, if the decisions `acting` (one a life) are taken."""
    lives = decisions.lives
    costs = decisions.costs
    served = decisions.life[acting]
    cost = lives.failed * costs.failure + lives.renewed * costs.planned
    operated = lives.time_operated.copy()
    cost[served] = costs.planned[served]
    operated[served] = lives.operated_at(served, decisions.lands[acting])
    return cost, operated


def _counted_from(decisions: Decisions, raised: Flags, level: Floats, by_age: bool) -> Floats:
    """A life that enters late stands for the lives that the rule would have let get that far.

    By age, that is known as it enters. By readings, it is known at its first decision.
    """
    lives = decisions.lives
    if by_age:
        return np.where(reaches(decisions.missed, level), np.nan, lives.entry)
    first = _first_of_each(decisions, np.ones(len(raised), bool))
    passed = np.full(len(lives.entry), np.nan)
    passed[decisions.life[first]] = np.where(raised[first], np.nan, decisions.lands[first])
    return np.where(decisions.is_unscreened & np.isfinite(level), passed, lives.entry)


@dataclass(frozen=True)
class Rule:
    """Acting once `risk` reaches `level`."""

    decisions: Decisions
    risk: Floats
    level: Floats | float
    """For all lives, or for each."""
    by_age: bool
    seen: Risks | None = None
    """A model's risks, which say what each job is worth."""

    @property
    def raised(self) -> Flags:
        level = np.broadcast_to(self.level, len(self.decisions.lives.end))
        return reaches(self.risk, level[self.decisions.life])


def within_capacity(rules: list[Rule], terms: Terms) -> list[Flags]:
    """Per rule, the decisions that get their job, where all share one workshop."""
    wanted = [rule.raised & (rule.decisions.phase == 0) for rule in rules]
    if not terms.is_limited or any(rule.decisions.lives.fleet.born is None for rule in rules):
        return wanted
    each = [
        rule.decisions.requests(raised, rule.risk, rule.seen)
        for rule, raised in zip(rules, wanted, strict=True)
    ]
    each = [
        replace(requests, life=requests.life * len(each) + number)
        for number, requests in enumerate(each)
    ]
    together = Requests(
        *(
            np.concatenate(parts)
            for parts in zip(*(vars(requests).values() for requests in each), strict=True)
        )
    )
    spans = np.hstack([rule.decisions.spans for rule in rules])
    met = np.split(
        granted(together, spans, terms), np.cumsum([len(requests.life) for requests in each])[:-1]
    )
    for raised, got in zip(wanted, met, strict=True):
        raised[raised] = got
    return wanted


def play(rule: Rule, position: Ints, served: Flags | None = None) -> pd.DataFrame:
    """`replay`'s table. `position` is per unit, and `served` is from `within_capacity`."""
    decisions = rule.decisions
    raised = rule.raised
    by_age = rule.by_age
    lives = decisions.lives
    costs = decisions.costs
    level = np.broadcast_to(rule.level, len(lives.end))
    if served is None:
        (served,) = within_capacity([rule], decisions.terms)
    acting = _first_of_each(decisions, served)
    # An overhaul ends the unit, so that its later repairs never come.
    is_over = lives.earlier_in_unit(np.bincount(decisions.life[acting], minlength=len(level)) > 0)
    acting = acting[~is_over[decisions.life[acting]]]
    cost, operated = np.multiply(_outcome(decisions, acting), ~is_over)
    worth_it = (costs.planned < costs.failure)[decisions.life]
    doomed = np.flatnonzero((decisions.phase == 0) & lives.failed[decisions.life] & worth_it)
    latest = doomed[np.diff(decisions.life[doomed], append=len(lives.end)) > 0]
    perfect_cost, perfect_operated = _outcome(decisions, latest)
    logged = np.select([lives.failed, lives.renewed], [FAILURE, PREVENTIVE], CENSORED)
    outcome = np.where(is_over, CENSORED, logged).astype(object)
    ended = np.where(is_over, lives.entry, lives.end)
    outcome[decisions.life[acting]] = PREVENTIVE
    ended[decisions.life[acting]] = decisions.lands[acting]
    return lives.table().assign(
        outcome=outcome,
        age=ended,
        operated=operated,
        cost=cost,
        life_wasted=lives.time_operated - operated,
        perfect_cost=perfect_cost,
        perfect_operated=perfect_operated,
        logged=logged.astype(object),
        repaired=lives.repaired,
        entry=lives.entry,
        counted_from=np.where(is_over, np.nan, _counted_from(decisions, raised, level, by_age)),
        position=position[lives.unit],
        preventive_cost=costs.planned,
        corrective_cost=costs.failure,
    )


def replay(policy: Policy, fleet: Fleet, terms: Terms, model: Model | None = None) -> pd.DataFrame:
    """Walk each life forward under `policy`, deciding from its rows so far.

    A failure at or before the time when an action lands is a failure. A planned renewal in the
    records is charged, unless the policy acted first. Price the result with `compare_policies`:
    total cost over total time is right for complete lives only.

    A unit that is repaired has a row for each run up to a failure. Its age runs on, and an action
    is an overhaul, after which its later rows cost nothing.

    With a capacity, a dated fleet's jobs compete on the calendar, and those that lose wait.
    The policy that `model` was advised sees the readings as it did when it was priced.

    Returns:
        One row per life: its `outcome` ("preventive", "failure" or "censored"), the `age` at that,
        the time `operated`, the `cost`, the `life_wasted`, the same for perfect foresight, and how
        the life ended as `logged`. The other columns are for `compare_policies`.

    >>> import survnet
    >>> from survnet.maintenance import AgeReplacement
    >>> lives = pd.DataFrame({"days": [30, 90], "failed": [1, 1]})
    >>> fleet = survnet.Fleet.from_frame(lives, time="days", event="failed")
    >>> replay(AgeReplacement(60), fleet, Terms(interval=10))["outcome"].tolist()
    ['failure', 'preventive']
    """
    require_fleet(fleet)
    if terms.is_limited and fleet.born is None:
        doubt(
            "capacity ignored", "The fleet has no dates, so the replay cannot honour the capacity."
        )
    if terms.is_limited:  # units that a row only counts compete one by one
        fleet = fleet.expanded()
    fleet = fleet if isinstance(policy, PerComponent) else as_evidence(fleet)
    discounted = (
        {"discount": terms.discount_per(time_unit_of(fleet))} if terms.discount_rate else {}
    )
    positions = position_classes(without_cost_columns(fleet, terms))
    if not isinstance(policy, PerComponent):
        return play(_rule(policy, fleet, terms, model), positions).assign(**discounted)
    models = model.models_ if isinstance(model, ByComponent) else {}
    parts = {name: as_evidence(fleet.of_component(name)) for name in policy.policies}
    rules = [
        _rule(
            policy.policies[name],
            component_fleet,
            for_component(terms, fleet, name),
            models.get(name),
        )
        for name, component_fleet in parts.items()
    ]
    position = pd.Series(positions, fleet.units)
    plays = zip(rules, parts.values(), within_capacity(rules, terms), strict=True)
    lives = pd.concat(
        [
            play(rule, position[component_fleet.units].to_numpy(), served)
            for rule, component_fleet, served in plays
        ]
    )
    order = pd.Index(fleet.units).get_indexer(lives["unit"])
    return lives.iloc[np.argsort(order, kind="stable")].reset_index(drop=True).assign(**discounted)


def _rule(policy: Policy, fleet: Fleet, terms: Terms, model: Model | None) -> Rule:
    policy.level()
    terms = terms.where_renewing(Lives(fleet).renewing)
    if policy.needs_model:
        causal(model)
    plan = plan_of(model) if hasattr(model, "fitted_") else None
    if plan and plan.rule == policy:
        with quietly():
            fleet = plan.seen(without_spin_downs(fleet) if plan.skips_spin_downs else fleet)
    reads = policy.needs_model or (terms.is_limited and model is not None)
    schedule = None if policy.by_age else Schedule.by_readings(fleet, terms)
    decisions = Decisions.walk(fleet, terms, model if reads else None, schedule)
    risk = decisions.risk_for(policy)
    return Rule(decisions, risk, decisions.level_for(policy), policy.by_age, decisions.risks)


def _spans(lives: pd.DataFrame, entry: pd.Series, end: pd.Series, outcome: pd.Series) -> Spans:
    costs = lives[["corrective_cost", "preventive_cost"]].to_numpy()
    return Spans(
        entry=entry.to_numpy(),
        end=end.to_numpy(),
        failed=(outcome == FAILURE).to_numpy(),
        planned=(outcome == PREVENTIVE).to_numpy(),
        weight=lives["weight"].to_numpy(),
        position=lives["position"].to_numpy(),
        repaired=(lives["repaired"] & (outcome == FAILURE)).to_numpy(),
        costs=costs if np.ptp(costs, axis=0).any() else None,
    )


def logged_spans(lives: pd.DataFrame) -> Spans:
    return _spans(lives, lives["entry"], lives["age"] + lives["life_wasted"], lives["logged"])


def price_of(lives: pd.DataFrame, pricer: Pricer) -> Price:
    operating = (
        lives["weight"] @ lives["operated"] / (lives["weight"] @ (lives["age"] - lives["entry"]))
    )
    spans = _spans(lives, lives["counted_from"], lives["age"], lives["outcome"])
    return pricer.price(spans, operating)


def perfect_price(lives: pd.DataFrame, pricer: Pricer) -> Price:
    """Not known for repaired units, whose best overhauls would prevent only some failures."""
    if lives["repaired"].any():
        unknown = np.full(DRAWS + 1, np.nan)
        return Price(unknown, unknown, unknown, np.nan, np.nan)
    saved = (lives["logged"] == FAILURE) & (lives["perfect_cost"] < lives["corrective_cost"])
    perfect = lives.assign(
        outcome=lives["logged"].mask(saved, PREVENTIVE),
        age=lives["age"] + lives["perfect_operated"] - lives["operated"],
        operated=lives["perfect_operated"],
        counted_from=lives["entry"],
    )
    return price_of(perfect, pricer)


def counts_of(lives: pd.DataFrame) -> dict[str, float]:
    return {
        "failures": lives["weight"] @ (lives["outcome"] == FAILURE),
        "preventive": lives["weight"] @ (lives["outcome"] == PREVENTIVE),
        "life_wasted": lives["weight"] @ lives["life_wasted"],
    }


def _check_replays(replays: Mapping[str, pd.DataFrame], reference: str) -> None:
    if reference not in replays:
        raise SurvnetError(f"There is no replay {reference!r}. {suggestion(reference, replays)}")
    base = replays[reference]
    if any("counted_from" not in lives for lives in replays.values()):
        raise SurvnetError("A replay lacks some of its columns. Pass it as `replay` gave it.")
    if any(not np.array_equal(lives["unit"], base["unit"]) for lives in replays.values()):
        raise SurvnetError("The replays must be of the same units, in the same order.")
    if not base["perfect_cost"].any():
        raise SurvnetError("No replayed unit failed, so no policy can save anything. Add units.")
    if renewed := (base["logged"] == PREVENTIVE).sum():
        doubt(
            "on top of practice",
            f"{renewed:,} of {len(base):,} lives ended in a planned renewal, so each policy is "
            "priced on top of that practice, and its jobs are charged. These figures cannot show "
            "what acting later would cost; survnet.advise says what can be known of that.",
        )


def compare_policies(
    replays: Mapping[str, pd.DataFrame], *, reference: str | None = None, seed: int = 0
) -> pd.DataFrame:
    """Price replays of the same lives, allowing for late entry, censoring and fixed positions.

    Savings are against `reference`, by default the first. Every replay is resampled with the same
    draws of whole assets, so the intervals of the savings are paired.

    Returns:
        Per replay: its counts; the long-run `cost_rate`, the `excess_cost` over perfect foresight
        and the `saving`, each with a 95% interval; and the share of lives that go `beyond_records`.
    """
    reference = next(iter(replays), "") if reference is None else reference
    _check_replays(replays, reference)
    base = replays[reference]
    logged = logged_spans(base)
    fit = FlexibleFit.of(logged.ages(), logged.position, logged.position.max() + 1, seed)
    laws = logged.laws_under_repair(fit.lives, logged.position)
    pricer = Pricer(base, logged, laws, seed, base["discount"].iloc[0] if "discount" in base else 0)
    prices = {name: price_of(lives, pricer) for name, lives in replays.items()}
    rows = {
        name: {
            **counts_of(lives),
            **pricer.cost_rate(prices[name]).named("cost_rate"),
            **pricer.excess(prices[name], perfect_price(lives, pricer)).named("excess_cost"),
            **pricer.saving(prices[name], prices[reference]).named("saving"),
            "beyond_records": prices[name].beyond,
        }
        for name, lives in replays.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
