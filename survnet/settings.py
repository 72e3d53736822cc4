"""Checks on settings, shared by constructors and configs. Loads pydantic only when asked."""

import dataclasses
import math
import numbers
from functools import cache
from typing import Annotated, Any, get_type_hints

from annotated_types import Ge, Gt, Le, Lt

from survnet.errors import SurvnetError

Count = Annotated[int, Ge(1)]
Seed = Annotated[int, Ge(0), Lt(2**32)]
Finite = Annotated[float, Gt(-math.inf), Lt(math.inf)]
Positive = Annotated[float, Gt(0), Lt(math.inf)]
NonNegative = Annotated[float, Ge(0), Lt(math.inf)]
Share = Annotated[float, Ge(0), Lt(1)]
Probability = Annotated[float, Ge(0), Le(1)]
OpenProbability = Annotated[float, Gt(0), Lt(1)]


@cache
def _adapters(cls: type) -> dict[str, Any]:
    from pydantic import TypeAdapter

    hints = get_type_hints(cls, include_extras=True)
    return {field.name: TypeAdapter(hints[field.name]) for field in dataclasses.fields(cls)}


def check_settings(owner: Any) -> None:
    """Check a dataclass's fields against their annotations, and store them in the declared form."""
    from pydantic import ValidationError

    for name, adapter in _adapters(owner.__class__).items():
        value = getattr(owner, name)
        try:
            object.__setattr__(owner, name, adapter.validate_python(value))
        except ValidationError as error:
            reasons = "; or ".join(dict.fromkeys(fault["msg"] for fault in error.errors()))
            raise SurvnetError(
                f"{type(owner).__name__} cannot take {name}={value!r}. {reasons}."
            ) from None


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """`value` as a float, if it is a finite number above (or at) zero."""
    if isinstance(value, numbers.Real):
        number = float(value)
        if 0 < number < math.inf or (or_zero and number == 0):
            return number
    bound = "0 or above" if or_zero else "above 0"
    raise SurvnetError(f"{name} must be a finite number {bound}, not {value!r}.")


def probability(name: str, value: object) -> float:
    """`value` as a float, if it lies strictly between 0 and 1."""
    if isinstance(value, numbers.Real) and 0 < float(value) < 1:
        return float(value)
    raise SurvnetError(f"{name} must lie between 0 and 1, not {value!r}.")
