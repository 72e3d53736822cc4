"""What became of every row that was read."""

from collections import Counter
from dataclasses import dataclass, field

import pandas as pd

from survnet.options import Conventions

READ = "read"
LEFT_OUT = "left out"
MERGED = "merged"


@dataclass
class Ledger:
    lines: Counter[tuple[str, str, str]] = field(default_factory=Counter)
    """By file, what they became and why: the rows."""
    conventions: Conventions = Conventions()
    """What the cells have shown of how they were written."""
    unit_of_cells: str | None = None
    """That of the ages, where the cells name it, as in "42 days"."""
    wild: set[str] = field(default_factory=set)
    """The columns whose wild values have had their notice."""

    void_values: int = 0
    """Readings that are marked as none."""

    def enter(self, file: str, rows: int, became: str, why: str = "") -> None:
        if rows:
            self.lines[file, became, why] += int(rows)

    def note(self, shown: Conventions) -> None:
        self.conventions = self.conventions.updated(shown)

    def add(self, other: "Ledger") -> None:
        self.lines.update(other.lines)
        self.note(other.conventions)
        self.unit_of_cells = self.unit_of_cells or other.unit_of_cells
        self.void_values += other.void_values

    def table(self) -> pd.DataFrame:
        files = list(dict.fromkeys(file for file, _, _ in self.lines))
        keys = sorted(
            self.lines, key=lambda key: (files.index(key[0]), key[1] != READ, key[1] == LEFT_OUT)
        )
        records = [(file, self.lines[file, became, why], became, why) for file, became, why in keys]
        return pd.DataFrame(records, columns=["file", "rows", "became", "why"])

    def sentences(self) -> list[str]:
        """One for each file."""
        texts = []
        for file, group in self.table().groupby("file", sort=False):
            parts = [
                f"{line.rows:,} {line.became}" + (f" ({line.why})" if line.why else "")
                for line in group.itertuples()
            ]
            texts.append(f"{file}: {parts[0]}; {', '.join(parts[1:])}.")
        return texts
