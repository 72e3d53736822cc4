"""Regression terms from a fixed list. A term is matched as text, and never evaluated as Python."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats
from survnet.errors import SurvnetError, suggestion
from survnet.features.encoding import NamedColumns
from survnet.storage import stored
from survnet.tables.cells.columns import match_name, name_key

# One electronvolt over Boltzmann's constant, so that the coefficient is an activation energy in eV.
KELVIN_PER_ELECTRONVOLT = 11605.0
ZERO_CELSIUS = 273.15
_FUNCTION = re.compile(r"(log|arrhenius)\s*\((.+)\)", re.IGNORECASE)
_POWER = re.compile(r"(.+?)(?:\^|\*\*)\s*(-?\d{1,2}(?:\.\d{1,6})?)")
_PRODUCT = re.compile(r"[*:]")


@stored("term")
@dataclass(frozen=True)
class Term:
    name: str
    form: str
    """"product" (of one column or more), "power", "log" or "arrhenius"."""
    columns: tuple[str, ...]
    exponent: float = 1.0

    def __call__(self, columns: NamedColumns) -> Floats:
        values = columns[self.columns[0]]
        with np.errstate(all="ignore"):
            if self.form == "log":
                made = np.log(values)
            elif self.form == "arrhenius":
                made = KELVIN_PER_ELECTRONVOLT / np.maximum(values + ZERO_CELSIUS, 0)
            else:
                made = np.prod([columns[name] for name in self.columns], axis=0) ** self.exponent
        if not (defined := np.isfinite(made)).all():
            raise SurvnetError(
                f"The term {self.name!r} is not defined where {self.columns[0]!r} is "
                f"{values[~defined][0]:g}. Correct or remove those rows, or use another term."
            )
        return made


def _expanded(name: str, columns: Sequence[str]) -> list[str]:
    """A number's column, or one for each level of a category."""
    key = name_key(name)
    if key in map(name_key, columns):
        return [match_name(name, columns)]
    return [column for column in columns if name_key(column).startswith(f"{key}=")]


def _parse(text: str, columns: Sequence[str]) -> list[Term]:
    if level_terms := _expanded(text, columns):
        return [Term(name, "product", (name,)) for name in level_terms]
    if found := _FUNCTION.fullmatch(text):
        return [Term(text, found[1].lower(), (match_name(found[2], columns, "numeric column"),))]
    if found := _POWER.fullmatch(text):
        column = match_name(found[1], columns, "numeric column")
        return [Term(text, "power", (column,), float(found[2]))]
    if _PRODUCT.search(text):
        names = tuple(
            match_name(factor_name, columns, "numeric column")
            for factor_name in _PRODUCT.split(text)
        )
        return [Term(text, "product", names)]
    raise SurvnetError(
        f"Cannot read the term {text[:60]!r}. The forms are x, x^2, x*y, log(x) and arrhenius(x), "
        f"for covariates x and y. {suggestion(text, columns)}"
    )


def parse_terms(texts: Sequence[str], columns: Sequence[str]) -> tuple[Term, ...]:
    terms = [term for text in texts for term in _parse(text.strip(), columns)]
    meanings = {(term.form, tuple(sorted(term.columns)), term.exponent) for term in terms}
    if len(meanings) < len(terms):
        raise SurvnetError("A term is listed twice. Remove one.")
    return tuple(terms)
