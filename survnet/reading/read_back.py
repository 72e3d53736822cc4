"""A fleet in a sentence or two, by which a user sees at once whether it was read rightly."""

import re

import numpy as np
import pandas as pd

from survnet.fleet.records import Ending
from survnet.fleet.table.calendar import day_of, present
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.fleet.table.repairs import NEXT_TO_NONE, comes_back
from survnet.fleet.table.wear_readings import stated_limit, with_crossings
from survnet.fleet.table.windows import watch_of
from survnet.reading.columns import hints
from survnet.tables.cells.status import in_words


def _plural(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if round(count) == 1 else 'es' if noun.endswith('s') else 's'}"


def _noun(fleet: Fleet) -> str:
    """What the id's column calls the assets."""
    found = re.search(rf"\b({hints.ASSETS})\b", in_words(fleet.columns.described.unit))
    usual = "asset" if fleet.columns.logs or fleet.assets is not None else "unit"
    return (
        found[1]
        if found
        and found[1] not in ("serial", "sn", "tag", "vin", "equip", "equipment", "aircraft")
        else usual
    )


def _after_failures(fleet: Fleet) -> str:
    """Of a log, whose rows do not show it by themselves."""
    if not fleet.columns.logs or not fleet.event.any() or fleet.why_no_rates:
        return ""
    basis = "stated" if fleet.assumed.is_stated("after_failure") else "inferred"
    renewing = Lives(fleet).renewing
    if fleet.columns.after_failure == "remove":
        return f" A failure ends its asset's service ({basis})."
    if renewing == 1 or (renewing > NEXT_TO_NONE and not fleet.has_repairs):  # ties are no repairs
        return f" A failed asset is made new ({basis})."
    if renewing == NEXT_TO_NONE:
        return f" A failure is repaired, and does not renew ({basis})."
    return f" Of the failures, {1 - renewing:.0%} are repaired and the others renew ({basis})."


def _at_the_limit(fleet: Fleet) -> str:
    if (stated := stated_limit(fleet)) is None:
        return ""
    crossed = with_crossings(fleet, *stated).n_failures - fleet.n_failures
    return f" {crossed:,} reached the limit of {stated[0]!r}." if crossed > 0 else ""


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
        form = "%Y" if fleet.columns.described.date_numbers == "years" else "%B %Y"
        months = " from {} to {}".format(*(f"{end:{form}}" for end in ends))
    logs = fleet.columns.logs
    if logs and logs.layout == "states":
        text = f"The states of {assets}{months}, with {work}."
    elif logs:
        read = " with their readings," * ("readings" in (logs.joined or ()))
        text = f"A log of {work} on {assets},{read}{months and ' kept' + months}".rstrip(",") + "."
    elif fleet.columns.layout == "counts":
        return f"The counts of {work} on {assets}."
    elif len(fleet) == fleet.n_units:
        found = " found at inspections" * (fleet.last_ok is not None)
        text = f"The lives of {assets}{months}, with {work}{found}."
    elif comes_back(fleet):
        text = f"The repairs of {assets}{months}: {work}, after which they went on."
    else:
        text = f"{len(fleet):,} readings of {assets}{months}, with {work}."
    if fleet.why_no_rates:
        return f"{text} How many assets did not fail is unknown."
    running = round(counts @ watch["in_service"].to_numpy())
    count = f"{running:,} are" if running > 1 else "One is" if running else "None is"
    return f"{text} {count} still in service.{_at_the_limit(fleet)}{_after_failures(fleet)}"


def title_of(fleet: Fleet) -> str:
    """Such as "24 pumps on 18 May 2025"."""
    count = fleet.weight[fleet.last].sum() if fleet.assets is None else fleet.groups.max() + 1
    assets = _plural(count, _noun(fleet))
    if (today := present(fleet)) is None:
        return f"A fleet of {assets}"
    day = pd.Timestamp(day_of(today, fleet))
    if fleet.columns.described.date_numbers == "years":
        return f"{assets} in {day.year}"
    return f"{assets} on {day.day} {day:%B %Y}"
