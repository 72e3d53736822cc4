"""What a fleet rests on beyond its rows, and who said so."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd


@dataclass(frozen=True)
class Assumption:
    value: Any
    is_stated: bool
    evidence: str = ""
    """Why it was inferred."""

    @classmethod
    def stated(cls, value: Any) -> Self:
        return cls(value, is_stated=True, evidence="As described.")

    @classmethod
    def inferred(cls, value: Any, evidence: str) -> Self:
        return cls(value, is_stated=False, evidence=evidence)


@dataclass(frozen=True)
class Assumptions:
    """By name, which is that of the option that states it, if there is one."""

    by_name: dict[str, Assumption] = field(default_factory=dict)

    def with_more(self, more: dict[str, Assumption]) -> Self:
        return replace(self, by_name=self.by_name | more)

    def is_stated(self, name: str) -> bool:
        return name in self.by_name and self.by_name[name].is_stated

    def table(self) -> pd.DataFrame:
        rows = [
            (own.value, "stated" if own.is_stated else "inferred", own.evidence)
            for own in self.by_name.values()
        ]
        names = pd.Index(self.by_name, name="name")
        return pd.DataFrame(rows, names, ["value", "basis", "evidence"], dtype=object)
