"""scikit-learn's protocol for settings, so that its `clone` and its searches work."""

from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Any, Self

from survnet.errors import SurvnetError, suggestion


@dataclass(eq=False)
class Estimator:
    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings by name. With `deep`, those of an inner model too, as `model__hidden`."""
        params = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, inner in list(params.items()):
            if deep and isinstance(inner, Estimator):
                params |= {f"{name}__{key}": value for key, value in inner.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Change settings, and return the model. They take effect at the next fit."""
        for name in sorted(params, key=lambda name: name.count("__")):
            if name not in (known := self.get_params()):
                raise SurvnetError(
                    f"{type(self).__name__} has no setting {name!r}. {suggestion(name, known)}"
                )
            outer, _, inner = name.partition("__")
            if inner:
                getattr(self, outer).set_params(**{inner: params[name]})
            else:
                setattr(self, name, params[name])
        return self

    def __sklearn_clone__(self) -> Self:
        params = self.get_params(deep=False).items()
        return type(self)(
            **{
                name: value.__sklearn_clone__() if isinstance(value, Estimator) else deepcopy(value)
                for name, value in params
            }
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "fitted_")

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags

        return Tags(estimator_type=None, target_tags=TargetTags(required=False))
