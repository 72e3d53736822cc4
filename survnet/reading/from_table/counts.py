"""Counts: a row is an asset's number of failures over a time."""

from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Array, Ints
from survnet.errors import SurvnetError
from survnet.fleet.records import Records
from survnet.fleet.table.cutting import repeat_counting
from survnet.options import Columns
from survnet.tables.cells.columns import Table

_MOST_FAILURES = 10_000_000


def records_of_counts(
    table: Table, columns: Columns, codes: Ints, units: Array, covariates: dict[str, Any]
) -> Records:
    """An asset's rows are laid end to end, with their failures spread evenly within them.

    Those times only carry the counts. `why_no_ages` keeps any model of ageing from reading them.
    """
    count, exposure = table.numbers(columns.count), table.numbers(columns.exposure)
    table.check(columns.count, (count < 0) | (count % 1 > 0), "{} is no count. Correct it.")
    table.check(columns.exposure, exposure <= 0, "the time {} is not above 0. Correct it.")
    if count.sum() > _MOST_FAILURES:
        raise SurvnetError(
            f"Column {columns.count!r} counts over {_MOST_FAILURES:,} failures. Check that it is "
            "the right one, or use bayes.ConstantRate().fit_counts."
        )
    table.enter(len(table), "counts of failures")
    order = np.argsort(codes, kind="stable")
    count, exposure = count[order].astype(int), exposure[order]
    began = pd.Series(exposure).groupby(codes[order]).cumsum().to_numpy() - exposure
    row, piece = repeat_counting(count + 1)
    share = np.where(piece < count[row], (piece + 0.5) / np.maximum(count[row], 1), 1.0)
    stop = began[row] + share * exposure[row]
    source = order[row]
    return Records(
        columns=columns,
        units=units,
        codes=codes[source],
        start=np.where(np.diff(codes[source], prepend=-1) == 0, np.roll(stop, 1), 0.0),
        stop=stop,
        event=piece < count[row],
        weight=np.ones(len(row)),
        covariates={name: values[source] for name, values in covariates.items()},
        strata=None if columns.strata is None else table.labels(columns.strata)[source],
    )
