"""The error and the warning that input can cause."""

import difflib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = str(Path(__file__).parent)


class SurvnetError(ValueError):
    """Input that survnet cannot use. The message names the cause and the mend."""


class SurvnetWarning(UserWarning):
    """A result that stands, with a caveat worth reading."""


def warn(message: str) -> None:
    """Warn at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SurvnetWarning, stacklevel=level)


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values for a message."""
    texts = [repr(str(value)[:60]) for value in values]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = [str(name) for name in known]
    near = difflib.get_close_matches(str(wanted), names, n=1)
    if near:
        return f"Did you mean {near[0]!r}?"
    return f"Choose from {listing(names, 30)}." if names else "There are none."


@contextmanager
def quietly() -> Iterator[None]:
    """For fits that are thrown away, whose notices would only repeat or mislead."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SurvnetWarning)
        yield
