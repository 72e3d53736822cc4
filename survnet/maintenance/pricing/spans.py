"""Lives as the pricing sees them."""

from dataclasses import dataclass

from survnet.arrays import Flags, Floats, Ints
from survnet.hazard.flexible_life import Ages


@dataclass(frozen=True)
class Spans:
    """Per life, the ages between which it counts, and how it ends. Ages are from its origin."""

    entry: Floats
    end: Floats
    failed: Flags
    planned: Flags
    weight: Floats
    position: Ints
    """The class of its position."""
    costs: Floats | None = None
    """(lives, 2): of its failure and of its planned job, where they differ between lives."""

    def __getitem__(self, lives: Flags | Ints) -> "Spans":
        return Spans(
            **{name: values[lives] for name, values in vars(self).items() if values is not None}
        )

    def ages(self, pace: Floats | float = 1.0) -> Ages:
        """A planned job censors its life."""
        return Ages(self.entry * pace, self.end * pace, self.failed, self.weight)
