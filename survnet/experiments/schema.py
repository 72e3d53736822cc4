"""The parts that the studies' configs share."""

import dataclasses
import re
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from survnet.errors import SurvnetError, suggestion
from survnet.fleet.table.time_units import NO_UNIT
from survnet.models.contract.model import Model
from survnet.models.store.registry import model_class
from survnet.settings import Count, Seed, check_settings
from survnet.tables.cells.dates import in_plural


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
    time_unit: Annotated[str, BeforeValidator(in_plural)] = NO_UNIT
    workers: Count | None = None
    cluster: str | None = None
    show_comparison: bool = False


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
    return {"kind": spec["kind"], **build_model(spec, seed).stored_settings()}


def _checked_models(specs: Any) -> dict[str, dict[str, Any]]:
    if not isinstance(specs, dict) or not all(
        isinstance(spec, dict | None) for spec in specs.values()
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
