"""The guesser: what a user's tables may be, by their names and content.

It only fills in what is not stated, and gets no new rules. A file that it cannot read is a reason
to add to what can be stated. The rest of survnet knows it by `guesses`. Its first step, which tells
files of planned work from those of failures, also serves where the columns are known already.
"""

from dataclasses import dataclass
from typing import Any

from survnet.notices import Notice
from survnet.reading.columns.content import downtime_columns
from survnet.reading.guessing.proposals import proposals, with_logs_in_their_parts
from survnet.reading.guessing.sheet import MARGIN
from survnet.reading.sources import Inputs

__all__ = ["Guessed", "guesses", "with_logs_in_their_parts"]
_MOST_GUESSES = 12


@dataclass(frozen=True)
class Guessed:
    """One way to complete a description."""

    files: Inputs
    options: dict[str, Any]
    """None of them is stated."""
    is_sure: bool
    """If not, it is asked about even where it has no rival."""
    notices: tuple[Notice, ...]
    downtime: str | None
    """A column for `restored`, to be taken unless that would merge failures."""


def _downtime(files: Inputs, options: dict[str, Any]) -> str | None:
    if not files.log or {"restored", "restored_codes"} & set(options):
        return None
    columns = downtime_columns(files.tables.look(files.log[0], options), options)
    return next((name for name, is_plain in columns.items() if is_plain), None)


def guesses(
    files: Inputs, stated: dict[str, Any], terms: dict[str, Any] | None = None
) -> list[Guessed]:
    """Those that fit about equally well; none for a layout that is only ever stated.

    With the `terms` that are known of a coming decision, very dense readings are averaged.
    """
    if stated.get("layout") in ("inspections", "counts"):
        return []
    found = proposals(files, stated, terms)
    best = max((guess.support for _, guess in found), default=0)
    return [
        Guessed(
            own,
            {key: value for key, value in guess.options.items() if key not in stated},
            guess.is_sure,
            guess.notices,
            _downtime(own, stated | guess.options),
        )
        for own, guess in found
        if guess.support > best - MARGIN
    ][:_MOST_GUESSES]
