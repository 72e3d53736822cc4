"""The advice in the few sentences that open a page. A saved model keeps them."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Summary:
    what: tuple[str, ...]
    """The rule; one for each component."""
    saving: tuple[str, ...]
    """In money and as a share, with how sure that is."""
    workload: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    """What could overturn it."""
    notes: tuple[str, ...] = ()
    """Assumptions, and checks that it has passed."""

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        return cls(**{name: tuple(map(str, texts)) for name, texts in record.items()})
