"""For a model of wear: when each unit reaches its limit, and when to read it next."""

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats
from survnet.fleet.table.calendar import days_of
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.life import time_to_reach
from survnet.maintenance.rules.adoption import cost_rate_of, plan_of
from survnet.maintenance.rules.in_words import chance_limit
from survnet.models.contract.model import Model
from survnet.models.wear.law import IS_PAST

_WITH_NO_PLAN = 0.05
_DATES = {
    "limit_date": "life_median",
    "limit_date_early": "life_q05",
    "limit_date_late": "life_q95",
    "next_reading_date": "next_reading",
}


def accepted_chance(model: Model) -> float:
    """Of crossing unseen. A rule that names none accepts the one at which waiting stops paying."""
    if (plan := plan_of(model)) is None:
        return _WITH_NO_PLAN
    terms = plan.terms
    breaks_even = cost_rate_of(plan, model.fitted_) * terms.step / max(terms.at_stake, 1e-9)
    return chance_limit(plan.rule, terms) or min(breaks_even, 0.5)


def next_readings(model: Model, outlook: Floats, age: Floats) -> Floats:
    """From now: as late as lets a job that it prompts be done within the accepted chance."""
    plan, fitted = plan_of(model), model.fitted_
    level = -np.log1p(-accepted_chance(model))
    until = time_to_reach(
        fitted.law.ahead(outlook, age), level, np.full(len(age), fitted.oldest), 24
    )
    return np.maximum(until - (plan.terms.lead_time if plan else 0), 0) * (1 - outlook[:, IS_PAST])


def with_wear_dates(table: pd.DataFrame, fleet: Fleet, running: Flags) -> pd.DataFrame:
    assert fleet.born is not None
    now = np.where(running, fleet.born + fleet.stop[fleet.last], np.nan)
    return table.assign(
        **{name: days_of(now + table[ahead].to_numpy(), fleet) for name, ahead in _DATES.items()}
    )
