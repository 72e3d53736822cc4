"""What a study hands back."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import NO_UNIT, time_unit_of
from survnet.fleet.table.timeline import timeline_of
from survnet.models.contract.model import Model
from survnet.notices import Notice
from survnet.output import cell_text
from survnet.reading.read_back import read_back, title_of
from survnet.report.worklist import Worklist


def _in_words(value: Any) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list | tuple) else cell_text(value)


@dataclass(frozen=True)
class ResultTable:
    title: str
    frame: pd.DataFrame
    shown: bool = True
    """False for detail that goes to results.json only."""


@dataclass
class Result:
    source: str
    """Where the data came from, and whether it is simulated."""
    time_unit: str = NO_UNIT
    read_back: str = ""
    title: str = ""
    findings: list[str] = field(default_factory=list)
    facts: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, ResultTable] = field(default_factory=dict)
    models: dict[str, Model] = field(default_factory=dict)
    chosen_models: dict[str, dict[str, Any]] = field(default_factory=dict)
    """Where the config names no models, the kind and the settings of each that was taken."""
    notices: list[Notice] = field(default_factory=list)
    actions: pd.DataFrame | None = None
    """Every unit, ranked by risk."""
    life: list[str] = field(default_factory=list)
    """The life-data section's reading, in words."""
    history: list[str] = field(default_factory=list)
    """The same for the assets' history."""
    reading_interval: str = ""
    """The same for how often to read."""
    fleet: Fleet | None = None
    other_models: list[Model] = field(default_factory=list)
    """The advice's model at each other cost ratio."""
    worklist: Worklist | None = None
    """For the page: the ranked fleet."""
    written: dict[str, str] = field(default_factory=dict)
    """By each file's usual name, the one that it got."""

    def add(self, key: str, title: str, frame: pd.DataFrame, shown: bool = True) -> None:
        self.tables[key] = ResultTable(title, frame, shown)

    def note_data(self, fleet: Fleet) -> None:
        """Take the unit of its ages, and what shows how its files were read."""
        self.fleet = fleet
        if fleet.born is not None or self.time_unit == NO_UNIT:
            self.time_unit = time_unit_of(fleet)
        self.read_back, self.title = read_back(fleet), title_of(fleet)
        if fleet.ledger.lines and fleet.account["file"].iloc[0] != "table":
            if fleet.columns.layout != "counts":
                title = "Each asset's window and events"
                self.add("timeline", title, timeline_of(fleet), shown=False)
            assumptions = fleet.assumptions.map(_in_words)
            self.add(
                "assumptions", "What was stated of the records, and what inferred", assumptions
            )
            self.add("account", "What became of each row of the files", fleet.account)
