"""Choosing a policy's threshold out of fold, with a margin from the cliff."""

import warnings

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError, SurvnetWarning
from survnet.fleet.fleet import Fleet, require_fleet
from survnet.maintenance.decisions import Decisions
from survnet.maintenance.policies import AgeReplacement, Policy, RunToFailure, Terms
from survnet.maintenance.replaying import play
from survnet.models.base import Model
from survnet.models.fitting import fit_all

_MOST_PHASES = 10
_DECISIONS_WORTH_WALKING = 400_000
_LEVELS = 2000
_BLUR_REACH = 20
# A policy must beat running to failure by this many standard errors: 95%, one-sided.
_CONVINCING = 1.645


def phases_for(fleet: Fleet, terms: Terms) -> int:
    decisions = (fleet.stop - fleet.start).sum() / terms.interval
    return int(np.clip(_DECISIONS_WORTH_WALKING / decisions, 1, _MOST_PHASES))


def out_of_fold(
    model: Model, fleet: Fleet, terms: Terms, *, folds: int, seed: int, phases: int
) -> Decisions:
    """Every unit's decisions, as seen by a copy of `model` that was fitted without it."""
    divisions = [fleet.divide(held_out) for held_out in fleet.folds(folds, seed)]
    with warnings.catch_warnings():
        # These copies are thrown away, and would repeat the notices of the model itself.
        warnings.simplefilter("ignore", SurvnetWarning)
        fits = fit_all(
            [(model, train) for train, _ in divisions], "Choosing thresholds out of fold"
        )
    pairs = zip(fits, divisions, strict=True)
    return Decisions.joined([Decisions.walk(test, terms, fit, phases) for fit, (_, test) in pairs])


def _blurred(values: Floats, width: float) -> Floats:
    """By Student's t with 4 degrees of freedom: a normal makes closer calls too rare."""
    reach = int(_BLUR_REACH * width) + 1
    kernel = (1 + np.square(np.arange(-reach, reach + 1) / max(width, 1e-3)) / 4) ** -2.5
    return np.convolve(np.pad(values, reach, "edge"), kernel / kernel.sum(), "valid")


def _cheapest_level(decisions: Decisions, risk: Floats, terms: Terms) -> tuple[float, float] | None:
    """The cheapest level and its cost rate, once every life's risk is blurred a little.

    One missed failure outweighs many early actions, so the cheapest level as it stands is the one
    that only just caught the closest call. Blurring prices the closer calls that are yet to come.
    """
    lives, phases = decisions.lives, int(decisions.phase.max()) + 1
    walk = decisions.life * phases + decisions.phase
    order = np.argsort(walk, kind="stable")
    walk, life = walk[order], decisions.life[order]
    peak = pd.Series(np.log(np.maximum(risk[order], 1e-300))).groupby(walk).cummax().to_numpy()
    closes = np.diff(walk, append=-1) != 0
    failed, weight = lives["failed"].to_numpy(), lives["weight"].to_numpy()
    calls = peak[closes & failed[life] & (peak > -690)]
    if calls.size == 0:
        return None
    low, high = np.quantile(calls, [0.25, 0.75])
    spread = min(float(calls.std()), (high - low) / 1.34)
    width = 0.9 * spread * (calls.size / phases) ** -0.2  # Silverman's rule
    margin = _BLUR_REACH * width + 0.01
    levels = np.linspace(calls.min() - margin, calls.max() + margin, _LEVELS)
    # Lowering the level past a decision's peak moves the action there from the next decision.
    reached = np.searchsorted(levels, peak, "right")
    operated, whole = decisions.operated[order], lives["operated"].to_numpy()
    unserved = failed * terms.corrective_cost
    changes = (
        closes * (terms.preventive_cost - unserved[life]),
        operated - np.where(closes, whole[life], np.roll(operated, -1)),
    )
    cost, time = (
        _blurred(
            phases * weight @ untouched
            + np.cumsum(np.bincount(reached, weight[life] * change, _LEVELS + 1)[::-1])[-2::-1],
            width / (levels[1] - levels[0]),
        )
        for change, untouched in zip(changes, (unserved, whole), strict=True)
    )
    return float(np.exp(levels[np.argmin(cost / time)])), float(np.min(cost / time))


def cost_rate(lives: pd.DataFrame) -> float:
    return float(lives["weight"] @ lives["cost"] / (lives["weight"] @ lives["operated"]))


def _pays(policy: Policy, decisions: Decisions, terms: Terms) -> bool:
    rates, influences = [], []
    for lives in (play(one, decisions, terms) for one in (RunToFailure(), policy)):
        rates.append(cost_rate(lives))
        time = lives["weight"] @ lives["operated"]
        influences.append((lives["cost"] - rates[-1] * lives["operated"]) / time)
    per_asset = ((influences[0] - influences[1]) * lives["weight"] ** 0.5).groupby(lives["asset"])
    return rates[0] - rates[1] > _CONVINCING * np.linalg.norm(per_asset.sum())


def choose_threshold(
    kind: type[Policy], decisions: Decisions, terms: Terms
) -> tuple[Policy, float]:
    """The policy, and the cost rate to expect of it."""
    fallback = RunToFailure(), cost_rate(play(RunToFailure(), decisions, terms))
    if kind is RunToFailure or decisions.life.size == 0:
        return fallback
    found = _cheapest_level(decisions, decisions.risks[kind.kind], terms)
    if found is None:
        return fallback
    level, rate = found
    if kind is AgeReplacement:  # name an age at which an action can land
        ticks = max(round((level - terms.lead_time) / terms.interval), 1)
        level = ticks * terms.interval + terms.lead_time
    policy = kind._at_level(level)
    return (policy, rate) if _pays(policy, decisions, terms) else fallback


def tune(
    policy: Policy,
    fleet: Fleet,
    terms: Terms,
    model: Model | None = None,
    *,
    folds: int = 3,
    seed: int = 0,
) -> Policy:
    """A policy of the same kind with its cheapest threshold, or `RunToFailure` if none pays.

    Copies of `model` are fitted fold by fold; the model itself is left as it is.
    """
    require_fleet(fleet)
    phases = phases_for(fleet, terms)
    if not policy.needs_model:
        return choose_threshold(type(policy), Decisions.walk(fleet, terms, None, phases), terms)[0]
    if not isinstance(model, Model):
        raise SurvnetError(f"{type(policy).__name__} needs a model. Pass one as model.")
    decisions = out_of_fold(model, fleet, terms, folds=folds, seed=seed, phases=phases)
    return choose_threshold(type(policy), decisions, terms)[0]
