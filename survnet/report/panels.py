"""Each asset's readings, risk and threshold over time, as numbers for the page's script."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints, to_digits
from survnet.features.encoding import carried_forward
from survnet.fleet.records import Ending
from survnet.fleet.table.calendar import seconds_per_unit
from survnet.fleet.table.cutting import cut_every
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.fleet.table.wear_readings import numbers_of
from survnet.fleet.table.windows import origins
from survnet.hazard.life import life_quantile
from survnet.maintenance.rules.adoption import plan_of
from survnet.maintenance.rules.alarms import levels_by_row
from survnet.maintenance.rules.in_words import chance_limit, span
from survnet.maintenance.rules.limits import counted_from
from survnet.maintenance.rules.policies import (
    AgeReplacement,
    AlarmLimit,
    ReliabilityThreshold,
    UsageLimit,
)
from survnet.maintenance.worklist.actions import parts_of
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.model import Model
from survnet.models.wear.law import LIMIT, WearLaw
from survnet.notices import quietly
from survnet.report.worklist import Worklist
from survnet.tables.cells.columns import match_name
from survnet.tables.cells.dates import SECONDS

MOST_PANELS = 1000
_MOST_POINTS, _FEWEST_POINTS = 200, 30
_MOST_READINGS = 5
_FAN_POINTS = 12
Chart = dict[str, Any]


def _chart(
    title: str, values: Floats, limit: float | None = None, *, chance: bool = False
) -> Chart:
    return {"title": title, "y": values, "limit": limit, "chance": chance}


def _drawn_rows(fleet: Fleet) -> Ints:
    """Evenly from each asset's rows, and the first and last of each life."""
    asset = fleet.groups[fleet.codes]
    stride = np.bincount(asset)[asset] // _MOST_POINTS + 1
    return np.flatnonzero(
        (np.arange(len(fleet)) % stride == 0) | fleet.opens_run | fleet.closes_run
    )


def _risk_charts(
    worklist: Worklist, model: Model, fleet: Fleet, rows: Ints, age: Floats
) -> list[Chart]:
    track = model.fitted_.track(fleet)
    outlook = (track.context if fleet.rows_open_with_readings else track.outlook)[rows]
    hazard = model.fitted_.law.ahead(outlook, age)(np.full(len(rows), worklist.horizon))
    plan = plan_of(model)
    limit = (
        chance_limit(plan.rule, plan.terms)
        if plan and plan.terms.reach == worklist.horizon
        else None
    )
    title = f"Chance of failing in the next {span(worklist.horizon, worklist.time_unit)}"
    charts = [_chart(title, -np.expm1(-hazard), limit, chance=True)]
    for rule in plan.rules if plan else ():
        if isinstance(rule, ReliabilityThreshold):
            so_far = track.cumulative - (track.hazard if fleet.rows_open_with_readings else 0)
            limit = -np.expm1(-rule.level())
            charts.append(
                _chart("Risk so far in this life", -np.expm1(-so_far[rows]), limit, chance=True)
            )
        elif isinstance(rule, UsageLimit):
            charts.append(
                _chart(
                    rule.watched,
                    levels_by_row(rule, fleet)[rows],
                    None if rule.column else rule.age,
                )
            )
        elif plan and isinstance(rule, AgeReplacement):
            lives = Lives(fleet)
            since_new = age - counted_from(lives.last_failure[lives.of_row[rows]], plan.terms)
            charts.append(_chart(f"Age in {worklist.time_unit}", since_new, rule.age))
        elif isinstance(rule, AlarmLimit):
            title = rule.watched
            if rule.smoothing > 1:
                title += f", mean of the last {rule.smoothing} readings"
            charts.append(_chart(title, levels_by_row(rule, fleet)[rows], rule.limit))
    return sorted(charts, key=lambda chart: chart["limit"] is None)


def _reading_charts(worklist: Worklist, model: Model, fleet: Fleet, rows: Ints) -> list[Chart]:
    """Those that are most often a reason come first."""
    reasons = " ".join(worklist.rows.get("reasons", pd.Series(dtype=str)).head(MOST_PANELS))
    plan = plan_of(model)
    drawn = [
        match_name(rule.reading, list(fleet.covariates))
        for rule in (plan.rules if plan else ())
        if isinstance(rule, AlarmLimit) and rule.smoothing == 1 and not rule.healthy
    ]
    drawn += model.fitted_.law.columns
    names = [
        name
        for name, values in fleet.covariates.items()
        if not isinstance(values, pd.Categorical) and name not in drawn
    ]
    names.sort(key=lambda name: -reasons.count(f"{name} "))
    unread = np.full(fleet.n_units, np.nan)
    return [
        _chart(name, carried_forward(fleet.covariates[name], fleet, unread)[rows])
        for name in names[:_MOST_READINGS]
    ]


def _fans(model: Model, fleet: Fleet) -> tuple[Floats, Floats, Floats]:
    """Per unit of a model of wear: its limit, some ages to come, and (3, units, ages) readings."""
    law = cast(WearLaw, model.fitted_.law)
    outlook, age = model.fitted_.track(fleet).outlook[fleet.last], fleet.stop[fleet.last]
    oldest = np.full(len(age), model.fitted_.oldest)
    reach = np.minimum(1.2 * life_quantile(law.held(outlook, age), 0.8, oldest), 4 * oldest)
    ages = age[:, None] + np.outer(reach, np.linspace(0, 1, _FAN_POINTS))
    fan = law.fan(outlook.repeat(_FAN_POINTS, axis=0), ages.ravel()).reshape(3, *ages.shape)
    limit = outlook[:, LIMIT]
    # What lies far beyond the limit would only squeeze the rest.
    room = np.abs(limit - fan[1, :, 0])[:, None] / 3 + abs(law.scale.travel) / 5
    bound = limit[:, None] + np.sign(law.scale.travel) * room
    return limit, ages, (np.minimum if law.scale.travel > 0 else np.maximum)(fan, bound)


def _plain(values: Floats, digits: int) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in to_digits(values, digits).tolist()]


def _panels_of(
    worklist: Worklist, model: Model, fleet: Fleet
) -> Iterator[tuple[Any, dict[str, Any]]]:
    fleet = model.fitted_.seen(fleet)
    endings = fleet.endings
    wear = model.fitted_.law.columns[:1]
    if len(fleet) < _FEWEST_POINTS / 3 * fleet.n_units and fleet.known_at_start and not wear:
        fleet = cut_every(fleet, float(np.quantile(fleet.stop, 0.9)) / _FEWEST_POINTS)
    rows = _drawn_rows(fleet)
    # A log's row opens with its reading.
    age = (fleet.start if fleet.rows_open_with_readings else fleet.stop)[rows]
    charts = [
        *_risk_charts(worklist, model, fleet, rows, age),
        *_reading_charts(worklist, model, fleet, rows),
    ]
    if wear:
        charts.insert(
            0, _chart(f"{wear[0]}, with its 90% range ahead", numbers_of(fleet, wear[0])[rows])
        )
        limits, later, fans = _fans(model, fleet)
    # Dates are in days since 1970.
    scale = 1.0 if fleet.born is None else seconds_per_unit(fleet) / SECONDS["days"]
    zero = scale * origins(fleet)
    x = zero[fleet.codes[rows]] + scale * age
    ends = zero[fleet.codes] + scale * fleet.stop
    renewed: Flags = np.zeros(len(fleet), bool)
    renewed[fleet.last] = endings == Ending.RENEWAL
    assets = fleet.units if fleet.assets is None else fleet.assets
    failed = fleet.event[rows]
    opens = fleet.opens_run[rows]
    for asset, points in (
        pd.Series(x).groupby(assets[fleet.codes[rows]], sort=False).indices.items()
    ):
        own = [
            chart | {"y": _plain(chart["y"][points], 2 if chart["chance"] else 4)}
            for chart in charts
        ]
        if wear:
            unit = fleet.codes[rows[points[-1]]]
            own[0]["limit"] = float(limits[unit])
            if endings[unit] == Ending.RUNNING:
                own[0]["fan"] = [
                    _plain(zero[unit] + scale * later[unit], 7),
                    *(_plain(line, 4) for line in fans[:, unit]),
                ]
        yield (
            asset,
            {
                "x": _plain(x[points], 7),
                "opens": np.flatnonzero(opens[points]).tolist(),
                "failures": _plain(ends[rows[points[failed[points]]]], 7),
                "renewals": _plain(ends[rows[points[renewed[rows[points]]]]], 7),
                "charts": own,
            },
        )


def asset_panels(worklist: Worklist) -> dict[int, dict[str, Any]]:
    """By row of the fleet's table, for its first rows. A static model has no risk over time."""
    if worklist.model.fitted_.pipeline.unit_means or worklist.fleet.last_ok is not None:
        return {}
    shown = worklist.rows.head(MOST_PANELS)
    components = shown["component"] if "component" in shown else [""] * len(shown)
    row_of = {key: row for row, key in enumerate(zip(shown["asset"], components, strict=True))}
    assets = worklist.fleet.units if worklist.fleet.assets is None else worklist.fleet.assets
    fleet = worklist.fleet.take(pd.Index(assets).isin(shown["asset"])[worklist.fleet.codes])
    panels = {}
    with quietly():
        parts = [("", worklist.model, fleet)]
        if isinstance(worklist.model, ByComponent):
            parts = list(parts_of(worklist.model, fleet))
        for name, model, lives in parts:
            for asset, panel in _panels_of(worklist, model, lives):
                if (asset, name) in row_of:
                    panels[row_of[asset, name]] = panel
    return panels
