"""Where a study's fleet comes from."""

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import create_model

from survnet.datasets.cmapss import SUBSETS, VARIABLES, read_cmapss
from survnet.datasets.simulated import simulate_fleet
from survnet.errors import SurvnetError
from survnet.experiments.schema import Section
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import NO_UNIT
from survnet.options import OPTIONS, READ_OPTIONS
from survnet.reading.sources import Inputs
from survnet.reading.understanding import read_fleet
from survnet.settings import Count


def _section(name: str, keys: Iterable[str], base: type[Section]) -> Any:
    """`base` with a key for each of these data options."""
    annotated: dict[str, Any] = {}
    for key in keys:
        option = OPTIONS[key]
        default = [] if option.default == () else option.default
        annotated[key] = (option.takes.config_type, default)
    return create_model(name, __base__=base, **annotated)


class _File(Section):
    path: str | None = None


class FileData(_section("FileKeys", READ_OPTIONS, _File)):  # type: ignore[misc]
    @property
    def reading(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in READ_OPTIONS}


# The time unit is the whole study's.
_TABLE_KEYS = [key for key in OPTIONS if key not in ("time_unit", *READ_OPTIONS)]


class TableData(_section("TableKeys", _TABLE_KEYS, FileData)):  # type: ignore[misc]
    """The options of `read_fleet`."""

    path: str | list[str] | None = None
    log: str | list[str | list[str]] | None = None
    planned: str | list[str] | None = None
    alarms: str | list[str] | None = None
    assets: str | list[str] | None = None
    _fleet: Fleet | None = None

    def already_read(self, fleet: Fleet) -> None:
        """For a config that was just made from its files: they are not read a second time."""
        self._fleet = fleet

    @property
    def inputs(self) -> Inputs:
        return Inputs.of(dict(self))

    @property
    def files(self) -> str:
        """Empty if none is named."""
        return self.inputs.in_words

    def read(self, time_unit: str) -> Fleet:
        if not self.files:
            raise SurvnetError("data.path is missing. Add --set data.path=PATH to the command.")
        given = {key: getattr(self, key) for key in TableData.model_fields}
        unit = {} if time_unit == NO_UNIT else {"time_unit": time_unit}
        return (self._fleet or read_fleet(**given, **unit)).pooling()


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
        if not isinstance(self.path, str):
            raise SurvnetError("data.path is missing. Add --set data.path=PATH to the command.")
        return self.path

    def source(self) -> str:
        if self.format == "cmapss":
            return f"C-MAPSS {', '.join(self.subsets)}: engines simulated by NASA"
        return self.files or "Simulated pumps"
