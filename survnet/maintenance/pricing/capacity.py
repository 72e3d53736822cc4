"""A workshop that can do only so many jobs, or spend only so much, at each decision."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.maintenance.rules.terms import Terms


def _greedily(order: Ints, cost: Floats, units: Floats, limits: Floats) -> Floats:
    jobs, money = limits
    served = np.zeros(len(cost))
    for job in order.tolist():
        room = min(jobs, money / cost[job]) + 1e-9
        # A row that counts units may have only some of them served.
        served[job] = units[job] if units[job] <= room else room // 1 * (units[job] % 1 == 0)
        jobs -= served[job]
        money -= served[job] * cost[job]
    return served


def _limits(terms: Terms) -> Floats:
    return np.array([terms.capacity or np.inf, terms.budget or np.inf])


def most_valuable(
    value: Floats, cost: Floats, units: Floats, terms: Terms, limits: Floats | None = None
) -> Floats:
    """Per job, the units to serve: by value, or under a budget perhaps by value per cost."""
    limits = _limits(terms) if limits is None else limits
    orders = [value] if terms.budget is None else [value, value / cost]
    plans = [_greedily(np.argsort(-order, kind="stable"), cost, units, limits) for order in orders]
    return max(plans, key=lambda served: value @ served)


@dataclass(frozen=True)
class Requests:
    """Each decision at which a rule wants a job."""

    date: Floats
    life: Ints
    value: Floats
    cost: Floats
    units: Floats
    until: Floats
    """The date on which its life ends in the records."""


def granted(requests: Requests, spans: Floats, terms: Terms) -> Flags:
    """Which requests are met, period by period on the calendar. One that waits can come again.

    The records do not show the life that would have followed an early job, but it would have needed
    the workshop too. So such positions keep their share of the capacity.

    Args:
        spans: (3, lives): the dates between which each was watched, and its units.
    """
    period = np.floor(requests.date / terms.step + 1e-6)
    order = np.argsort(period, kind="stable")
    met = np.zeros(len(period), bool)
    served = np.zeros(requests.life.max(initial=-1) + 1, bool)
    one_job = np.array([1.0, requests.cost.max(initial=0)])
    spare = np.zeros(2)
    unseen = np.zeros(0, int)
    for asked in np.split(order, np.flatnonzero(np.diff(period[order])) + 1) if len(order) else ():
        rows = asked[~served[requests.life[asked]]]
        now = requests.date[asked[0]]
        unseen = unseen[requests.until[unseen] > now]
        watched = spans[2] @ ((spans[0] <= now) & (spans[1] > now))
        share = max(1 - requests.units[unseen].sum() / max(watched, 1), 1e-9)
        limits = np.minimum(share * _limits(terms) + spare, _limits(terms))
        value = requests.value[rows]
        cost = requests.cost[rows]
        units = requests.units[rows]
        chosen = most_valuable(value, cost, units, terms, limits) > 0
        met[rows[chosen]] = served[requests.life[rows[chosen]]] = True
        unseen = np.append(unseen, rows[chosen])
        # Shares of a job add up over the periods.
        spare = np.minimum(limits - [units[chosen].sum(), units[chosen] @ cost[chosen]], one_job)
    return met
