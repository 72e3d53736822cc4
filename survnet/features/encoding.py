"""Covariates as numeric columns: categories expanded, blanks carried forward."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints, weighted_quantile
from survnet.errors import SurvnetError, listing
from survnet.fleet.table.fleet import Fleet
from survnet.notices import doubt, remark
from survnet.storage import stored
from survnet.tables.cells.columns import as_category, as_label, match_name

NamedColumns = dict[str, Floats]
# What a unit's past amounts to: arrays with one row per unit, NaN where there is no past.
State = dict[str, Floats]

BLANK = "(blank)"
MOST_CATEGORIES = 200
OTHER = "(other)"
RAREST_FLAG = 1e-3
# A category is rare if no more assets than both of these have it.
_RARE_ASSETS = 4
_RARE_SHARE = 0.05


def recall(state: State, key: str, units: int) -> Floats:
    return state[key] if key in state else np.full(units, np.nan)


def category_codes(values: Any, known: tuple[str, ...], column: str, fleet: Fleet) -> Ints:
    """Each row's position in `known`, or -1 for a blank."""
    values = values if isinstance(values, pd.Categorical) else as_category(values)
    codes = np.append(pd.Index(known).get_indexer(values.categories), -1)[values.codes]
    _refuse_unseen((codes < 0) & (values.codes >= 0), values, known, column, fleet)
    return codes


def _refuse_unseen(
    unseen: Flags, values: Any, known: tuple[str, ...], column: str, fleet: Fleet
) -> None:
    if unseen.any():
        row = int(np.argmax(unseen))
        value = BLANK if pd.isna(values[row]) else values[row]
        raise SurvnetError(
            f"Column {column!r}, {fleet.place(row)}: the category {as_label(value)!r} was not in "
            f"the training data, which had {listing(known)}. Correct it, or fit again with it."
        )


def carried_forward(values: Floats, fleet: Fleet, before: Floats) -> Floats:
    """Fill blanks from the same unit's earlier rows; `before` is what preceded its first."""
    values = values.copy()
    values[fleet.first] = np.where(np.isnan(values[fleet.first]), before, values[fleet.first])
    source = np.where(np.isnan(values), 0, np.arange(len(values)))
    source[fleet.first] = fleet.first
    return values[np.maximum.accumulate(source)]


@stored("number")
@dataclass(frozen=True)
class Number:
    """A numeric covariate: its training range, and what stands in before a first reading."""

    name: str
    low: float
    high: float
    fill: float
    blank_share: float
    flags_blanks: bool = True
    """Only in files of format 1. Such a flag can make a unit with no reading look safe."""

    @classmethod
    def learn(cls, name: str, values: Floats, exposure: Floats) -> Self:
        low = float(values.min())
        if not np.isnan(low):
            return cls(
                name, low, float(values.max()), exposure @ values / exposure.sum(), 0.0, False
            )
        seen = ~np.isnan(values)
        if not seen.any():
            return cls(name, 0.0, 0.0, 0.0, 0.0, False)
        values = values[seen]
        fill = weighted_quantile(values, exposure[seen], 0.5)
        share = max(float(exposure[~seen].sum() / exposure.sum()), 1e-300)
        return cls(name, float(values.min()), float(values.max()), fill, share, False)

    def encode(self, values: Any, fleet: Fleet, before: Floats) -> tuple[NamedColumns, Floats]:
        if isinstance(values, pd.Categorical):
            numbers = np.asarray(pd.to_numeric(values.categories, errors="coerce"), float)
            parsed = np.append(numbers, np.nan)[values.codes]
            if (text := ~np.isfinite(parsed) & (values.codes >= 0)).any():
                row = int(np.argmax(text))
                raise SurvnetError(
                    f"Column {self.name!r}, {fleet.place(row)}: {values[row]!r} is not a number, "
                    "as this column was in training. Correct it."
                )
            values = parsed
        filled = values
        blank = np.isnan(values)
        if blank.any():
            values = carried_forward(values, fleet, before)
            filled = np.where(np.isnan(values), self.fill, values)
            if not self.blank_share and self.low < self.high:
                doubt(
                    "new blanks",
                    f"Column {self.name!r} has blanks, as it did not in training. Each takes the "
                    "unit's last reading, or the training mean before its first.",
                    self.name,
                )
        flagged = self.flags_blanks and self.blank_share >= RAREST_FLAG
        flag = {f"{self.name} is blank": blank.astype(float)} if flagged else {}
        return {self.name: filled, **flag}, values[fleet.last]


def _assets_per_level(values: pd.Categorical, fleet: Fleet) -> pd.Series:
    changes = np.append(True, values.codes[1:] != values.codes[:-1])
    changes[fleet.first] = True
    rows = np.flatnonzero(changes)
    spells = pd.DataFrame({"level": values[rows], "asset": fleet.groups[fleet.codes[rows]]})
    spells = spells.assign(units=fleet.weight[rows]).drop_duplicates(["level", "asset"])
    return spells.groupby("level", observed=False)["units"].sum()


def _pooled(assets: pd.Series, name: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The rare levels, and those that remain."""
    is_rare = assets <= min(_RARE_ASSETS, _RARE_SHARE * assets.sum())
    rare = tuple(assets.index[is_rare])
    common = tuple(assets.index[~is_rare])
    if not rare:
        return rare, common
    together = assets[is_rare].sum() > _RARE_ASSETS or not common
    into = OTHER if together else assets.idxmax()
    remark(
        "rare categories",
        f"In column {name!r}, too few assets have {listing(rare)}. That counts as {into!r}.",
        name,
    )
    return rare, (*common, OTHER) if together and OTHER not in common else common


@stored("category")
@dataclass(frozen=True)
class Category:
    """A text covariate. The first level is the reference, and gets no column."""

    name: str
    levels: tuple[str, ...]
    usual: int = 0
    """The level that stands in for a rare or unseen one, unless there is one for all those."""
    rare: tuple[str, ...] = ()
    pools: bool = False
    """Otherwise an unseen level is an error."""

    @classmethod
    def learn(cls, name: str, values: pd.Categorical, fleet: Fleet) -> Self:
        levels = tuple(values.remove_unused_categories().categories)
        if len(levels) > MOST_CATEGORIES:
            raise SurvnetError(
                f"Column {name!r} has {len(levels)} different texts, over the {MOST_CATEGORIES} "
                "that a category may have. If it is an id or a remark, leave it out of covariates."
            )
        assets = _assets_per_level(values, fleet)[list(levels)]
        rare: tuple[str, ...] = ()
        if fleet.pools_categories:
            rare, levels = _pooled(assets, name)
        if (values.codes[fleet.first] < 0).any() and BLANK not in levels:
            levels = (*levels, BLANK)
        usual = OTHER if OTHER in levels or assets.empty else assets.idxmax()
        return cls(
            name, levels, levels.index(usual) if assets.size else 0, rare, fleet.pools_categories
        )

    def _with_strangers_pooled(self, values: Any) -> pd.Categorical:
        values = values if isinstance(values, pd.Categorical) else as_category(values)
        values = values.remove_unused_categories()
        places = pd.Index(self.levels).get_indexer(values.categories)
        if unseen := [level for level in values.categories[places < 0] if level not in self.rare]:
            doubt(
                "unseen categories",
                f"Column {self.name!r} has {listing(unseen)}, which the model has not seen. It "
                f"counts as {self.levels[self.usual]!r}.",
                self.name,
            )
        codes = np.append(np.where(places < 0, self.usual, places), -1)[values.codes]
        return pd.Categorical.from_codes(codes, list(self.levels))

    def encode(self, values: Any, fleet: Fleet, before: Floats) -> tuple[NamedColumns, Floats]:
        pools = self.pools or fleet.pools_categories
        if pools:
            values = self._with_strangers_pooled(values)
        found = category_codes(values, self.levels, self.name, fleet)
        codes = carried_forward(np.where(found < 0, np.nan, found), fleet, before)
        if BLANK in self.levels:
            codes = np.nan_to_num(codes, nan=self.levels.index(BLANK))
        elif pools:
            codes = np.nan_to_num(codes, nan=self.usual)
        _refuse_unseen(np.isnan(codes), values, self.levels, self.name, fleet)
        columns = {
            f"{self.name}={level}": (codes == code).astype(float)
            for code, level in enumerate(self.levels)
            if code or len(self.levels) == 1
        }
        return columns, codes[fleet.last]


@stored("encoding")
@dataclass(frozen=True)
class Encoding:
    """How each covariate of the training fleet becomes numbers."""

    covariates: tuple[Number | Category, ...]

    @classmethod
    def learn(cls, fleet: Fleet) -> Self:
        exposure = fleet.exposure
        return cls(
            tuple(
                Category.learn(name, values, fleet)
                if isinstance(values, pd.Categorical)
                else Number.learn(name, values, exposure)
                for name, values in fleet.covariates.items()
            )
        )

    @property
    def names(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    @property
    def numbers(self) -> list[Number]:
        return [covariate for covariate in self.covariates if isinstance(covariate, Number)]

    def apply(self, fleet: Fleet, before: State) -> tuple[NamedColumns, State]:
        columns: NamedColumns = {}
        after: State = {}
        for covariate in self.covariates:
            values = fleet.covariates[match_name(covariate.name, list(fleet.covariates))]
            key = f"last {covariate.name}"
            made, after[key] = covariate.encode(values, fleet, recall(before, key, fleet.n_units))
            columns.update(made)
        return columns, after

    def outside_training(self, columns: NamedColumns, rows: Ints) -> Flags:
        """Whether each of `rows` has a value beyond the training range."""
        outside = np.zeros(len(rows), bool)
        for number in self.numbers:
            values = columns[number.name][rows]
            outside |= (values < number.low) | (values > number.high)
        return outside


def report_pooling(fleet: Fleet) -> None:
    """Give the notices that a fit on the whole fleet would."""
    for name, values in fleet.covariates.items():
        if isinstance(values, pd.Categorical) and len(values.categories) <= MOST_CATEGORIES:
            Category.learn(name, values, fleet)
