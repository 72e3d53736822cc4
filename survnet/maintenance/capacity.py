"""A workshop that can do only so many jobs, or spend only so much, at each decision."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.maintenance.policies import Terms


def _greedily(order: Ints, cost: Floats, units: Floats, terms: Terms) -> Flags:
    jobs, money = terms.capacity or np.inf, terms.budget or np.inf
    chosen = np.zeros(len(cost), bool)
    for job in order.tolist():
        if units[job] <= jobs + 1e-9 and units[job] * cost[job] <= money * (1 + 1e-9):
            chosen[job] = True
            jobs -= units[job]
            money -= units[job] * cost[job]
    return chosen


def most_valuable(value: Floats, cost: Floats, units: Floats, terms: Terms) -> Flags:
    """The jobs to do. Under a budget, the better of taking them by value and by value per cost."""
    orders = [value] if terms.budget is None else [value, value / cost]
    plans = [_greedily(np.argsort(-own, kind="stable"), cost, units, terms) for own in orders]
    return max(plans, key=lambda chosen: value[chosen] @ units[chosen])


@dataclass(frozen=True)
class Requests:
    """Each decision at which a rule wants a job."""

    date: Floats
    life: Ints
    value: Floats
    cost: Floats
    units: Floats


def granted(requests: Requests, terms: Terms) -> Flags:
    """Which requests are met, period by period on the calendar. One that waits can come again."""
    period = np.floor(requests.date / terms.interval + 1e-6)
    order = np.argsort(period, kind="stable")
    met = np.zeros(len(period), bool)
    served = np.zeros(requests.life.max(initial=-1) + 1, bool)
    for asked in np.split(order, np.flatnonzero(np.diff(period[order])) + 1):
        rows = asked[~served[requests.life[asked]]]
        chosen = most_valuable(
            requests.value[rows], requests.cost[rows], requests.units[rows], terms
        )
        met[rows[chosen]] = served[requests.life[rows[chosen]]] = True
    return met
