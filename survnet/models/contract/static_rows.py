"""scikit-survival's `X` and `y` as fleets."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted
from survnet.models.contract.new_units import new_fleet, stratum_name
from survnet.reading.route import fleet_of_rows
from survnet.tables.cells.frame_types import as_plain_frame

_EVENT, _TIME = "(event)", "(time)"
_SHAPE_OF_Y = (
    "y must have two fields, whether the unit failed and then its time, as "
    "np.rec.fromarrays([event, time]) gives."
)


def _as_table(rows: Any) -> tuple[pd.DataFrame, bool]:
    """With whether its columns came with names."""
    if isinstance(rows, pd.DataFrame) or hasattr(rows, "to_pandas"):
        table = as_plain_frame(rows)
    else:
        values = rows.toarray() if hasattr(rows, "toarray") else rows
        if np.ndim(values) != 2 and not getattr(getattr(values, "dtype", None), "names", None):
            raise SurvnetError(
                f"X must be a table of rows by covariates, not {type(rows).__name__} of shape "
                f"{np.shape(values)}. For a single covariate, give X.reshape(-1, 1)."
            )
        table = pd.DataFrame(values).infer_objects()
    is_named = any(isinstance(name, str) for name in table.columns)
    names = [str(name) if is_named else f"x{place}" for place, name in enumerate(table.columns)]
    return table.set_axis(names, axis=1).reset_index(drop=True), is_named


def _outcomes(y: Any, rows: int) -> pd.DataFrame:
    try:
        table = pd.DataFrame(y.to_pandas() if hasattr(y, "to_pandas") else y).infer_objects()
    except (TypeError, ValueError):
        raise SurvnetError(_SHAPE_OF_Y) from None
    if table.shape[1] != 2 or not table.iloc[:, 0].isin([0, 1]).all():
        raise SurvnetError(_SHAPE_OF_Y)
    if len(table) != rows:
        raise SurvnetError(f"X has {rows} rows and y has {len(table)}. Give one outcome per row.")
    return table.set_axis([_EVENT, _TIME], axis=1).reset_index(drop=True).astype({_EVENT: bool})


def training_fleet(rows: Any, y: Any) -> tuple[Fleet, tuple[str, ...]]:
    """With the order of the columns."""
    if isinstance(rows, Fleet):
        raise SurvnetError("A Fleet holds its own failures. Leave out y.")
    table = _as_table(rows)[0]
    whole = pd.concat([table, _outcomes(y, len(table))], axis=1)
    fleet = fleet_of_rows(whole, time=_TIME, event=_EVENT, covariates=list(table), layout="lives")
    return fleet, tuple(table.columns)


def _as_in_training(fitted: Fitted, rows: Any) -> pd.DataFrame:
    """Columns go by name if both tables had names, and otherwise by place."""
    table, is_named = _as_table(rows)
    needed = [*fitted.covariates, *filter(None, [stratum_name(fitted)])]
    order = list(fitted.statistics.get("columns", needed))
    had_names = order != [f"x{place}" for place in range(len(order))]
    if not (is_named and had_names) and order:
        if table.shape[1] != len(order):
            raise SurvnetError(
                f"X has {table.shape[1]} column(s), where the model was fitted on {len(order)}: "
                f"{listing(order)}."
            )
        table = table.set_axis(order, axis=1)
    if missing := [name for name in needed if name not in table]:
        raise SurvnetError(f"X lacks {listing(missing)}, on which the model was fitted.")
    return table[list(dict.fromkeys(needed))]


def units_of(fitted: Fitted, rows: Any) -> Fleet:
    """A new unit for each row. A category that a fold never saw must not end a search."""
    if isinstance(rows, Fleet):
        raise SurvnetError("Give a table of covariates. For a Fleet, use forecast or reliability.")
    return new_fleet(fitted, _as_in_training(fitted, rows)).pooling()


def scored_fleet(fitted: Fitted, rows: Any, y: Any) -> Fleet:
    new = units_of(fitted, rows)
    outcomes = _outcomes(y, len(new))
    time = pd.to_numeric(outcomes[_TIME], errors="coerce").to_numpy(float)
    if not (np.isfinite(time) & (time >= 0)).all():
        raise SurvnetError("The times in y must be finite numbers of 0 or above.")
    return replace(new, stop=np.maximum(time, new.stop), event=outcomes[_EVENT].to_numpy())
