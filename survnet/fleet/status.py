"""What the values of a table's status column mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from survnet.arrays import Flags
from survnet.errors import SurvnetError, listing
from survnet.fleet.columns import Table, name_key
from survnet.options import Columns

YES = {"1", "true", "yes", "y", "t"}
NO = {"0", "false", "no", "n"}
_USUAL_WORDS = {
    "failure_codes": {"f", "fail", "failed", "failure", "repair"},
    "censored_codes": {
        "s",
        "c",
        "suspended",
        "suspension",
        "censored",
        "running",
        "survived",
        "end",
    },
    "replacement_codes": {"preventive", "pm", "planned", "overhaul", "overhauled"},
    "removal_codes": {"removed", "removal", "retired", "decommissioned"},
}
# In a column with such a name, 1 may well mean "did not fail".
_NAMED_FOR_CENSORING = re.compile(r"(is_?|right_?)?(cens|susp|surviv|alive|running)")


@dataclass(frozen=True)
class Status:
    """Per row."""

    failed: Flags
    renewed: Flags
    removed: Flags

    @classmethod
    def of_failures(cls, failed: Flags) -> "Status":
        return cls(failed, np.zeros_like(failed), np.zeros_like(failed))

    def __getitem__(self, rows: Any) -> "Status":
        return Status(self.failed[rows], self.renewed[rows], self.removed[rows])


def _usual_meanings(words: Sequence[str], *, doubtful: bool) -> dict[str, str]:
    meanings = {word: kind for kind, usual in _USUAL_WORDS.items() for word in usual}
    if not doubtful:
        meanings |= dict.fromkeys(YES, "failure_codes") | dict.fromkeys(NO, "censored_codes")
    if "t" in words:  # beside T, F is "false"
        meanings["f"] = "censored_codes"
    return meanings


def _given_meanings(words: Sequence[str], columns: Columns) -> dict[str, str]:
    meanings: dict[str, str] = {}
    for kind in _USUAL_WORDS:
        for code in map(name_key, getattr(columns, kind)):
            if meanings.setdefault(code, kind) != kind:
                raise SurvnetError(f"{listing([code])} is in both {meanings[code]} and {kind}.")
    # Mapping one of a yes/no pair settles the other.
    mapped = {kind for code, kind in meanings.items() if code in YES | NO}
    if len(mapped) == 1 and set(words) <= YES | NO:
        other = "failure_codes" if mapped == {"censored_codes"} else "censored_codes"
        meanings = dict.fromkeys(words, other) | meanings
    return meanings


def read_status(table: Table, columns: Columns) -> Status:
    name = columns.event
    series = table[name]
    doubtful = bool(_NAMED_FOR_CENSORING.match(name_key(name)))
    plain = series.dtype == np.dtype(bool) or (
        series.dtype == np.dtype(int) and series.between(0, 1).all()
    )
    if plain and not doubtful and not any(getattr(columns, kind) for kind in _USUAL_WORDS):
        return Status.of_failures(series.to_numpy(bool, copy=True))
    values = table.labels(name)
    words = [name_key(label) for label in values.categories]
    meanings = _usual_meanings(words, doubtful=doubtful) | _given_meanings(words, columns)
    kinds = np.array([meanings.get(word, "") for word in words])
    hint = " The column's name suggests that 1 means no failure." if doubtful else ""
    table.check(
        name,
        (kinds == "")[values.codes],
        f"cannot tell what the status {listing(values.categories[kinds == ''])} means.{hint} Map "
        "each with failure_codes or censored_codes (--failure-codes, --censored-codes), or with "
        "replacement_codes for a planned renewal and removal_codes for a unit that left service.",
    )
    return Status(
        failed=(kinds == "failure_codes")[values.codes],
        renewed=(kinds == "replacement_codes")[values.codes],
        removed=(kinds == "removal_codes")[values.codes],
    )
