"""A fleet as it was read, with the description that gives it again."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from survnet.errors import as_flags, listing
from survnet.features.encoding import MOST_CATEGORIES
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import time_unit_of
from survnet.fleet.table.wear_readings import stated_limit
from survnet.notices import Notice, Weight, give, held_notices, read_as
from survnet.reading.leaks import LEAK, leaks
from survnet.reading.route import Description, read
from survnet.reading.sources import Inputs

_LEFT_OUT = {
    LEAK: "as they may give the outcome away",
    "label": "as ids or remarks",
    "constant": "as they do not vary",
}


def _unusable(fleet: Fleet) -> dict[str, Notice]:
    found = {}
    ids = str(getattr(fleet.columns.logs, "log_unit", None) or "").split("|")
    for name, values in fleet.covariates.items():
        levels = len(values.categories) if isinstance(values, pd.Categorical) else 0
        distinct = pd.Series(values).nunique()
        if name in ids or levels > min(MOST_CATEGORIES, max(fleet.n_units / 3, 4)):
            text = f"Column {name!r} has {distinct} different texts, like an id or a remark."
            found[name] = Notice(Weight.REMARK, "label", text, name)
        elif distinct < 2:
            found[name] = Notice(Weight.REMARK, "constant", f"Column {name!r} does not vary.", name)
    return found


def report_account(fleet: Fleet) -> None:
    for sentence in fleet.ledger.sentences():
        read_as("account", sentence)


@dataclass(frozen=True)
class Reading:
    description: Description
    fleet: Fleet
    """With every covariate still in."""
    notices: list[Notice]

    @classmethod
    def of(cls, description: Description, *notices: Notice) -> Self:
        """Its notices are held until it is reported, since it may be only a trial."""
        with held_notices() as found:
            fleet = read(description)
        return cls(description, fleet, [*notices, *found])

    @property
    def files(self) -> Inputs:
        return self.description.files

    @cached_property
    def inferred(self) -> dict[str, Any]:
        """The options that were not stated, and that the same fleet needs."""
        description, of_log = self.description, self.fleet.columns.logs
        found = description.options
        if of_log:
            found |= {key: own for key in ("window", "restored") if (own := getattr(of_log, key))}
            if of_log.after_failure != "replace":
                found["after_failure"] = of_log.after_failure
        return {key: own for key, own in found.items() if key not in description.stated}

    @property
    def options(self) -> dict[str, Any]:
        """For `read_fleet`, with every covariate still in."""
        return self.description.options | self.inferred

    @cached_property
    def left_out(self) -> dict[str, Notice]:
        """By covariate, why it is better left out. None is, if the user has named them."""
        if "covariates" in self.description.stated:
            return {}
        doubtful = _unusable(self.fleet) | leaks(self.fleet)
        of_wear = stated_limit(self.fleet) or ()
        return {name: why for name, why in doubtful.items() if name not in of_wear}

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.fleet.covariates if name not in self.left_out]

    @property
    def screened(self) -> Fleet:
        """Without the covariates that are better left out."""
        kept = {name: self.fleet.covariates[name] for name in self.covariates}
        return replace(self.fleet, covariates=kept)

    @property
    def time_unit(self) -> str:
        return time_unit_of(self.fleet)

    def report(self) -> None:
        """How the files were read, and what was guessed."""
        give(*self.notices)
        if "covariates" in self.description.stated:
            give(*leaks(self.fleet).values())
        report_account(self.fleet)
        if self.inferred:
            read_as("guesses", f"Guessed: {as_flags(self.inferred)}")
        for kind, reason in _LEFT_OUT.items():
            if names := [name for name, notice in self.left_out.items() if notice.kind == kind]:
                read_as("columns left out", f"Left out, {reason}: {listing(names, 14)}.", kind)
        give(*(replace(notice, weight=Weight.REMARK) for notice in self.left_out.values()))
