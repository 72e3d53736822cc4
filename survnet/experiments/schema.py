"""The parts that the studies' configs share."""

import dataclasses
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from survnet.data.fleet import Fleet
from survnet.data.reading import read_fleet
from survnet.datasets.cmapss import SUBSETS, VARIABLES, read_cmapss
from survnet.datasets.simulated import simulate_fleet
from survnet.errors import SurvnetError, suggestion
from survnet.models.base import Model
from survnet.models.registry import model_class
from survnet.settings import Count, Seed, check_settings


def refuse_unknown(given: dict[Any, Any], known: Any) -> None:
    for key in given:
        if key not in known:
            raise SurvnetError(f"unknown key {key!r}. {suggestion(key, known)}")


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            refuse_unknown(given, cls.model_fields)
        return given


class StudyConfig(Section):
    study: str
    title: str | None = None
    seed: Seed = 0
    time_unit: str = "time units"


class TableColumns(Section):
    """The options of `Fleet.from_frame`."""

    time: str | None = None
    event: str | None = None
    unit: str | None = None
    start: str | None = None
    covariates: list[str] | None = None
    weight: str | None = None
    strata: str | None = None
    categorical: list[str] = []
    failure_codes: list[str | int | bool] = []
    censored_codes: list[str | int | bool] = []
    all_failed: bool = False
    last_ok: str | None = None
    gaps: bool = False

    def read(self, path: str) -> Fleet:
        if self.time is None:
            raise SurvnetError("data.time is missing. Set it to the column of ages.")
        return read_fleet(path, **self.model_dump(include=set(TableColumns.model_fields)))


class FleetData(TableColumns):
    """A table at `path`; C-MAPSS; or, with no path, a simulated fleet."""

    format: Literal["table", "cmapss"] = "table"
    path: str | None = None
    subsets: list[str] = list(SUBSETS)
    parts: list[Literal["train", "test"]] = ["train", "test"]
    units: Count = 600

    def load(self, seed: int) -> Fleet:
        if self.format == "cmapss":
            covariates = VARIABLES if self.covariates is None else self.covariates
            return read_cmapss(
                self.needed_path(), self.subsets, parts=self.parts, covariates=covariates
            )
        if self.path is None and self.time is None:
            return simulate_fleet(self.units, seed)
        return self.read(self.needed_path())

    def needed_path(self) -> str:
        if self.path is None:
            raise SurvnetError("data.path is missing. Add --set data.path=PATH to the command.")
        return self.path

    def source(self) -> str:
        if self.format == "cmapss":
            return f"C-MAPSS {', '.join(self.subsets)}: engines simulated by NASA"
        return self.path or "Simulated pumps"


def build_model(spec: dict[str, Any], seed: int = 0) -> Model:
    """A model from its `kind` and settings. One that takes a seed and is given none gets `seed`."""
    settings = dict(spec)
    cls = model_class(str(settings.pop("kind")))
    known = [field.name for field in dataclasses.fields(cls)]
    refuse_unknown(settings, known)
    model = cls(**({"seed": seed} if "seed" in known else {}) | settings)
    check_settings(model)
    return model


def resolved_spec(spec: dict[str, Any], seed: int) -> dict[str, Any]:
    return {"kind": spec["kind"], **dataclasses.asdict(build_model(spec, seed))}


def _checked_models(specs: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(specs, dict) or not all(
        isinstance(one, dict | None) for one in specs.values()
    ):
        raise SurvnetError("give each model a name and its settings, such as `weibull: {}`.")
    checked = {
        str(name): {"kind": name, **spec} for name, spec in specs.items() if spec is not None
    }
    if not checked or len({name.casefold() for name in checked}) < len(checked):
        raise SurvnetError("name at least one model, such as `weibull: {}`, and each only once.")
    for name, spec in checked.items():
        if name.casefold() in ("best", "chosen-architecture"):
            raise SurvnetError(f"{name!r} is the name of a model that the study adds. Rename it.")
        if not re.fullmatch(r"\w[\w+-]{0,79}", name):
            raise SurvnetError(f"{name!r} names a file, so use letters, digits, - and _ only.")
        try:
            build_model(spec)
        except SurvnetError as error:
            raise SurvnetError(f"in {name!r}, {error}") from None
    return checked


# By name. `kind` defaults to the name; null leaves a model out.
ModelSpecs = Annotated[dict[str, Any], BeforeValidator(_checked_models)]
