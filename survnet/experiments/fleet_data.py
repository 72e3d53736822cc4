"""Where a study's fleet comes from."""

from typing import Any, Literal

from survnet.datasets.cmapss import SUBSETS, VARIABLES, read_cmapss
from survnet.datasets.simulated import simulate_fleet
from survnet.errors import SurvnetError, warn
from survnet.experiments.schema import Section
from survnet.fleet.dates import DateOrder
from survnet.fleet.fleet import Fleet
from survnet.reading.cells import DecimalMark
from survnet.reading.suspicions import suspicions
from survnet.reading.tables import READ_OPTIONS, read_fleet
from survnet.settings import Count

Codes = list[str | int | bool]


class FileData(Section):
    path: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None

    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in READ_OPTIONS}


class TableData(FileData):
    """The options of `read_fleet`."""

    time: str | None = None
    event: str | None = None
    unit: str | None = None
    start: str | None = None
    covariates: list[str] | None = None
    weight: str | None = None
    strata: str | None = None
    categorical: list[str] = []
    failure_codes: Codes = []
    censored_codes: Codes = []
    all_failed: bool = False
    last_ok: str | None = None
    gaps: bool = False
    installed: float | str | None = None
    observed_until: float | str | None = None
    dates: DateOrder | None = None
    timezone: str | None = None
    log: str | None = None
    assets: str | None = None
    log_unit: str | None = None
    log_time: str | None = None
    action: str | None = None
    repair_codes: Codes = []
    replacement_codes: Codes = []
    ignored_codes: Codes = []
    after_failure: Literal["replace", "repair"] = "replace"
    mode: str | None = None
    failure_mode: Codes | str = []
    removed: str | None = None
    observed_from: float | str | None = None

    @property
    def files(self) -> str:
        """Empty if none is named."""
        return ", ".join(filter(None, (self.path, self.log, self.assets)))

    def read(self, time_unit: str) -> Fleet:
        if not self.files:
            raise SurvnetError("data.path is missing. Add --set data.path=PATH to the command.")
        if self.time is None and self.log_time is None:
            raise SurvnetError("data.time is missing. Set it to the column of ages or dates.")
        plain = TableData()
        given = {
            key: value
            for key in TableData.model_fields
            if (value := getattr(self, key)) != getattr(plain, key)
        }
        fleet = read_fleet(**given, time_unit=time_unit)
        for suspicion in suspicions(fleet).values():
            warn(suspicion)
        return fleet


class FleetData(TableData):
    """A user's files; C-MAPSS; or, with no path, a simulated fleet."""

    format: Literal["table", "cmapss"] = "table"
    subsets: list[str] = list(SUBSETS)
    parts: list[Literal["train", "test"]] = ["train", "test"]
    units: Count = 600

    def load(self, seed: int, time_unit: str) -> Fleet:
        if self.format == "cmapss":
            covariates = VARIABLES if self.covariates is None else self.covariates
            return read_cmapss(self.folder(), self.subsets, parts=self.parts, covariates=covariates)
        if not self.files and self.time is None:
            return simulate_fleet(self.units, seed)
        return self.read(time_unit)

    def folder(self) -> str:
        if self.path is None:
            raise SurvnetError("data.path is missing. Add --set data.path=PATH to the command.")
        return self.path

    def source(self) -> str:
        if self.format == "cmapss":
            return f"C-MAPSS {', '.join(self.subsets)}: engines simulated by NASA"
        return self.files or "Simulated pumps"
