"""What unknown words for work or for a status may mean, and the ways of sorting them."""

import re
from collections.abc import Iterator
from itertools import permutations, product
from typing import Any

import pandas as pd

from survnet.reading.columns.phrases import common_phrases
from survnet.reading.event_log.entries import USUAL_CODES
from survnet.reading.guessing.sheet import Guess
from survnet.tables.cells.columns import name_key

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
    words: list[str], given: dict[str, Any], other: str, *, has_failure: bool
) -> list[Guess]:
    """Codes for each likely meaning of the unknown `words`. `other` lists those of no effect."""
    found = []
    for meant in _assignments(words, has_failure=has_failure):
        options = {}
        for kind in (FAILURE, PLANNED, OTHER_WORK):
            if own := [word for word in words if meant[word] == kind]:
                option = other if kind == OTHER_WORK else kind
                options[option] = [*given.get(option, ()), *own]
        found.append(Guess(options, 0, is_sure=False))
    return found


def pickings(texts: pd.Series) -> list[Guess]:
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
    codes = [*(f"*{word}*" for word in common), "*"]
    return [Guess({FAILURE: [code], **leaving}, is_sure=False) for code in codes]
