"""Which units to service now."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags
from survnet.errors import listing
from survnet.features.encoding import State
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import Lives
from survnet.maintenance.decisions import alarms, causal, model_risks
from survnet.maintenance.freshness import OK, blank_state, reading_flags
from survnet.maintenance.policies import AlarmLimit, Policy, Terms, policy_class
from survnet.maintenance.readings import alarm_risk, latest_level, latest_readings, state_key
from survnet.models.base import Model
from survnet.models.fitted import Fitted
from survnet.storage import damage_reported

SERVICE, RUN, FAILED, RETIRED = "service now", "keep running", "failed", "retired"


def _record(policy: Policy) -> dict[str, Any]:
    policy._level()
    return {"kind": policy.kind, "settings": asdict(policy)}


def _policy(record: dict[str, Any]) -> Policy:
    with damage_reported("The model's policy"):
        return policy_class(record["kind"])(**record["settings"])


def adopt(model: Model, policy: Policy, terms: Terms) -> None:
    """Keep a policy with the model: `save` stores it, and `recommend` and monitors follow it."""
    model._keep(replace(causal(model), policy=_record(policy) | {"terms": asdict(terms)}))


def adopt_alongside(model: Model, practice: Policy) -> None:
    """Units are due under the plant's own rule too, which the adopted one was priced on top of."""
    record = {**(model._fitted.policy or {}), "alongside": _record(practice)}
    model._keep(replace(model._fitted, policy=record))


def adopted(model: Model) -> tuple[Policy, Terms] | None:
    """The policy that the model keeps, with its terms."""
    record = model._fitted.policy
    if record is None:
        return None
    with damage_reported("The model's policy"):
        return _policy(record), Terms(**record["terms"])


def rules_of(model: Model) -> list[Policy]:
    """The adopted policy, and any rule of the plant's that goes on beside it."""
    return [_policy(record) for record in model._fitted.policy_records]


def default_horizon(model: Model) -> float:
    kept = adopted(model)
    return kept[1].reach if kept else model._fitted.oldest / 10


def alarm_state(model: Model, fleet: Fleet, before: State) -> State:
    """The latest readings that the model's alarm limits look at."""
    limits = [rule for rule in rules_of(model) if isinstance(rule, AlarmLimit)]
    return {state_key(alarm): latest_readings(alarm, fleet, before) for alarm in limits}


def due(model: Model, state: State) -> Array:
    """Each unit's action under the adopted policy; blank without one.

    `state` has each unit's `age`, `origin`, `outlook` and `hazard`, and its `alarm_state`.
    """
    kept, age = adopted(model), state["age"]
    if kept is None:
        return np.full(len(age), "", object)
    terms = kept[1]
    risks = model_risks(model._fitted.law, state["outlook"], state["hazard"], age, terms)
    risks["age"] = age - state["origin"] + terms.lead_time
    raised = np.zeros(len(age), bool)
    for rule in rules_of(model):
        if isinstance(rule, AlarmLimit):
            risks[rule.kind] = alarm_risk(rule, latest_level(rule, state))
        raised |= alarms(rule, risks)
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
    fitted, lives = model._fitted, Lives(fleet)
    track = fitted.track(fleet)
    origin = np.where(ended, age, lives.origin[lives.of_row[fleet.last]])
    state = {"age": age, "origin": origin, "outlook": track.outlook[fleet.last]}
    state |= track.after | alarm_state(model, fleet, {}) | blank_state(fitted, fleet)
    action = due(model, state)
    gone = _out_of_service(model._fitted, fleet)
    action[gone] = np.where(ended, FAILED, RETIRED)[gone]
    table.insert(1, "action", action)
    return table.assign(readings=np.where(gone, OK, reading_flags(fitted, state, fleet)))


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

    Returns:
        `forecast`'s columns, the `action`, and `readings`: "ok", or which are missing or stale.
    """
    return ranked(
        unit_actions(model, fleet, default_horizon(model) if horizon is None else horizon)
    )


def in_service(actions: pd.DataFrame) -> pd.DataFrame:
    return actions[~actions["action"].isin([FAILED, RETIRED])]


def who_is_due(actions: pd.DataFrame, fleet: Fleet) -> str:
    """A sentence on `recommend`'s table."""
    running = in_service(actions)
    if running.empty:
        return "Every unit in the data has failed or left service, so none is due."
    units = running.loc[running["action"] == SERVICE, "unit"]
    what = "groups of units" if fleet.columns.weight else "units"
    names = f": {listing(units, 6)}" if len(units) else ""
    text = f"{len(units):,} of {len(running):,} running {what} are due now{names}."
    unread = running.loc[(running["readings"] != OK) & (running["action"] == RUN), "unit"]
    if len(unread):
        text += f" {len(unread):,} other(s) lack a recent reading: {listing(unread, 4)}."
    return text
