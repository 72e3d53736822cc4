"""A question about the records, in a form that any front can show."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

from survnet.errors import Ambiguous, SurvnetError, as_flags, listing
from survnet.tables.cells.columns import name_key

Answer = dict[str, Any]
"""Options, as in a config's `data`. An empty name says that there is no such column."""


@dataclass(frozen=True)
class Choice:
    label: str
    answer: Answer
    detail: str = ""
    """Such as a column's sample values."""
    key: str = ""
    """A word that chooses it, as its number does."""


@dataclass(frozen=True)
class Question:
    text: str
    choices: Sequence[Choice] = ()
    suggestion: Answer | None = None
    flags: str = ""
    """How to answer it on the command, where the choices do not show all the ways."""
    how_to_type: str = ""
    """What may be typed beside a choice's number."""
    typed: Callable[[str], Answer] | None = None
    """Reads that."""
    kinds: Sequence[tuple[str, int]] = field(default=())
    """The words that are to be sorted, with their counts."""

    @classmethod
    def of(cls, asked: Ambiguous) -> Self:
        return cls(asked.question, [Choice(meaning, options) for meaning, options in asked.choices])

    @property
    def suggested(self) -> str:
        """The suggestion in words."""
        labels = (choice.label for choice in self.choices if choice.answer == self.suggestion)
        return next(labels, as_flags(self.suggestion or {}))

    def answer_to(self, reply: str) -> Answer:
        """Of what a user has typed: nothing for the suggestion, a number, or a name."""
        reply = reply.strip()
        if not reply:
            if self.suggestion is None:
                raise SurvnetError("There is no suggestion here, so type an answer.")
            return self.suggestion
        for number, choice in enumerate(self.choices, 1):
            if reply == str(number):
                return choice.answer
        for choice in self.choices:
            if name_key(reply.strip("'\"")) in (name_key(choice.label), choice.key or None):
                return choice.answer
        if self.typed is not None:
            return self.typed(reply)
        raise SurvnetError(f"{listing([reply])} is none of the choices. Type the number of one.")


def can_be_numbered(kinds: Sequence[tuple[str, int]]) -> bool:
    """Not if a value, such as the 1 of a status, would read as the number of another."""
    return not any(kind.isdecimal() and int(kind) <= len(kinds) for kind, _ in kinds)


def words_of(reply: str) -> list[str]:
    """Split at spaces and commas, but for those within quotes."""
    found = re.findall(r'"([^"]*)"|\'([^\']*)\'|([^\s,;=:]+)', reply)
    return ["".join(parts) for parts in found]
