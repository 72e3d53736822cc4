"""What a result's reader should know, beside the result itself.

Code gives a notice where it finds cause. The result that is being made holds it and hands it on,
and the edge shows it: Python as a `SurvnetWarning`, the command as a line, the page in its place.
"""

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path

from survnet.errors import SurvnetWarning

_PACKAGE = str(Path(__file__).parent)


class Weight(StrEnum):
    READING = "read"
    """How the data was read."""
    DOUBT = "doubt"
    """It could change the decision."""
    REMARK = "remark"


@dataclass(frozen=True)
class Notice:
    weight: Weight
    kind: str
    text: str
    subject: str = ""
    """The column, model or file that it is about."""

    def within(self, part: str, name: str) -> "Notice":
        """As said of one component or mode."""
        text = f"For the {part} {name!r}: {self.text}"
        return replace(self, text=text, subject=f"{name}: {self.subject}")


# Not `warnings.catch_warnings`, which would mix up the notices of fits in two threads.
_held: ContextVar[list[Notice] | None] = ContextVar("held notices", default=None)


def give(*notices: Notice) -> None:
    """To whatever holds notices, or else as warnings at the first caller outside this package."""
    if (held := _held.get()) is not None:
        held.extend(notices)
        return
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level = level + 1
    for notice in notices:
        warnings.warn(notice.text, SurvnetWarning, stacklevel=level)


def read_as(kind: str, text: str, subject: object = "") -> None:
    give(Notice(Weight.READING, kind, text, str(subject)))


def doubt(kind: str, text: str, subject: object = "") -> None:
    give(Notice(Weight.DOUBT, kind, text, str(subject)))


def remark(kind: str, text: str, subject: object = "") -> None:
    give(Notice(Weight.REMARK, kind, text, str(subject)))


def one_of_each(notices: Iterable[Notice]) -> list[Notice]:
    """Each fit gives the same notice with its own figures; the first stands for them all."""
    first: dict[object, Notice] = {}
    for notice in notices:
        key = notice if notice.weight is Weight.READING else (notice.kind, notice.subject)
        first.setdefault(key, notice)
    return list(first.values())


def texts_of(notices: Iterable[Notice], weight: Weight) -> list[str]:
    return [notice.text for notice in one_of_each(notices) if notice.weight is weight]


@contextmanager
def held_notices() -> Iterator[list[Notice]]:
    """The block's notices go into the list, and no further."""
    held: list[Notice] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def quietly() -> AbstractContextManager[object]:
    """For fits that are thrown away, whose notices would only repeat or mislead."""
    return held_notices()
