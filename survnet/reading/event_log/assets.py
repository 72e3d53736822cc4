"""One list of the assets that several tables name."""

import re

import numpy as np
import pandas as pd

from survnet.arrays import Array, Ints
from survnet.errors import SurvnetError, listing
from survnet.notices import read_as
from survnet.options import LogOptions
from survnet.reading.event_log.tables import ONE_MACHINE, logs_among
from survnet.tables.cells.columns import Table, as_one_where_alike, natural_order

_LARGEST_FLEET = 5_000_000


def _loosely(name: str) -> str:
    return re.sub(r"(?<!\d)0+(?=\d)|\W|_", "", name.casefold())


def _compare_ids(tables: dict[str, Table], ids: dict[str, set[str]]) -> None:
    logs = [table.role for table in logs_among(tables)]
    for role, own in ids.items():
        others = set().union(*(names for other, names in ids.items() if other != role))
        strangers = sorted(own - others) if others else []
        loose = {_loosely(name): name for name in others - own} if strangers else {}
        for name in strangers if loose else ():
            if (twin := loose.get(_loosely(name))) is not None:
                raise SurvnetError(
                    f"The asset {name!r} is in {tables[role].file}, and {twin!r} in another table. "
                    "If they are one asset, spell it alike; if not, rename one."
                )
        if strangers and role in logs and len(logs) < len(tables):
            mend = " To leave such assets out, add --fleet-size register." * ("assets" in tables)
            text = f"Only the log knows the asset {listing(strangers)}; its covariates are blank."
            read_as("only in the log", text + mend, role)


def _unnamed(named: int, options: LogOptions) -> list[str]:
    """Names for the assets that only `fleet_size` tells of."""
    size = options.fleet_size
    if not isinstance(size, int):
        return []
    if options.unit == ONE_MACHINE and size > 1:
        raise SurvnetError(
            f"fleet_size is {size:,}, but with no id every entry is of one machine. Name the "
            "column of ids with unit (--unit), or leave out fleet_size."
        )
    if not named <= size <= _LARGEST_FLEET:
        raise SurvnetError(
            f"fleet_size is {size:,}, but the records name {named:,} assets. Give a number from "
            f"there up to {_LARGEST_FLEET:,}, which counts every asset that was ever in the fleet."
        )
    return [f"unnamed {number + 1}" for number in range(size - named)]


def asset_numbers(tables: dict[str, Table], options: LogOptions) -> tuple[Array, dict[str, Ints]]:
    """The assets' ids; and by role, each row's position among them."""
    labels = {role: table.labels(table.unit) for role, table in tables.items()}
    spelt = np.unique(np.concatenate([np.array(own.categories, object) for own in labels.values()]))
    alike, assets = as_one_where_alike(np.arange(len(spelt)), spelt, options.unit)
    places = {
        role: alike[pd.Index(spelt).get_indexer(own.categories)] for role, own in labels.items()
    }
    _compare_ids(tables, {role: set(assets[own]) for role, own in places.items()})
    order = natural_order(assets)
    numbers = {role: np.argsort(order)[own][labels[role].codes] for role, own in places.items()}
    return np.append(assets[order], np.array(_unnamed(len(assets), options), object)), numbers
