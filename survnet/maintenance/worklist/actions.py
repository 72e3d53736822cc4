"""Which units to service now."""

from collections.abc import Iterator
from typing import cast

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, paired_key
from survnet.errors import SurvnetError, listing
from survnet.features.encoding import State
from survnet.fleet.table.calendar import days_of, present
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.standing import with_new_lives
from survnet.hazard.unknown_ages import has_unknown_age
from survnet.maintenance.pricing.capacity import most_valuable
from survnet.maintenance.pricing.costs import Costs, cost_avoided, unit_costs
from survnet.maintenance.pricing.decisions import Risks
from survnet.maintenance.rules.adoption import cost_rate_of, default_horizon, plan_of
from survnet.maintenance.rules.alarms import Alarm, alarm_risk, alarm_state, latest_level
from survnet.maintenance.rules.limits import counted_from, due_ages, last_failures, unit_levels
from survnet.maintenance.rules.policies import AgeByType, UsageLimit, reaches
from survnet.maintenance.rules.shutdowns import time_to_shutdown
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.worklist.freshness import OK, blank_state, reading_flags
from survnet.maintenance.worklist.reasons import reasons_for
from survnet.maintenance.worklist.wear_dates import next_readings, with_wear_dates
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.likely_ages import at_likely_ages
from survnet.models.contract.model import Model
from survnet.models.wear.law import IS_PAST, WearLaw
from survnet.notices import doubt
from survnet.tables.cells.columns import as_label

SERVICE = "service now"
RUN = "keep running"
FAILED = "failed"
RETIRED = "retired"
WAIT = "due, must wait"
_COSTS = ("last planned cost", "last failure cost")


def watched_state(model: Model, fleet: Fleet, before: State) -> State:
    """What the list needs of each unit beside the model's own state: alarms, blanks and costs."""
    plan = plan_of(model)
    state: State = {}
    for number, rule in enumerate(plan.rules if plan else ()):
        if isinstance(rule, Alarm):
            state |= alarm_state(rule, fleet, before)
        if isinstance(rule, AgeByType):
            state[f"last limit {number}"] = unit_levels(rule, fleet)
    if plan and not plan.terms.has_equal_costs:
        state |= dict(zip(_COSTS, vars(unit_costs(fleet, plan.terms)).values(), strict=True))
    stratum = model.fitted_.strata_of(fleet)[fleet.last]
    return state | blank_state(model.fitted_, fleet) | {"stratum": stratum}


def _costs(state: State, terms: Terms) -> Costs:
    usual = (terms.preventive_cost, terms.corrective_cost)
    units = len(state["age"])
    return Costs(
        *(state.get(key, np.full(units, cost)) for key, cost in zip(_COSTS, usual, strict=True))
    )


def with_actions(
    forecast: pd.DataFrame,
    model: Model,
    state: State,
    gone: Array,
    fleet: Fleet | None = None,
    *,
    explain: bool = True,
    horizon: float | None = None,
) -> pd.DataFrame:
    """The forecast, with each unit's action under the adopted policy; blank without one.

    `state` has each unit's `age`, `origin` and `outlook`, the model's own state and the
    `watched_state`. `gone` is the action of a unit that has left service, and otherwise blank.
    """
    fitted = model.fitted_
    plan = plan_of(model)
    running = gone == ""
    table = forecast.assign(readings=np.where(running, reading_flags(fitted, state, fleet), OK))
    table.insert(1, "action", gone)
    if fitted.renewing < 1 and horizon:
        ahead = fitted.law.failures_ahead(state["outlook"], state["age"])
        table["expected_failures"] = running * ahead(np.full(len(table), horizon))
    if fitted.law.columns and horizon:
        table["next_reading"] = np.where(
            running, next_readings(model, state["outlook"], state["age"]), np.nan
        )
    if plan is None:
        return table
    terms = plan.terms
    rules = plan.rules
    wait = time_to_shutdown(fleet, terms)
    age = state["age"] + wait
    costs = _costs(state, terms)
    risks = Risks.of(fitted.law, state["outlook"], state["hazard"], age, terms, costs)
    raised_by = np.full(len(age), -1)
    for number, rule in reversed(list(enumerate(rules))):
        if isinstance(rule, Alarm):
            risk = alarm_risk(rule, latest_level(rule, state))
            if isinstance(rule, UsageLimit):  # it runs on at its own pace until the shutdown
                risk = risk * (1 + wait / np.maximum(state["age"], 1e-9 * terms.step))
        elif rule.by_age:
            risk = age - counted_from(state["origin"], terms) + terms.lead_time
        else:
            risk = risks.watched_by(rule)
        raised_by[reaches(risk, state.get(f"last limit {number}", rule.level())) & running] = number
    if isinstance(
        fitted.law, WearLaw
    ):  # a unit that is past its limit has failed, whatever the rule
        raised_by[(state["outlook"][:, IS_PAST] > 0) & running & (raised_by < 0)] = 0
    due = raised_by >= 0
    reasons = np.full(len(age), "", object)
    if explain and due.any():
        of_due = {key: values[due] for key, values in state.items()}
        reasons[due] = reasons_for(fitted, of_due, terms.reach, [rules[n] for n in raised_by[due]])
    costs = Costs(costs.planned, risks.failure_cost)
    avoided = cost_avoided(risks.avoidable, costs, terms, cost_rate_of(plan, fitted))
    return table.assign(
        action=np.where(running, np.where(due, SERVICE, RUN).astype(object), gone),
        cost_avoided=np.where(running, avoided, 0.0),
        job_cost=costs.planned,
        reasons=reasons,
    )


def out_of_service(fitted: Fitted, fleet: Fleet) -> Flags:
    if fleet.columns.logs:
        return fleet.retired
    return fleet.retired & ~(fleet.event[fleet.last] & (fitted.renewing < 1))


def parts_of(model: ByComponent, fleet: Fleet) -> Iterator[tuple[str, Model, Fleet]]:
    models = model.models_
    if not fleet.component_names:
        raise SurvnetError("The model is one per component. Read the log with component.")
    if unknown := [name for name in fleet.component_names if name not in models]:
        doubt(
            "unknown component",
            f"The model knows no component {listing(unknown)}, so it is left out. Fit again.",
        )
    for name in filter(models.__contains__, fleet.component_names):
        yield name, models[name], fleet.of_component(name)


def _due_dates(model: Model, fleet: Fleet, action: pd.Series) -> Array:
    """For a due unit, the day on which its record ends; for another, when it reaches a set age."""
    assert fleet.born is not None
    age = fleet.stop[fleet.last]
    plan = plan_of(model)
    due_at = np.full(len(age), np.inf)
    if plan:
        due_at = counted_from(last_failures(fleet), plan.terms) + due_ages(plan.rules, fleet)
    due_at = np.where(
        action == SERVICE,
        age,
        np.maximum(due_at, age),
    )
    if plan and plan.terms.shutdown_every:
        first = (
            cast(float, present(fleet)) + time_to_shutdown(fleet, plan.terms) + plan.terms.lead_time
        )
        later = np.maximum(np.ceil((fleet.born + due_at - first) / plan.terms.step - 1e-9), 1)
        due_at = first + np.where(action == SERVICE, 0, later) * plan.terms.step - fleet.born
    return days_of(np.where(action.isin([SERVICE, RUN]), fleet.born + due_at, np.nan), fleet)


def unit_actions(
    model: Model, fleet: Fleet, horizon: float, *, brief: bool = False
) -> pd.DataFrame:
    """Every due unit is "service now" here, whatever the capacity.

    A `brief` table has no time left and no reasons, which take most of the work.
    """
    if isinstance(model, ByComponent):
        tables = []
        for name, component_model, component_fleet in parts_of(model, fleet):
            tables.append(unit_actions(component_model, component_fleet, horizon, brief=brief))
            tables[-1].insert(1, "asset", tables[-1].pop("asset"))
            tables[-1].insert(2, "component", name)
        table = pd.concat(tables, ignore_index=True)
        return (
            table.assign(age_estimated=table["age_estimated"].eq(True))
            if "age_estimated" in table
            else table
        )
    as_read = with_new_lives(fleet)
    fleet = at_likely_ages(model.fitted_, model.fitted_.seen(as_read), horizon)
    age = fleet.stop[fleet.last]
    ended = fleet.event[fleet.last]
    track = model.fitted_.track(fleet)
    state = {"age": age, "origin": last_failures(fleet), "outlook": track.outlook[fleet.last]}
    state |= track.after | watched_state(model, fleet, {})
    gone = np.where(out_of_service(model.fitted_, fleet), np.where(ended, FAILED, RETIRED), "")
    if brief:
        hazard = model.fitted_.law.ahead(state["outlook"], age)(np.full(len(age), horizon))
        forecast = pd.DataFrame({"unit": fleet.units, "failure_probability": -np.expm1(-hazard)})
    else:
        forecast = model.forecast(as_read, horizon)
    table = with_actions(
        forecast,
        model,
        state,
        gone.astype(object),
        fleet,
        explain=not brief,
        horizon=None if brief else horizon,
    )
    table["asset"] = fleet.units if fleet.assets is None else fleet.assets
    if (
        estimated := has_unknown_age(as_read) & (gone == "")
    ).any() and not model.fitted_.law.columns:
        table["age_estimated"] = estimated
    if fleet.columns.weight and not fleet.columns.sampling_weights:
        table["count"] = fleet.weight[fleet.last]
    if fleet.born is not None:
        table["due_date"] = _due_dates(model, fleet, table["action"])
        if "next_reading" in table:
            table = with_wear_dates(table, fleet, gone == "")
    return table


def rank_key(table: pd.DataFrame) -> Array:
    """Units to service first, then those that wait, the others in service, and the rest.

    Within each, by the cost that acting now avoids; or by risk, if there are no costs.
    """
    group = table["action"].map({SERVICE: 0, WAIT: 1, FAILED: 3, RETIRED: 3}).fillna(2).to_numpy()
    worth = table["failure_probability"].to_numpy()
    if "expected_failures" in table:
        worth = table["expected_failures"].fillna(table["failure_probability"]).to_numpy()
    if "cost_avoided" in table:
        # Where the risk is too small to show in the cost, it still decides.
        worth = table["cost_avoided"].to_numpy() + 1e-9 * worth * table["job_cost"].to_numpy()
    if "next_reading" in table:  # and where it is next to none, the time that is left
        worth = worth - 1e-12 * np.log1p(table["next_reading"].fillna(0).to_numpy()) * np.asarray(
            table.get("job_cost", 1)
        )
    return paired_key(group, -worth)


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.argsort(rank_key(table), kind="stable")].reset_index(drop=True)


def counts_in(table: pd.DataFrame) -> Floats:
    """The units that each row stands for."""
    return table["count"].to_numpy(float) if "count" in table else np.ones(len(table))


def planned(table: pd.DataFrame, model: Model) -> pd.DataFrame:
    """Ranked, and with the due units that the capacity leaves out told to wait."""
    plan = plan_of(model)
    if not plan or not plan.terms.is_limited:
        return ranked(table)
    is_due = table["action"] == SERVICE
    due = table[is_due]
    # A due job is worth doing even where the rule is more careful than the costs ask.
    value = due["cost_avoided"].to_numpy()
    value = value - min(value.min(initial=0), 0) + 1e-12
    served = most_valuable(value, due["job_cost"].to_numpy(), counts_in(due), plan.terms)
    waiting = counts_in(due) - served
    parts = [
        due.assign(count=served)[served > 0],
        due.assign(count=waiting, action=WAIT)[waiting > 0],
        table[~is_due],
    ]
    return ranked(pd.concat([part for part in parts if len(part)])[table.columns])


def recommend(model: Model, fleet: Fleet, horizon: float | None = None) -> pd.DataFrame:
    """The fleet, ranked, with each unit's `action` under the model's adopted policy.

    The default horizon is the policy's interval plus its lead time.

    Returns:
        `forecast`'s columns, the `action`, and `readings`: "ok", or which are missing or stale.
        With a policy also `cost_avoided` by acting now, the `job_cost`, and a due unit's `reasons`.
        Then the `asset` that the unit is a life of, and for a dated fleet any `due_date`.
        Rows that stand for several units have their `count`, and a capacity may split one in two.
        Machines that are repaired have their `expected_failures` within the horizon.
        A model of wear gives the time to the `next_reading`. With dates, it has the
        `next_reading_date`, and the `limit_date` from `limit_date_early` to `limit_date_late`.
        `age_estimated` marks the units whose age the records do not give.

    >>> import survnet
    >>> from survnet.maintenance import AgeReplacement, Terms, adopt
    >>> pumps = survnet.datasets.simulate_fleet(100)
    >>> model = survnet.Weibull().fit(pumps)
    >>> adopt(model, AgeReplacement(4000), Terms(interval=200))
    >>> recommend(model, pumps)["action"][0]
    'service now'
    """
    horizon = default_horizon(model) if horizon is None else horizon
    return planned(unit_actions(model, fleet, horizon), model)


def in_service(actions: pd.DataFrame) -> pd.DataFrame:
    return actions[~actions["action"].isin([FAILED, RETIRED])]


def names_of(actions: pd.DataFrame) -> pd.Series:
    """What people call each unit: its asset, and any part."""
    names = actions["asset"].map(as_label)
    return names + " " + actions["component"] if "component" in actions else names


def cost_of_waiting(actions: pd.DataFrame) -> str:
    """A sentence on the units that must wait; blank if none does."""
    waiting = actions[actions["action"] == WAIT]
    if waiting.empty:
        return ""
    cost = float(f"{waiting['cost_avoided'].clip(lower=0) @ counts_in(waiting):.3g}")
    return (
        f"{counts_in(waiting).sum():,.0f} more are due but must wait for capacity. Until the next "
        f"decision, that is expected to cost {cost:,.10g}."
    )


def who_is_due(actions: pd.DataFrame) -> str:
    """Some sentences on `recommend`'s table."""
    running = in_service(actions)
    if running.empty:
        return "Every unit in the data has failed or left service, so none is due."
    units = names_of(running)[running["action"] == SERVICE]
    due = counts_in(running) @ (running["action"] == SERVICE)
    names = f": {listing(units, 6)}" if len(units) else ""
    texts = [f"{due:,.0f} of {counts_in(running).sum():,.0f} running units are due now{names}."]
    texts.append(cost_of_waiting(running))
    unread = names_of(running)[(running["readings"] != OK) & (running["action"] == RUN)]
    if len(unread):
        texts.append(f"{len(unread):,} other(s) lack a recent reading: {listing(unread, 4)}.")
    return " ".join(filter(None, texts))
