"""What has changed between an earlier ranked list and today's."""

import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.maintenance.worklist.actions import SERVICE, WAIT, in_service, names_of
from survnet.output import as_written
from survnet.runtime.files import PathLike
from survnet.tables.cells.columns import as_label
from survnet.tables.formats.tables import read_table

_NAMES = ("unit", "asset", "component")


def read_list(path: PathLike) -> pd.DataFrame:
    table = read_table(path, text=_NAMES)
    if not {"unit", "action", "age"} <= set(table.columns):
        raise SurvnetError(f"{path} is no ranked list. Name one that predict or run wrote.")
    names = table.columns.intersection(_NAMES)
    return table.assign(**{name: table[name].map(str).map(as_written) for name in names})


def changes_since(earlier: pd.DataFrame, today: pd.DataFrame) -> list[str]:
    """In sentences. Assets are matched by name, since a shorter export numbers lives afresh."""
    if "asset" not in earlier:  # a list from before there was such a column
        assets = dict(zip(map(as_label, today["unit"]), map(as_label, today["asset"]), strict=True))
        earlier = earlier.assign(asset=earlier["unit"].map(assets).fillna(earlier["unit"]))
    before, now = (
        table.set_axis(names_of(table)).groupby(level=0, sort=False).head(1)
        for table in (in_service(earlier), in_service(today))
    )
    both = now.index[now.index.isin(before.index)]
    was_due = before.loc[both, "action"].isin([SERVICE, WAIT])
    is_due = now.loc[both, "action"].isin([SERVICE, WAIT])
    another_life = now.loc[both, "unit"].map(as_label) != before.loc[both, "unit"]
    older_by = now.loc[both, "age"] - before.loc[both, "age"]
    renewed = (older_by < -1e-6 * before.loc[both, "age"]) | (
        another_life & (older_by < 0.9 * older_by.max())
    )
    groups = {
        "Newly due": both[is_due & (~was_due | renewed)],
        "Still due": both[is_due & was_due & ~renewed],
        "Renewed since": both[renewed],
        "No longer due, though not renewed": both[was_due & ~is_due & ~renewed],
        "No longer in service": before.index[~before.index.isin(now.index)],
        "New to the list": now.index[~now.index.isin(before.index)],
    }
    texts = [
        f"{title} ({len(names):,}): {listing(names, 12)}."
        for title, names in groups.items()
        if len(names)
    ]
    return texts or ["Nothing has changed: no asset was due, and none is."]
