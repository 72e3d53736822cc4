"""The books, and what has changed in the plant, in words."""

from collections.abc import Callable

import numpy as np

from survnet.fleet.table.calendar import day_of
from survnet.maintenance.adviser.cost_study import CostStudy
from survnet.maintenance.adviser.plant.today import Today

NO_SAVING = "No saving is given, since our account of today's practice does not fit the records."


def why_unpriced(today: Today) -> str:
    if today.jobs_renew_less:
        return (
            "Units fail sooner after a planned job than after a breakdown, so a job does not make "
            "them as good as new. Every price assumes that it does. Look at what the job renews."
        )
    return (
        "The books disagree with our account, and no one change in the plant explains that. Look "
        "for gaps in the log, or for a change too recent to learn from, before you follow this."
    )


def books_in_words(study: CostStudy, money: Callable[[float], str]) -> tuple[str, ...]:
    today, fleet = study.today, study.fleet
    failures, jobs, cost = (row for _, row in study.books.iterrows())
    since = today.books.period[0]
    when = f"Since {day_of(since, fleet)}" if np.isfinite(since) else "In all"
    texts = [
        f"{when} the plant logged {failures['logged']:,.0f} failures and {jobs['logged']:,.0f} "
        f"jobs, costing {money(cost['logged'])}. Our account gives {failures['account']:,.0f} "
        f"({failures['low']:,.0f} to {failures['high']:,.0f}) and {jobs['account']:,.0f}."
    ]
    if change := today.plant_change:
        which = "Units fitted since" if change.of_new_parts else "Since"
        texts.append(
            f"The plant has changed. {which} about {day_of(change.date, fleet)} "
            f"{'have other lives' if change.of_new_parts else 'lives are different'}, and only "
            "those count here."
        )
    if practice := today.practice_change:
        saved = study.pricer.cost(*(practice.had_gone_on - practice.logged))
        texts.append(
            f"Practice changed about {day_of(practice.date, fleet)}. So far that has "
            f"{'saved' if saved >= 0 else 'cost'} {money(abs(float(saved)))}."
        )
    return tuple(texts)
