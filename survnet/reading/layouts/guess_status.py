"""Which column says whether a row failed. Where that is not safe to guess, the user is asked."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, listing
from survnet.fleet.cells.columns import as_category, is_state_word, name_key
from survnet.fleet.cells.dates import holds_dates
from survnet.fleet.cells.status import NO, STATUS_WORDS, YES, in_words, is_named_for_censoring
from survnet.notices import read_as
from survnet.reading.layouts.guessing import is_numeric

# The likeliest first.
_NAMES = (
    r"(has |is )?fail(ed|ures?|s)?( flag| indicator)?",
    r"event|(is )?(dead|died|death|broken?|breakdown)",
    r"status|state|outcome",
    r".*\b(event|status|fail\w*|state|outcome|dead|broken?|breakdown|fault\w*|defect\w*)\b.*",
)
_A_TALLY = re.compile(r"\b(total|count|number|num|n|prior|previous|past|cum\w*|so far)\b")
_SURELY_NOT_FAILED = re.compile(r"censored|suspen|running|in ?service|alive|surviv|not fail")
_NAMES_A_MODE = re.compile(r"\b(failure|mode|cause|kind|type|component|part)\b")
_MOST_WORDS = 12


def _words(values: pd.Series) -> set[str] | None:
    """None if they are too many for a status."""
    if values.head(1000).nunique() > _MOST_WORDS or holds_dates(values):
        return None
    words = set(map(name_key, as_category(values).categories))
    words = {word for word in words if not is_state_word(word)}
    return words if 0 < len(words) <= _MOST_WORDS else None


def _is_flag(words: set[str]) -> bool:
    return words <= YES | NO | {"f"} and words != {"f"}


def _spells_it_out(words: set[str]) -> bool:
    """F and S, Failed and Censored and their like are a status under any name."""
    kinds = {STATUS_WORDS.get(word) for word in words}
    return None not in kinds and "failure_codes" in kinds


def _is_fixed_within_units(values: pd.Series, units: pd.Series | None) -> bool:
    """As a status never is, unless every row has failed."""
    if units is None or not units.duplicated().any() or values.nunique() < 2:
        return False
    by_unit = values.groupby(units.to_numpy())
    firsts = by_unit.first()[by_unit.size() > 1]
    return bool(by_unit.nunique().max() == 1 and firsts.nunique() > 1)


def _rank(name: Any, words: set[str]) -> float | None:
    text = in_words(name)
    rank = next((at for at, pattern in enumerate(_NAMES) if re.fullmatch(pattern, text)), None)
    if _spells_it_out(words):
        return min(2.5, np.inf if rank is None else rank)
    if rank is None and is_named_for_censoring(name) and _is_flag(words):
        return 2.7
    if rank is None or _A_TALLY.search(text):
        return None
    return rank if _is_flag(words) else rank + 3.5


def _either_way(name: Any, words: set[str]) -> list[tuple[str, dict[str, Any]]]:
    first = sorted(words, key=lambda word: word not in YES)[0]
    others = sorted(words - {first})
    return [
        (
            f"In {name!r}, {listing(failed)} is a failure",
            {"event": name, "failure_codes": failed, "censored_codes": rest},
        )
        for failed, rest in (([first], others), (others, [first]))
        if failed and rest
    ]


def _as_status(
    name: Any, values: pd.Series, words: set[str], given: dict[str, Any]
) -> dict[str, Any]:
    if given.get("failure_codes") or given.get("censored_codes"):
        return {"event": name}
    if is_named_for_censoring(name) and _is_flag(words):
        if not _SURELY_NOT_FAILED.search(in_words(name)) or not words & YES:
            choices = _either_way(name, words | {"0", "1"} if len(words) == 1 else words)
            raise Ambiguous(
                f"Column {name!r} looks like the status, but which value is a failure?", choices
            )
        read_as(
            "status marks survivors",
            f"Column {name!r} is taken to mark the units that did not fail.",
            name,
        )
        return {"event": name, "censored_codes": sorted(words & YES)}
    if values.isna().any() and not any(
        STATUS_WORDS.get(w, "failure_codes") != "failure_codes" or w in NO for w in words
    ):
        codes = {"event": name, "failure_codes": sorted(words), "censored_codes": [""]}
        raise Ambiguous(
            f"Column {name!r} has {listing(sorted(words))}, and blanks. Fill in the blanks, or "
            "say what they mean.",
            [("A blank is no failure, and every other value is one", codes)],
        )
    return {"event": name}


def guess_status(
    frame: pd.DataFrame, taken: list[Any], units: pd.Series | None, given: dict[str, Any]
) -> dict[str, Any]:
    """`event`, with any codes that it needs; or nothing, if no column could be the status."""
    few = {name: _words(frame[name]) for name in frame.columns if name not in taken}
    found = {name: words for name, words in few.items() if words}
    coded = {
        name_key(code) for key in ("failure_codes", "censored_codes") for code in given.get(key, ())
    }
    ranks = {name: _rank(name, words) for name, words in found.items()}
    ranks |= {n: 6.9 for n, words in found.items() if ranks[n] is None and words & coded - YES - NO}
    moving = {name for name in found if not _is_fixed_within_units(frame[name], units)}
    ranked = sorted(
        (name for name, rank in ranks.items() if rank is not None),
        key=lambda name: (name not in moving, ranks[name], len(in_words(name))),
    )
    for name in ranked:
        words = found[name]
        unknown = not words & (set(STATUS_WORDS) | YES | NO | coded)
        if (
            unknown
            and _NAMES_A_MODE.search(in_words(name))
            and frame[name].notna().all()
            and not is_numeric(frame[name])
        ):
            continue  # it says how each row failed
        if len(words) <= 4 or not is_numeric(frame[name]):
            return _as_status(name, frame[name], words, given)
    possible = [
        name
        for name, words in found.items()
        if name in moving
        and len(words) > 1
        and (_is_flag(words) or words & (set(STATUS_WORDS) | {"ok"}) - {"f", "s", "c"})
    ]
    if possible:
        choices = [choice for name in possible[:4] for choice in _either_way(name, found[name])]
        raise Ambiguous(
            f"No column is named as the status, but {listing(possible)} could be it.",
            [*choices, ("Every row is a failure", {"all_failed": True})],
        )
    return {}
