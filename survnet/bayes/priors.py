"""Priors: normals on linear forms of the sampled parameters, and a Gamma on a precision."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from survnet.arrays import Floats, bounded_exp
from survnet.errors import SurvnetError, suggestion
from survnet.features.design import Design

# Per standard deviation of a term: a factor of 12 in life or odds is one prior deviation.
COEFFICIENT_SD = 2.5
Priors = dict[str, dict[str, float]]
NORMAL = ("mean", "sd")
LOG_NORMAL = ("median", "log_sd")
GAMMA = ("shape", "rate")


def checked_priors(
    priors: Priors | None, forms: Mapping[str, tuple[str, str]]
) -> dict[str, tuple[float, float]]:
    """Each given prior's two numbers. A log-normal's first is the log of its median."""
    checked = {}
    for name, prior in (priors or {}).items():
        if name not in forms:
            raise SurvnetError(f"There is no prior for {name!r}. {suggestion(name, forms)}")
        form = forms[name]
        if set(prior) != set(form):
            raise SurvnetError(f"The prior for {name!r} takes {form[0]} and {form[1]}. Give both.")
        for key, value in prior.items():
            low = -math.inf if key == "mean" else 0
            if not isinstance(value, numbers.Real) or not low < value < math.inf:
                bound = "" if key == "mean" else " above 0"
                raise SurvnetError(f"The prior for {name!r} needs a finite {key}{bound}.")
        first, second = (prior[key] for key in form)
        checked[name] = (math.log(first) if form is LOG_NORMAL else first, second)
    return checked


@dataclass
class Prior:
    size: int
    forms: list[Floats] = field(default_factory=list)
    centres: list[float] = field(default_factory=list)
    gamma: tuple[float, float] | None = None
    """Shape and rate for exp(-2 * the last parameter)."""

    def normal(self, form: Floats | int, mean: float, sd: float) -> None:
        """Add that `form @ parameters`, or the parameter at that position, is normal."""
        self.forms.append((np.eye(self.size)[form] if isinstance(form, int) else form) / sd)
        self.centres.append(mean / sd)

    def __call__(self, points: Floats) -> Floats:
        logs = -0.5 * np.square(points @ np.transpose(self.forms) - self.centres).sum(axis=1)
        if self.gamma:
            logs -= 2 * self.gamma[0] * points[:, -1] + self.gamma[1] * np.exp(-2 * points[:, -1])
        return logs

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The gradient, and minus the Hessian."""
        forms = np.array(self.forms)
        gradient = forms.T @ (self.centres - forms @ point)
        information = forms.T @ forms
        if self.gamma:
            pull = 2 * self.gamma[1] * bounded_exp(-2 * point[-1])
            gradient[-1] += pull - 2 * self.gamma[0]
            information[-1, -1] += 2 * pull
        return gradient, information


def coefficient_forms(design: Design) -> dict[str, tuple[str, str]]:
    return dict.fromkeys([*design.names, "coefficients"], NORMAL)


def add_coefficients(
    prior: Prior,
    design: Design,
    given: dict[str, tuple[float, float]],
    intercept: tuple[float, float],
    unit: float = 1.0,
    shift: float = 0.0,
) -> None:
    """`given` is for the user's coefficients: `unit` times ours, `shift` on the intercept."""
    forms = np.pad(unit * design.to_user(), ((0, 0), (0, prior.size - len(design.names))))
    if "intercept" in given:
        prior.normal(forms[0], given["intercept"][0] - shift, given["intercept"][1])
    else:
        prior.normal(0, *intercept)
    for index, name in enumerate(design.names[1:], start=1):
        if chosen := given.get(name, given.get("coefficients")):
            prior.normal(forms[index], *chosen)
        else:
            prior.normal(index, 0.0, COEFFICIENT_SD)
