"""What the terminal shows: the answer, then how the data was read, then the doubts."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from survnet.errors import printable
from survnet.notices import Notice, Weight, texts_of

_MOST_DOUBTS = 4


def notify(message: object) -> None:
    print(printable(str(message)), file=sys.stderr)


def say(*texts: str) -> None:
    """On standard output, a line each."""
    print(printable("\n".join(texts)))


@dataclass
class Screen:
    notices: list[Notice]
    """All that the command has given so far."""
    verbose: bool
    _shown: set[str] = field(default_factory=set)

    def _new(self, weight: Weight) -> list[str]:
        texts = [text for text in texts_of(self.notices, weight) if text not in self._shown]
        self._shown.update(texts)
        return texts

    def show_notices(self, doubts: Sequence[str] = (), *, with_page: bool = False) -> None:
        """The advice's own `doubts` are part of the answer, so they go to standard output."""
        with suppress(OSError):  # the next line of output meets it again
            sys.stdout.flush()
        self._shown.update(doubts)
        for text in self._new(Weight.READING):
            notify(f"Read: {text}")
        others = self._new(Weight.DOUBT)
        total = len(doubts) + len(others)
        most = _MOST_DOUBTS if with_page and not self.verbose else total
        # A misreading outweighs the rest, so the data's doubts keep half of the places.
        doubts = doubts[: most - min(len(others), most // 2)]
        for text in doubts:
            say(f"Doubt: {text}")
            sys.stdout.flush()
        for text in others[: most - len(doubts)]:
            notify(f"Doubt: {text}")
        if total > most:
            notify(f"The page has {total - most} more, and so has --verbose.")
        for text in self._new(Weight.REMARK) if self.verbose else ():
            notify(f"Remark: {text}")
