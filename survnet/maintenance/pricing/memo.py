"""Work that is done once for a fleet, however many cost ratios are tried."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

_T = TypeVar("_T")


class Memo:
    def __init__(self) -> None:
        self._known: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], _T]) -> _T:
        if key not in self._known:
            self._known[key] = make()
        return self._known[key]

    def sharing(self, *keys: Hashable) -> "Memo":
        """A new one, which knows only these."""
        memo = Memo()
        memo._known = {key: self._known[key] for key in keys if key in self._known}
        return memo

    def within(self, key: Hashable) -> "Memo":
        return self.once(key, Memo)
