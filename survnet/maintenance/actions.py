"""Which units to service now."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import Lives
from survnet.maintenance.decisions import alarms, causal, model_risks
from survnet.maintenance.policies import Policy, Terms, policy_class
from survnet.models.base import Model
from survnet.models.fitted import Fitted
from survnet.storage import damage_reported

SERVICE, RUN, FAILED, RETIRED = "service now", "keep running", "failed", "retired"


def adopt(model: Model, policy: Policy, terms: Terms) -> None:
    """Keep a policy with the model: `save` stores it, and `recommend` and monitors follow it."""
    policy._level()
    record = {"kind": policy.kind, "settings": asdict(policy), "terms": asdict(terms)}
    model._keep(replace(causal(model), policy=record))


def adopted(model: Model) -> tuple[Policy, Terms] | None:
    """The policy that the model keeps, with its terms."""
    record = model._fitted.policy
    if record is None:
        return None
    with damage_reported("The model's policy"):
        return policy_class(record["kind"])(**record["settings"]), Terms(**record["terms"])


def default_horizon(model: Model) -> float:
    kept = adopted(model)
    return kept[1].reach if kept else model._fitted.oldest / 10


def due(model: Model, outlook: Floats, cumulative: Floats, age: Floats, origin: Floats) -> Array:
    """Each unit's action under the adopted policy; blank without one."""
    kept = adopted(model)
    if kept is None:
        return np.full(len(age), "", object)
    policy, terms = kept
    risks = model_risks(model._fitted.law, outlook, cumulative, age, terms)
    raised = alarms(policy, risks | {"age": age - origin + terms.lead_time})
    return np.where(raised, SERVICE, RUN).astype(object)


def _out_of_service(fitted: Fitted, fleet: Fleet) -> Flags:
    if fleet.columns.logs:
        return fleet.retired
    # Where units have gone on after a failure, the latest failure is not the end either.
    counts = fitted.counts
    repairable = counts["failures"] + counts["censored"] > counts["units"] * (1 + 1e-9)
    return fleet.retired & ~(fleet.event[fleet.last] & repairable)


def unit_actions(model: Model, fleet: Fleet, horizon: float) -> pd.DataFrame:
    """The forecast with an `action` for each unit, in the fleet's order."""
    table = model.forecast(fleet, horizon)
    age, ended = fleet.stop[fleet.last], fleet.event[fleet.last]
    action = np.full(len(age), "", object)
    if model._fitted.policy:
        track, lives = model._fitted.track(fleet), Lives(fleet)
        origin = np.where(ended, age, lives.origin[lives.of_row[fleet.last]])
        action = due(model, track.outlook[fleet.last], track.after["hazard"], age, origin)
    gone = _out_of_service(model._fitted, fleet)
    action[gone] = np.where(ended, FAILED, RETIRED)[gone]
    table.insert(1, "action", action)
    return table


def rank_key(table: pd.DataFrame) -> Array:
    """Units to service first, then the others in service by risk, then those that have left."""
    group = table["action"].map({SERVICE: 0, FAILED: 2, RETIRED: 2}).fillna(1).to_numpy()
    # Complex numbers sort by their real part first.
    return group - 1j * table["failure_probability"].to_numpy()


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.argsort(rank_key(table), kind="stable")].reset_index(drop=True)


def recommend(model: Model, fleet: Fleet, horizon: float | None = None) -> pd.DataFrame:
    """The fleet ranked by risk, with each unit's `action` under the model's adopted policy.

    The default horizon is the policy's interval plus its lead time.
    """
    return ranked(
        unit_actions(model, fleet, default_horizon(model) if horizon is None else horizon)
    )
