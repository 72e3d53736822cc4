"""What the values of a table's status column mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags
from survnet.errors import listing
from survnet.options import Columns
from survnet.tables.cells.codes import kinds_of
from survnet.tables.cells.columns import Table, as_category, is_state_word, name_key

YES = {"1", "true", "yes", "y", "t"}
NO = {"0", "false", "no", "n"}
_USUAL_WORDS = {
    "failure_codes": {"f", "fail", "failed", "failure", "repair", "broken", "breakdown", "dead"}
    | {"interval", "left", "down", "fault"},
    "censored_codes": {
        *[
            "s",
            "c",
            "suspended",
            "suspension",
            "censored",
            "running",
            "survived",
            "end",
            "alive",
            "working",
        ],
        *(
            "right",
            "right censored",
            "in use",
            "up",
            "run",
            "normal",
            "in service",
            "still running",
            "operating",
        ),
    },
    "replacement_codes": {"preventive", "pm", "planned", "overhaul", "overhauled"},
    "removal_codes": {"removed", "removal", "retired", "decommissioned"},
}
STATUS_WORDS = {word: kind for kind, usual in _USUAL_WORDS.items() for word in usual}
# In a column with such a name, 1 may well mean "did not fail".
_NAMED_FOR_CENSORING = re.compile(
    r"cens|cnsr|susp|surviv|alive|running|in ?service|in ?use|working|operating|operational"
    r"|\b(active|ok|healthy|intact)\b|\b(not|no|non|un) ?fail"
)
_BECAME = {
    "failure_codes": "failures",
    "replacement_codes": "planned renewals",
    "removal_codes": "removals",
    "censored_codes": "readings or survivors",
}


def in_words(name: object) -> str:
    """A column's name with spaces between its words: machineID is "machine id"."""
    return name_key(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", str(name)))


def is_named_for_censoring(name: object) -> bool:
    words = in_words(name)
    return bool(_NAMED_FOR_CENSORING.search(words)) and "uncens" not in words


@dataclass(frozen=True)
class Status:
    """Per row."""

    failed: Flags
    renewed: Flags
    removed: Flags
    words: pd.Categorical | None = None

    @classmethod
    def of_failures(cls, failed: Flags) -> "Status":
        return cls(failed, np.zeros_like(failed), np.zeros_like(failed))

    def __getitem__(self, rows: Any) -> "Status":
        words = None if self.words is None else self.words[rows]
        return Status(self.failed[rows], self.renewed[rows], self.removed[rows], words)

    def enter(self, table: Table, why: str) -> None:
        """In the table's account, by the word that each row has."""
        ended = self.failed | self.renewed
        kinds = (self.failed, self.renewed & ~self.failed, self.removed & ~ended)
        for rows, became in zip((*kinds, ~(ended | self.removed)), _BECAME.values(), strict=True):
            if self.words is None:
                table.enter(int(np.count_nonzero(rows)), became, why if rows is self.failed else "")
                continue
            for word, count in self.words[rows].value_counts().items():
                table.enter(count, became, repr(word) if word else "blank")


def _usual_meanings(words: Sequence[str], *, doubtful: bool) -> dict[str, str]:
    meanings = dict(STATUS_WORDS)
    if not doubtful:
        meanings |= dict.fromkeys(YES, "failure_codes") | dict.fromkeys(NO, "censored_codes")
    if "t" in words:  # beside T, F is "false"
        meanings["f"] = "censored_codes"
    return meanings


def _given_codes(words: Sequence[str], columns: Columns) -> dict[str, list[str]]:
    order = ("censored_codes", "failure_codes", "replacement_codes", "removal_codes")
    codes = {kind: list(map(name_key, getattr(columns, kind))) for kind in order}
    # Mapping one of a yes/no pair settles the other.
    mapped = [kind for kind in order if set(codes[kind]) & (YES | NO)]
    if len(mapped) == 1 and set(words) <= YES | NO:
        other = "failure_codes" if mapped == ["censored_codes"] else "censored_codes"
        codes[other] += set(words).difference(*codes.values())
    return codes


def read_status(table: Table, columns: Columns) -> Status:
    name = columns.event
    series = table[name]
    doubtful = is_named_for_censoring(name)
    plain = series.dtype == np.dtype(bool) or (
        series.dtype == np.dtype(int) and series.between(0, 1).all()
    )
    if plain and not doubtful and not any(getattr(columns, kind) for kind in _USUAL_WORDS):
        return Status.of_failures(series.to_numpy(bool, copy=True))
    values = as_category(series)
    if any("" in getattr(columns, kind) for kind in _USUAL_WORDS):
        values = values.add_categories("").fillna("")
    table.check(
        name,
        values.codes < 0,
        "the value is blank. Fill it in, or if a blank means no failure, add censored_codes "
        "(--censored-codes '').",
    )
    words = [name_key(label) for label in values.categories]
    usual = _usual_meanings(words, doubtful=doubtful)
    kinds = np.array(kinds_of(words, _given_codes(words, columns), usual))
    hint = " The column's name suggests that 1 means no failure." if doubtful else ""
    table.check(
        name,
        (kinds == "")[values.codes],
        f"cannot tell what the status {listing(values.categories[kinds == ''])} means.{hint} Map "
        "each with failure_codes or censored_codes (--failure-codes, --censored-codes), or with "
        "replacement_codes for a planned renewal and removal_codes for a unit that left service.",
        skippable=bool(all(map(is_state_word, values.categories[kinds == ""]))),
    )
    return Status(
        failed=(kinds == "failure_codes")[values.codes],
        renewed=(kinds == "replacement_codes")[values.codes],
        removed=(kinds == "removal_codes")[values.codes],
        words=values,
    )
