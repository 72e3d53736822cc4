"""A fleet in a sentence or two, by which a user sees at once whether it was read rightly."""

import re

import numpy as np
import pandas as pd

from survnet.fleet.cells.status import in_words
from survnet.fleet.records import Ending
from survnet.fleet.table.calendar import day_of, present
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import NEXT_TO_NONE, Lives
from survnet.fleet.table.windows import comes_back, watch_of
from survnet.reading.layouts import hints


def _plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 'es' if noun.endswith('s') else 's'}"


def _noun(fleet: Fleet) -> str:
    """What the id's column calls the assets."""
    found = re.search(
        rf"\b({hints.ASSETS})\b", in_words((fleet.columns.logs or fleet.columns).unit)
    )
    usual = "asset" if fleet.columns.logs or fleet.assets is not None else "unit"
    return (
        found[1]
        if found
        and found[1] not in ("serial", "sn", "tag", "vin", "equip", "equipment", "aircraft")
        else usual
    )


def _after_failures(fleet: Fleet) -> str:
    if (
        not fleet.columns.logs
        or fleet.columns.logs.after_failure == "remove"
        or not fleet.event.any()
    ):
        return ""
    renewing = Lives(fleet).renewing
    if renewing == 1 or (renewing > NEXT_TO_NONE and not fleet.has_repairs):  # ties are no repairs
        return " A failure renews."
    if renewing == NEXT_TO_NONE:
        return " A failure is repaired, and does not renew."
    return f" Of the failures, {1 - renewing:.0%} are repaired and the others renew."


def read_back(fleet: Fleet) -> str:
    watch = watch_of(fleet)
    counts = fleet.weight[fleet.last] if fleet.assets is None else np.ones(len(watch))
    assets = _plural(counts.sum(), _noun(fleet))
    failures = _plural(fleet.counts()["failures"], "failure")
    renewals = fleet.weight[fleet.last] @ (fleet.endings == Ending.RENEWAL)
    work = failures + (f" and {_plural(renewals, 'planned renewal')}" if renewals else "")
    months = ""
    if fleet.born is not None:
        ends = (
            pd.Timestamp(day_of(date, fleet))
            for date in (watch["opens"].min(), watch["closes"].max())
        )
        form = "%Y" if (fleet.columns.logs or fleet.columns).date_numbers == "years" else "%B %Y"
        months = " from {} to {}".format(*(f"{end:{form}}" for end in ends))
    logs = fleet.columns.logs
    if logs and logs.layout == "states":
        text = f"The states of {assets}{months}, with {work}."
    elif logs:
        read = " with their readings," * ((logs.habits or {}).get("readings") == "yes")
        text = f"A log of {work} on {assets},{read}{months and ' kept' + months}".rstrip(",") + "."
    elif len(fleet) == fleet.n_units:
        found = " found at inspections" * (fleet.last_ok is not None)
        text = f"The lives of {assets}{months}, with {work}{found}."
    elif comes_back(fleet.counts()):
        text = f"The repairs of {assets}{months}: {work}, after which they went on."
    else:
        text = f"{len(fleet):,} readings of {assets}{months}, with {work}."
    running = round(counts @ watch["in_service"].to_numpy())
    count = f"{running:,} are" if running > 1 else "One is" if running else "None is"
    return f"{text} {count} still in service.{_after_failures(fleet)}"


def title_of(fleet: Fleet) -> str:
    """Such as "24 pumps on 18 May 2025"."""
    count = fleet.weight[fleet.last].sum() if fleet.assets is None else fleet.groups.max() + 1
    assets = _plural(count, _noun(fleet))
    if (today := present(fleet)) is None:
        return f"A fleet of {assets}"
    day = pd.Timestamp(day_of(today, fleet))
    if (fleet.columns.logs or fleet.columns).date_numbers == "years":
        return f"{assets} in {day.year}"
    return f"{assets} on {day.day} {day:%B %Y}"
