"""What models share that are made of copies of another: one per mode, or one per component."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.encoding import Encoding
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.model import Model
from survnet.models.store.registry import model_class
from survnet.notices import give, held_notices


def as_spec(model: Model) -> dict[str, Any]:
    return {"kind": model.kind, **model.stored_settings()}


def from_spec(spec: Any) -> Model:
    """A new model from another, from its kind, or from its `kind` and settings."""
    if isinstance(spec, Model):
        return spec.fresh_copy()
    settings = {"kind": spec} if isinstance(spec, str) else spec
    if not isinstance(settings, dict) or "kind" not in settings:
        raise SurvnetError(f"Expected a model, such as survnet.Weibull(), not {spec!r:.60}.")
    try:
        return model_class(settings["kind"])(**{k: v for k, v in settings.items() if k != "kind"})
    except TypeError as error:
        raise SurvnetError(
            f"The model {settings['kind']!r} has no such setting ({error})."
        ) from None


def shared_pipeline(parts: list[Fitted]) -> Pipeline:
    """It only names the covariates. Each part derives its own inputs."""
    covariates = {
        covariate.name: covariate for fit in parts for covariate in fit.pipeline.encoding.covariates
    }
    static = any(fit.pipeline.unit_means for fit in parts)
    return Pipeline(Encoding(tuple(covariates.values())), unit_means=static)


@dataclass(eq=False)
class Composite(Model):
    model: Any = "weibull-ph"

    part_name: ClassVar[str]
    takes_intervals: ClassVar[bool] = True
    weighs_counts: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self.model = from_spec(self.model)

    @property
    def uses_torch(self) -> bool:  # type: ignore[override]
        return bool(self.model.uses_torch)

    @property
    def is_described_by_settings(self) -> bool:
        return bool(self.model.is_described_by_settings)

    def stored_settings(self) -> dict[str, Any]:
        return super().stored_settings() | {"model": as_spec(self.model)}

    def _fit_copy(self, name: str, fleet: Fleet) -> Model:
        with held_notices() as notices:
            try:
                fitted = self.model.fresh_copy().fit(fleet)
            except SurvnetError as error:
                raise SurvnetError(f"For the {self.part_name} {name!r}: {error}") from None
        give(*(notice.within(self.part_name, name) for notice in notices))
        return fitted

    @property
    def models_(self) -> dict[str, Model]:
        """The fitted copies, by name."""
        models = {}
        plans = self.fitted_.plan.parts if self.fitted_.plan else {}
        for name, fit in self.fitted_.law.parts.items():
            models[name] = from_spec(self.fitted_.statistics["specs"][name])
            models[name].set_fitted(replace(fit, plan=plans.get(name)))
        return models

    def summary(self) -> pd.DataFrame:
        """Those of the copies, one below the other."""
        tables = []
        for name, model in self.models_.items():
            table = model.summary()
            tables.append(table.set_axis([f"{name}: {label}" for label in table.index]))
        return pd.concat(tables)
