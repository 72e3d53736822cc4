"""The section on the assets' history. It needs no model and no costs."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from survnet.errors import listing
from survnet.experiments.result import Result
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import running_sum
from survnet.fleet.table.windows import as_dates
from survnet.hazard.unknown_ages import has_unknown_age
from survnet.maintenance.asset_history import history
from survnet.maintenance.rules.in_words import number, span
from survnet.repairable.bad_actors import RISK, FailureRecords
from survnet.repairable.trend import crow_amsaa, mean_cumulative
from survnet.tables.cells.columns import as_label
from survnet.tables.cells.dates import SECONDS

_LISTED = 15
_NAMED = 5


def _names(rows: pd.DataFrame) -> str:
    return listing(list(map(as_label, rows["asset"])), _NAMED)


def _hours_in(unit: str) -> tuple[float, str]:
    """Stops are told in hours, whatever the ages are in."""
    return (SECONDS[unit] / SECONDS["hours"], "hours") if unit in SECONDS else (1.0, unit)


def _overall(table: pd.DataFrame, unit: str) -> str:
    failures, operated, down = table[["failures", "operating_time", "downtime"]].sum(min_count=1)
    mtbf = span(float(f"{operated / failures:.3g}"), unit)
    text = f"An asset fails once in {mtbf} of operation (MTBF)."
    if np.isnan(down):
        return text
    timed = table.dropna(subset="mttr")
    factor, short = _hours_in(unit)
    mttr = factor * np.average(timed["mttr"], weights=timed["failures"])
    return (
        f"{text} A repair takes {span(float(f'{mttr:.2g}'), short)}, and the availability is "
        f"{operated / (operated + down):.1%}."
    )


def _bad_actors(table: pd.DataFrame) -> str:
    bad = table[table["bad_actor"]]
    if bad.empty:
        return "No asset fails more often than its age and chance explain."
    failures, expected = bad["failures"].sum(), bad["expected"].sum()
    gone = bad[~bad["in_service"]]
    return (
        f"{len(bad):,} of {len(table):,} assets fail{'s' * (len(bad) == 1)} more often than age "
        f"and chance explain: {_names(bad)}. That is {failures:,} failures where the fleet's rate "
        f"gives {expected:,.0f}, and {failures / table['failures'].sum():.0%} of all."
    ) + f" No longer in service: {_names(gone)}." * bool(len(gone))


def _trends(table: pd.DataFrame, fleet: Fleet) -> str:
    from scipy.special import ndtri

    late, variance = (own.sum() for own in FailureRecords(fleet).lateness)
    text = "Over the assets' own records, failures show no clear trend."
    if abs(late) > -ndtri(RISK / 2) * variance**0.5:
        pace = "faster" if late > 0 else "more slowly"
        text = f"Over the assets' own records, failures are coming {pace}."
    for trend in ("worse", "better"):
        if len(rows := table[(table["trend"] == trend) & table["in_service"]]):
            text += f" Getting {trend}: {_names(rows)}."
    return text


def _for_people(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    factor, short = _hours_in(unit)

    def ranged(name: str, say: Callable[[float], str]) -> list[str]:
        rows = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return [
            ""
            if np.isnan(value)
            else f"over {say(low)}"
            if np.isinf(value)
            else f"{say(value)} ({say(low)} to {say(high)})"
            for value, low, high in rows
        ]

    remarks = [
        np.where(table["bad_actor"], "bad actor", ""),
        table["trend"].map(lambda trend: trend and f"getting {trend}"),
        np.where(table["in_service"], "", "out of service"),
    ]
    columns = {
        "asset": table["asset"],
        "failures": table["failures"],
        f"MTBF in {unit}": ranged("mtbf", number),
        f"repair in {short}": ranged("mttr", lambda time: number(factor * time, 2)),
        f"{short} down": (factor * table["downtime"]).map(number, na_action="ignore").fillna(""),
        "availability": ranged("availability", "{:.1%}".format),
        "cost": table["cost"].map(number, na_action="ignore").fillna(""),
        "remarks": [", ".join(filter(None, own)) for own in zip(*remarks, strict=True)],
    }
    shown = pd.DataFrame(columns)
    return shown.loc[:, (shown != "").any()]


def _by_operating_time(fleet: Fleet) -> Fleet:
    """Each asset as one unit, whose age is its time under watch."""
    asset = fleet.groups[fleet.codes]
    order = np.argsort(asset, kind="stable")
    length = (fleet.stop - fleet.start)[order]
    stop = running_sum(length, asset[order])
    start = np.where(np.diff(asset[order], prepend=-1) > 0, 0, np.roll(stop, 1))
    return Fleet(
        fleet.columns,
        np.arange(asset.max() + 1),
        asset[order],
        start,
        stop,
        fleet.event[order],
        fleet.weight[order],
    )


def _add_paretos(result: Result, table: pd.DataFrame, fleet: Fleet) -> None:
    by_asset = table.rename(columns={"asset": "name", "bad_actor": "marked"})
    by_asset = by_asset.sort_values("failures", ascending=False, kind="stable")
    result.add("pareto", "Failures by asset", by_asset[["name", "failures", "marked"]], False)
    kinds = {"component": fleet.strata if fleet.component_names else None, "mode": fleet.mode}
    for kind, labels in kinds.items():
        if labels is not None:
            counts = pd.Series(labels[fleet.event]).value_counts()
            frame = pd.DataFrame(
                {"name": counts.index, "failures": counts.to_numpy(), "marked": False}
            )
            result.add(f"pareto_modes:{kind}", f"Failures by {kind}", frame, False)


def _add_tally(result: Result, fleet: Fleet) -> list[str]:
    """The failures by month or by year, which is all that a list of the failed ones tells."""
    if fleet.born is None or not fleet.event.any():
        return []
    dates = as_dates((fleet.born[fleet.codes] + fleet.stop)[fleet.event], fleet)
    years = pd.Series(dates.year).value_counts().sort_index()
    periods = dates.to_period("M" if len(years) <= 3 else "Y")
    counts = periods.value_counts().reindex(
        pd.period_range(periods.min(), periods.max()), fill_value=0
    )
    tally = pd.DataFrame({"period": counts.index.astype(str), "failures": counts.to_numpy()})
    result.add("tally", "The failures that were logged", tally)
    by_year = ", ".join(f"{count:,} in {year}" for year, count in years.tail(_NAMED).items())
    return [f"The log has {fleet.n_failures:,} failures, of which {by_year}."]


def has_history(fleet: Fleet) -> bool:
    """Whether some asset failed twice, or counts are all that there is."""
    counts = np.bincount(fleet.groups[fleet.codes], fleet.event)
    is_told = counts.max() > (0 if fleet.why_no_ages else 1) and not fleet.why_no_rates
    return bool(is_told and fleet.last_ok is None and not fleet.is_grouped)


def add_history_section(result: Result, fleet: Fleet) -> list[str]:
    """Add its tables, and give the reading in words."""
    if fleet.why_no_rates:
        return _add_tally(result, fleet)
    if not has_history(fleet):
        return []
    table = history(fleet)
    unit = result.time_unit
    title = f"The {_LISTED} worst assets" if len(table) > _LISTED else "The assets, worst first"
    result.add("worst_assets", f"{title}, with 95% limits", _for_people(table.head(_LISTED), unit))
    result.add("history", "Each asset's history", table, shown=False)
    _add_paretos(result, table, fleet)
    if fleet.why_no_ages:
        return [_overall(table, unit), _bad_actors(table)]
    if not fleet.component_names:
        by_age = fleet.has_repairs and not has_unknown_age(fleet).any()
        title = "Failures per asset, by its " + ("age" if by_age else "operating time on record")
        curve = mean_cumulative(fleet if by_age else _by_operating_time(fleet))
        result.add("mean_cumulative", title, curve, shown=False)
    result.add(
        "crow_amsaa", "The fleet's failures over time (Crow-AMSAA)", crow_amsaa(fleet), False
    )
    return [_overall(table, unit), _bad_actors(table), _trends(table, fleet)]
