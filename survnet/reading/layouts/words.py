"""What unknown words for work or for a status may mean, and the ways of sorting them."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, permutations, product
from typing import Any

import pandas as pd

from survnet.errors import listing
from survnet.fleet.cells.columns import name_key
from survnet.fleet.from_logs.entries import USUAL_CODES
from survnet.reading.layouts.sheet import Guess

FAILURE, PLANNED, OTHER_WORK = "failure_codes", "replacement_codes", "ignored_codes"
_SURELY_FAILED = (
    r"fail|break|broke|unplan|unschedul|corrective|emergenc|out of (service|order)|störung"
)
_ROUTINE = (
    r"inspe[ck]t|\bcheck|routine|clean|\bwash|lubric|greas|adjust|calibrat|audit|survey|\btest"
    r"|modif|improv|upgrad|rehab|capital|prüf|top up|\bfit\b|\binstall"
)
_SOUNDS = (
    (FAILURE, _SURELY_FAILED),
    (OTHER_WORK, _ROUTINE),
    (PLANNED, r"planned|prevent|schedul|overhaul|\bpm\b|\bservic|wartung|maintenance"),
    (
        FAILURE,
        r"fault|trip|repair|leak|seiz|burst|crack|error|damage|defe[ck]t|stop|outage|burn|worn|down"
        r"|dead|investigat|recover|kaputt",
    ),
    (
        OTHER_WORK,
        r"^(ok|good|normal|up|on|fine|intact|healthy|active|idle|standby|run\w*|operat\w*)$",
    ),
)
_SMALL_WORDS = re.compile("the|and|for|not|from|with|off|out|new|was|has|are")
_MEANS = {FAILURE: "a failure", PLANNED: "a planned renewal", OTHER_WORK: "neither"}
_MOST_TO_PERMUTE = 3


def sound_of(word: str) -> str:
    """The kind of entry that it sounds like, or a blank."""
    return next((kind for kind, sound in _SOUNDS if re.search(sound, name_key(word))), "")


def is_routine(word: str) -> bool:
    return name_key(word) in USUAL_CODES[OTHER_WORK] or bool(re.search(_ROUTINE, name_key(word)))


def _assignments(words: list[str], *, has_failure: bool) -> Iterator[dict[str, str]]:
    """By their sound first. `words` come with the commonest first."""
    sounded = {word: sound_of(word) for word in words}
    opaque = [word for word in words if not sounded[word]]
    readings = [sounded]
    if PLANNED in sounded.values():
        readings.append(
            {word: OTHER_WORK if kind == PLANNED else kind for word, kind in sounded.items()}
        )
    kinds = (FAILURE, PLANNED, OTHER_WORK)
    ways: list[tuple[str, ...]] = [(FAILURE,) * len(opaque), (OTHER_WORK,) * len(opaque)]
    if len(opaque) < _MOST_TO_PERMUTE:
        ways += product(kinds, repeat=len(opaque))
    elif FAILURE not in sounded.values():
        ways += permutations(kinds) if len(opaque) == _MOST_TO_PERMUTE else ()
        ways += [
            tuple(FAILURE if word == one else OTHER_WORK for word in opaque) for one in opaque[:3]
        ]
    for way, reading in product(dict.fromkeys(ways), readings):
        meant = reading | dict(zip(opaque, way, strict=True))
        if has_failure or FAILURE in meant.values():
            yield meant


def sortings(
    column: Any, words: list[str], given: dict[str, Any], other: str, *, has_failure: bool
) -> list[Guess]:
    """Codes for each likely meaning of the unknown `words`. `other` lists those of no effect."""
    found = []
    for meant in _assignments(words, has_failure=has_failure):
        options = {}
        clauses: list[str] = []
        for kind, means in _MEANS.items():
            if own := [word for word in words if meant[word] == kind]:
                option = other if kind == OTHER_WORK else kind
                # The command separates codes by commas.
                options[option] = [
                    *given.get(option, ()),
                    *(word.replace(",", "*") for word in own),
                ]
                clauses += [f"{listing(own, 3)} is {means}"] * (kind != OTHER_WORK or not clauses)
        found.append(Guess(options, 0, (f"in {column!r}, {' and '.join(clauses)}",), is_sure=False))
    return found


def common_phrases(texts: pd.Series, most: int = 12) -> pd.Series:
    """The words and pairs of words that most entries have, with how many do."""
    counts = Counter[str]()
    for text, entries in texts.dropna().map(name_key).value_counts().items():
        words = [
            word for word in re.findall(r"[^\W\d_]{3,}", text) if not _SMALL_WORDS.fullmatch(word)
        ]
        pairs = [pair for pair in map(" ".join, pairwise(words)) if pair in text]
        counts.update(dict.fromkeys([*words, *pairs], entries))
    return pd.Series(dict(counts.most_common(most)), dtype=int)


def pickings(column: Any, texts: pd.Series) -> list[Guess]:
    """Ways to pick the failures out of free text: by a common word, or as all but routine work."""
    keys = texts.dropna().map(name_key)
    routine = keys.map(
        {key: sound_of(key) in (OTHER_WORK, PLANNED) for key in keys.unique()}
    ).astype(bool)
    stems = (
        keys[routine]
        .str.extract(f"(?P<stem>{_ROUTINE}|planned|prevent|schedul|overhaul|servic)")["stem"]
        .value_counts()
        .index[:8]
    )
    ignored = [
        f"*{stem}*" for stem in stems if not keys[~routine].str.contains(stem, regex=False).any()
    ]
    leaving = {OTHER_WORK: ignored} if ignored else {}
    common = [phrase for phrase in common_phrases(keys[~routine]).index if " " not in phrase][:4]
    choices = {
        f"*{word}*": f"entries with {word!r} in {column!r} are the failures" for word in common
    }
    choices["*"] = f"every entry is a failure, but for routine work in {column!r}"
    return [
        Guess({FAILURE: [code], **leaving}, 0, (means,), is_sure=False)
        for code, means in choices.items()
    ]
