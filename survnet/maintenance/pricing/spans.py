"""Lives as the pricing sees them."""

from dataclasses import dataclass, replace

import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.fleet.table.lives import renewing_share
from survnet.hazard.flexible_life import Ages, LifeDraws


@dataclass(frozen=True)
class Spans:
    """Per life, the ages between which it counts, and how it ends."""

    entry: Floats
    end: Floats
    failed: Flags
    planned: Flags
    weight: Floats
    position: Ints
    """The class of its position."""
    repaired: Flags
    """Its failure ends only the span. The unit's next span enters at that age."""
    costs: Floats | None = None
    """(lives, 2): of its failure and of its planned job, where they differ between lives."""

    def __getitem__(self, lives: Flags | Ints) -> "Spans":
        return Spans(
            **{name: values[lives] for name, values in vars(self).items() if values is not None}
        )

    def ages(self, pace: Floats | float = 1.0) -> Ages:
        """A planned job censors its life."""
        return Ages(self.entry * pace, self.end * pace, self.failed, self.weight)

    def laws_under_repair(
        self, laws: list[LifeDraws], group: Ints, pace: Floats | float = 1.0
    ) -> list[LifeDraws]:
        """Those of each `group`, with what these spans show of repairs."""
        renewing = renewing_share(self.failed, self.repaired, self.weight)
        if renewing == 1:
            return laws
        oldest = pd.Series(self.end * pace).groupby(group).max()
        return [replace(law, renewing=renewing, oldest=oldest[own]) for own, law in enumerate(laws)]
