"""From covariates to a standardised design, and from its coefficients back to the user's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from survnet.arrays import Floats
from survnet.errors import SurvnetError, listing
from survnet.features.encoding import Encoding, NamedColumns
from survnet.features.pipeline import Pipeline, learn_pipeline
from survnet.features.scaling import Scaling
from survnet.features.terms import Term, parse_terms
from survnet.fleet.table.fleet import Fleet
from survnet.storage import stored

RESERVED = ("intercept", "coefficients", "sigma", "precision")


@stored("design")
@dataclass(frozen=True)
class Design:
    """A column of ones, then the scaled terms."""

    source: Scaling
    """The pipeline's, which only shifts exponents and so can be undone exactly."""
    terms: tuple[Term, ...]
    scaling: Scaling

    def of(self, columns: NamedColumns, rows: int) -> Floats:
        made = {term.name: term(columns) for term in self.terms}
        return np.column_stack([np.ones(rows), self.scaling.matrix(made, rows)])

    def __call__(self, inputs: Floats) -> Floats:
        columns = dict(zip(self.source.names, (inputs / self.source.factor).T, strict=True))
        return self.of(columns, len(inputs))

    @property
    def names(self) -> list[str]:
        return ["intercept", *self.scaling.names]

    def to_user(self) -> Floats:
        """The matrix that turns standardised coefficients into those of the terms as they are."""
        matrix = np.diag([1.0, *self.scaling.factor])
        matrix[0, 1:] = -self.scaling.centre * self.scaling.factor
        return matrix


def _needed(fleet: Fleet, texts: Sequence[str]) -> Fleet:
    """Only the covariates that the terms name, so that predicting asks for no others."""
    owners: dict[str, str] = {}
    for name, values in fleet.covariates.items():
        levels = getattr(values, "categories", None)
        owners |= dict.fromkeys([name] if levels is None else [f"{name}={x}" for x in levels], name)
    used = {owners[name] for term in parse_terms(texts, list(owners)) for name in term.columns}
    return replace(fleet, covariates={k: v for k, v in fleet.covariates.items() if k in used})


def learn_design(
    fleet: Fleet, texts: Sequence[str] | None, lag: int = 0
) -> tuple[Pipeline, Design, Floats]:
    """With no `texts`, every covariate that varies is a linear term."""
    inputs = fleet if texts is None else _needed(fleet, texts)
    learnt = learn_pipeline(inputs)[0] if inputs.covariates else Pipeline(Encoding(()))
    columns = dict(sorted(replace(learnt, lag=lag).derive(inputs, {}).at_start.items()))
    varying = sorted(set(columns) - set(learnt.scaling.constant))
    terms = parse_terms(varying if texts is None else texts, list(columns))
    scaling = Scaling.learn({t.name: t(columns) for t in terms}, fleet.exposure, tame_tails=False)
    if flawed := scaling.constant + [name for name in scaling.names if name in RESERVED]:
        raise SurvnetError(
            f"The term {listing(flawed)} is constant or has a parameter's name. Drop or rename it."
        )
    exponents = np.array([np.frexp(np.abs(values).max())[1] for values in columns.values()], int)
    source = Scaling(tuple(columns), np.zeros(len(columns)), np.ldexp(1.0, -exponents), {})
    design = Design(source, terms, scaling)
    return replace(learnt, scaling=source, lag=lag), design, design.of(columns, len(fleet))
