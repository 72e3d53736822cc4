"""Matching a cell's words against a user's codes, in which `*` stands for any text."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from fnmatch import fnmatchcase

from survnet.errors import SurvnetError, listing


def _matches(code: str, word: str) -> bool:
    return "*" in code and fnmatchcase(word, re.sub(r"[?[]", r"[\g<0>]", code))


def is_pattern(code: str) -> bool:
    """Stars alone may be a code of their own, as a star for a survivor is."""
    return "*" in code and bool(code.strip("*"))


def matches_any(codes: Collection[str], word: str) -> bool:
    return word in codes or any(is_pattern(code) and _matches(code, word) for code in codes)


def kinds_of(
    words: Iterable[str], given: Mapping[str, Sequence[str]], usual: Mapping[str, str]
) -> list[str]:
    """Per word, the list of codes that it belongs to, or a blank. All are in lower case.

    A word that is named outranks a pattern, which outranks a usual word, and that a bare star. Of
    two patterns, that of the earlier list in `given` holds.
    """
    exact: dict[str, str] = {}
    for kind, codes in given.items():
        for code in codes:
            if exact.setdefault(code, kind) != kind:
                raise SurvnetError(
                    f"{listing([code])} is in both {exact[code]} and {kind}. Keep it in one."
                )
    patterns = {code: kind for code, kind in exact.items() if is_pattern(code)}

    def kind_of(word: str) -> str:
        matched = (kind for code, kind in patterns.items() if _matches(code, word))
        return exact.get(word) or next(matched, "") or usual.get(word) or exact.get("*", "")

    return list(map(kind_of, words))
