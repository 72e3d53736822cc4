"""What a policy would really have cost."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, chunks
from survnet.errors import SurvnetError, suggestion
from survnet.fleet.fleet import Fleet
from survnet.maintenance.decisions import Decisions, alarms, causal
from survnet.maintenance.policies import Policy, Terms
from survnet.models.base import Model

RESAMPLES = 1000


def _outcome(decisions: Decisions, acting: Ints, terms: Terms) -> tuple[Floats, Floats]:
    """Each life's cost and operating time, if the decisions `acting` (one a life) are taken."""
    cost = decisions.lives["failed"].to_numpy() * terms.corrective_cost
    operated = decisions.lives["operated"].to_numpy(copy=True)
    cost[decisions.life[acting]] = terms.preventive_cost
    operated[decisions.life[acting]] = decisions.operated[acting]
    return cost, operated


def play(policy: Policy, decisions: Decisions, terms: Terms) -> pd.DataFrame:
    lives, real = decisions.lives, decisions.phase == 0
    raised = np.flatnonzero(alarms(policy, decisions.risks) & real)
    acting = raised[np.diff(decisions.life[raised], prepend=-1) > 0]
    cost, operated = _outcome(decisions, acting, terms)
    worth_it = terms.preventive_cost < terms.corrective_cost
    doomed = np.flatnonzero(real & lives["failed"].to_numpy()[decisions.life] & worth_it)
    latest = doomed[np.diff(decisions.life[doomed], append=len(lives)) > 0]
    perfect_cost, perfect_operated = _outcome(decisions, latest, terms)
    outcome = np.where(lives["failed"], "failure", "censored").astype(object)
    ended = lives["end"].to_numpy(copy=True)
    outcome[decisions.life[acting]] = "preventive"
    ended[decisions.life[acting]] = decisions.lands[acting]
    return lives[["unit", "asset", "weight"]].assign(
        outcome=outcome,
        age=ended,
        operated=operated,
        cost=cost,
        life_wasted=lives["operated"] - operated,
        perfect_cost=perfect_cost,
        perfect_operated=perfect_operated,
    )


def replay(policy: Policy, fleet: Fleet, terms: Terms, model: Model | None = None) -> pd.DataFrame:
    """Walk each life forward under `policy`, deciding from its rows so far.

    Gives one row per life: its `outcome` ("preventive", "failure" or "censored"), the `age` at
    that, the time `operated`, the `cost`, the `life_wasted`, and the same for perfect foresight.
    A failure at or before the time when an action lands is a failure. A censored life counts with
    its operating time, and costs only if an action lands while it is watched.
    """
    if policy.needs_model:
        causal(model)
    return play(policy, Decisions.walk(fleet, terms, model if policy.needs_model else None), terms)


@dataclass(frozen=True)
class _Resampler:
    """Totals per asset, and their sums over bootstrap samples of the assets."""

    asset: Ints
    weight: Floats

    def totals(self, values: pd.Series) -> Floats:
        return np.bincount(self.asset, self.weight * values.to_numpy())

    def resampled(self, totals: Floats, seed: int) -> Floats:
        """(assets, figures) to (1 + RESAMPLES, figures); the first row is the sample itself."""
        count = np.bincount(self.asset, self.weight) / np.bincount(self.asset)
        generator, draws = np.random.default_rng(seed), max(round(count.sum()), len(count))
        each = totals / count[:, None]
        sums = [
            generator.multinomial(draws, count / count.sum(), part.stop - part.start) @ each
            for part in chunks(RESAMPLES, 50)
        ]
        return np.vstack([totals.sum(axis=0), *sums])


def _interval(
    name: str, above: Floats, below: Floats, shift: float = 0, sign: int = 1
) -> dict[str, float]:
    values = shift + sign * above[below > 0] / below[below > 0]
    low, high = np.quantile(values[1:], [0.025, 0.975])
    return {name: values[0] + 0.0, f"{name}_low": low, f"{name}_high": high}


def compare_policies(
    replays: Mapping[str, pd.DataFrame], *, reference: str | None = None, seed: int = 0
) -> pd.DataFrame:
    """Per replay: counts, cost rate, excess cost M and the share saved, with 95% intervals.

    Savings are against `reference`, by default the first. Every replay is resampled with the same
    draws of whole assets, so the intervals of the savings are paired.
    """
    reference = next(iter(replays), "") if reference is None else reference
    if reference not in replays:
        raise SurvnetError(f"There is no replay {reference!r}. {suggestion(reference, replays)}")
    base = replays[reference]
    if any(not np.array_equal(lives["unit"], base["unit"]) for lives in replays.values()):
        raise SurvnetError("The replays must be of the same units, in the same order.")
    if not base["perfect_cost"].any():
        raise SurvnetError("No replayed unit failed, so no policy can save anything. Add units.")
    sampler = _Resampler(pd.factorize(base["asset"])[0], base["weight"].to_numpy())
    columns = ("cost", "operated", "perfect_cost", "perfect_operated")
    totals = [sampler.totals(lives[column]) for lives in replays.values() for column in columns]
    sums = sampler.resampled(np.transpose(totals), seed).T.reshape(len(replays), 2, 2, -1)
    rates = dict(zip(replays, sums[:, :, 0] / sums[:, :, 1], strict=True))
    rows = {
        name: {
            "failures": lives["weight"] @ (lives["outcome"] == "failure"),
            "preventive": lives["weight"] @ (lives["outcome"] == "preventive"),
            "life_wasted": lives["weight"] @ lives["life_wasted"],
            **_interval("cost_rate", rates[name][0], np.ones(RESAMPLES + 1)),
            **_interval("excess_cost", rates[name][0], rates[name][1], shift=-1),
            **_interval("saving", rates[name][0], rates[reference][0], shift=1, sign=-1),
        }
        for name, lives in replays.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("policy")
