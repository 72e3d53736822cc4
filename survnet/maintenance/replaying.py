"""What a policy would really have cost."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, suggestion, warn
from survnet.fleet.fleet import Fleet, require_fleet
from survnet.maintenance.decisions import Decisions, Schedule, causal, reaches
from survnet.maintenance.policies import Policy, Terms
from survnet.maintenance.positions import position_classes
from survnet.maintenance.pricing import Price, Pricer
from survnet.maintenance.wear_out import Spans
from survnet.models.base import Model

FAILURE, PREVENTIVE, CENSORED = "failure", "preventive", "censored"


def _first_of_each(decisions: Decisions, wanted: Flags) -> Ints:
    """Each life's first real decision among those `wanted`."""
    found = np.flatnonzero(wanted & (decisions.phase == 0))
    return found[np.diff(decisions.life[found], prepend=-1) > 0]


def _outcome(decisions: Decisions, acting: Ints) -> tuple[Floats, Floats]:
    """Each life's cost and operating time, if the decisions `acting` (one a life) are taken."""
    lives, terms, served = decisions.lives, decisions.terms, decisions.life[acting]
    cost = lives.failed * terms.corrective_cost + lives.renewed * terms.preventive_cost
    operated = lives.operated[lives.last]
    cost[served] = terms.preventive_cost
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
    return np.where(np.isfinite(decisions.missed) & np.isfinite(level), passed, lives.entry)


def play(
    decisions: Decisions, risk: Floats, level: Floats | float, position: Ints, *, by_age: bool
) -> pd.DataFrame:
    """`replay`'s table for acting once `risk` reaches `level`. `position` is per unit."""
    lives, terms = decisions.lives, decisions.terms
    level = np.broadcast_to(level, len(lives.end))
    raised = reaches(risk, level[decisions.life])
    acting = _first_of_each(decisions, raised)
    cost, operated = _outcome(decisions, acting)
    worth_it = terms.preventive_cost < terms.corrective_cost
    doomed = np.flatnonzero((decisions.phase == 0) & lives.failed[decisions.life] & worth_it)
    latest = doomed[np.diff(decisions.life[doomed], append=len(lives.end)) > 0]
    perfect_cost, perfect_operated = _outcome(decisions, latest)
    logged = np.select([lives.failed, lives.renewed], [FAILURE, PREVENTIVE], CENSORED)
    outcome, ended = logged.astype(object), lives.end.copy()
    outcome[decisions.life[acting]] = PREVENTIVE
    ended[decisions.life[acting]] = decisions.lands[acting]
    return lives.table().assign(
        outcome=outcome,
        age=ended,
        operated=operated,
        cost=cost,
        life_wasted=lives.operated[lives.last] - operated,
        perfect_cost=perfect_cost,
        perfect_operated=perfect_operated,
        logged=logged.astype(object),
        origin=lives.origin,
        entry=lives.entry,
        counted_from=_counted_from(decisions, raised, level, by_age),
        position=position[lives.unit],
        preventive_cost=terms.preventive_cost,
        corrective_cost=terms.corrective_cost,
    )


def replay(policy: Policy, fleet: Fleet, terms: Terms, model: Model | None = None) -> pd.DataFrame:
    """Walk each life forward under `policy`, deciding from its rows so far.

    A failure at or before the time when an action lands is a failure. A planned renewal in the
    records is charged, unless the policy acted first. Price the result with `compare_policies`:
    total cost over total time is right for complete lives only.

    Returns:
        One row per life: its `outcome` ("preventive", "failure" or "censored"), the `age` at that,
        the time `operated`, the `cost`, the `life_wasted`, the same for perfect foresight, and how
        the life ended as `logged`. The other columns are for `compare_policies`.
    """
    require_fleet(fleet)
    level = policy._level()
    if policy.needs_model:
        causal(model)
    schedule = None if policy.by_age else Schedule.by_readings(fleet, terms)
    decisions = Decisions.walk(fleet, terms, model if policy.needs_model else None, schedule)
    risk = decisions.risk_for(policy)
    return play(decisions, risk, level, position_classes(fleet), by_age=policy.by_age)


def _spans(lives: pd.DataFrame, entry: pd.Series, end: pd.Series, outcome: pd.Series) -> Spans:
    return Spans(
        entry=(entry - lives["origin"]).to_numpy(),
        end=(end - lives["origin"]).to_numpy(),
        failed=(outcome == FAILURE).to_numpy(),
        planned=(outcome == PREVENTIVE).to_numpy(),
        weight=lives["weight"].to_numpy(),
        position=lives["position"].to_numpy(),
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
        warn(
            f"{renewed:,} of {len(base):,} lives ended in a planned renewal, so each policy is "
            "priced on top of that practice, and its jobs are charged. These figures cannot show "
            "what acting later would cost; survnet.advise says what can be known of that."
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
    pricer = Pricer(base, logged_spans(base), seed)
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
