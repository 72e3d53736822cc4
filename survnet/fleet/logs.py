"""Joining readings, a failure and maintenance log, and an asset table into start-stop rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Floats
from survnet.errors import SurvnetError, suggestion, warn
from survnet.fleet.columns import Table, as_label, as_list, match_name, name_key, pick
from survnet.fleet.dates import SECONDS, holds_dates
from survnet.fleet.endings import ending_codes, with_silent_removed
from survnet.fleet.fleet import Fleet
from survnet.fleet.lives import typical_run
from survnet.fleet.log_times import Timeline, timeline
from survnet.options import LogOptions, declared

# The latest reading must govern the forecast, even if it was taken at the last moment observed.
_INSTANT = 1e-9
# As a share of the row before. Dates in seconds have too few digits for a shorter one.
_LAST_INSTANT = 1e-6
_PARTS = {"unit": "(life)", "start": "(start)", "time": "(age)", "event": "(failed)"}


def _covariates(tables: dict[str, Table], options: LogOptions) -> dict[str, dict[str, Any]]:
    """By table and name."""
    parts = {
        name_key(one) for one in (options.unit, options.time, options.installed, options.removed)
    }
    owners: dict[Any, str] = {}
    for key in ("assets", "readings"):
        for name in tables[key].frame.columns if key in tables else ():
            if name_key(name) not in parts and not holds_dates(tables[key][name]):
                owners[name] = key
    names = list(owners)
    if options.covariates is not None:
        names = [match_name(name, names, "covariate") for name in as_list(options.covariates)]
    texts = set(map(name_key, as_list(options.categorical)))
    found: dict[str, dict[str, Any]] = {"readings": {}, "assets": {}}
    for name in names:
        table = tables[owners[name]]
        found[owners[name]][str(name)] = table.covariate(name, categorical=name_key(name) in texts)
    return found


def _with_their_renewals(line: Timeline) -> Floats:
    """The readings' times. Those on the day of a renewal that has a date only are put at it."""
    renews = line.effects.renews & line.entry_has_no_hour
    if not renews.any():
        return line.reading_time
    renewals = pd.DataFrame({"asset": line.entry_asset[renews], "at": line.entry_time[renews]})
    readings = pd.DataFrame({"asset": line.reading_asset, "taken": line.reading_time})
    readings = readings.sort_values("taken")
    matched = pd.merge_asof(
        readings,
        renewals.sort_values("at"),
        left_on="taken",
        right_on="at",
        by="asset",
        tolerance=SECONDS["days"] - 1e-3,
    ).set_index(readings.index)
    if (later := (matched["taken"] > matched["at"]).sum()) > 0:
        warn(
            f"The log gives days but no times, so {later:,} reading(s) from the day of a renewal "
            "may be from before it. They are kept out of the new life."
        )
    return matched["at"].fillna(matched["taken"]).sort_index().to_numpy()


def _moments(line: Timeline) -> pd.DataFrame:
    """Every time at which something changes, in order of asset and time."""
    assets, acts = np.arange(len(line.assets)), line.effects.fails | line.effects.renews
    parts = [
        pd.DataFrame({"asset": assets, "at": times})
        for times in (line.installed, line.observed_from, line.end)
    ]
    readings = {"asset": line.reading_asset, "at": _with_their_renewals(line)}
    entries = {
        "asset": line.entry_asset,
        "at": line.entry_time,
        "fails": line.effects.fails,
        "renews": line.effects.renews,
        "planned": line.effects.planned,
    }
    parts.append(pd.DataFrame(readings | {"reading": np.arange(len(line.reading_time))}))
    parts.append(pd.DataFrame(entries)[acts])
    moments = pd.concat([part.astype(float) for part in parts]).astype({"asset": int})
    totals = {"reading": "max", "fails": "sum", "renews": "max", "planned": "max"}
    moments = moments.groupby(["asset", "at"]).agg(totals).reset_index()
    asset, at = moments["asset"], moments["at"]
    outside = (at < line.installed[asset]) | (at > line.end[asset])
    unseen = moments["fails"][outside | (at <= line.observed_from[asset])].sum()
    if unseen or moments["reading"][outside].count():
        warn(
            f"{unseen:.0f} failure(s) and {moments['reading'][outside].count()} reading(s) lie "
            "outside their asset's service or the time observed, and are left out."
        )
    if (moments["fails"] > 1).any():
        warn("Some assets have several failures at one time. Each counts; remove any repeats.")
    return moments[~outside].reset_index(drop=True)


def _readings_before_renewals(moments: pd.DataFrame, line: Timeline) -> pd.DataFrame:
    """A reading at a renewal belongs to the old life.

    It may be what prompted a planned job, so it gets that life's last instant. One at a failure
    governs no time, and could only give the failure away.
    """
    asset = moments["asset"]
    at_renewal = (
        (moments["renews"] > 0)
        & moments["reading"].notna()
        & (moments["at"] > line.installed[asset])
    )
    prompted = at_renewal & (moments["fails"] == 0)
    before = moments["at"] - _LAST_INSTANT * moments["at"].diff()
    closing = moments.assign(at=before, renews=0.0, planned=0.0)[prompted]
    moments = moments.assign(reading=moments["reading"].mask(at_renewal))
    return pd.concat([closing, moments]).sort_index(kind="stable").reset_index(drop=True)


def _rows(line: Timeline) -> pd.DataFrame:
    """From each moment to the next, with the reading that was in force."""
    rows = _readings_before_renewals(_moments(line), line)
    renewed = rows["renews"] > 0
    removed = line.removed[rows["asset"]]
    opens = rows["asset"].diff() != 0
    closes = rows["asset"].diff(-1) != 0
    life = (opens | renewed).cumsum()
    born = rows["at"].groupby(life).transform("first")
    fresh = closes & rows["reading"].notna() & ~renewed & ~removed & (rows["fails"] == 0)
    start = (rows["at"] - born) / line.unit_length
    stop = (rows["at"].shift(-1) - born) / line.unit_length
    fails = rows["fails"].shift(-1).where(~closes, 0).astype(int)
    over = (renewed.shift(-1, fill_value=False) & ~closes) | removed
    planned = (rows["planned"].shift(-1) > 0) & ~closes
    rows = rows.assign(
        life=life,
        number=life - life.groupby(rows["asset"]).transform("first") + 1,
        born=born / line.unit_length,
        start=start,
        stop=stop.where(~closes, start * (1 + _INSTANT)),
        reading=rows["reading"].groupby(life).ffill().fillna(-1).astype(int),
        fails=fails,
        ending=ending_codes(over & (fails > 0), planned, over),
    )
    rows = rows[
        (~closes | fresh)
        & (rows["stop"] > start)
        & (rows["at"] >= line.observed_from[rows["asset"]])
    ]
    rows = rows.loc[rows.index.repeat(np.maximum(rows["fails"], 1))]
    return rows.assign(start=rows["start"].where(~rows.index.duplicated(), rows["stop"]))


def _refuse_clashes(readings: Table, line: Timeline, values: dict[str, Any], time: str) -> None:
    frame = pd.DataFrame({"(asset)": line.reading_asset, "(time)": line.reading_time} | values)
    clash = frame.duplicated(["(asset)", "(time)"]) & ~frame.duplicated()
    readings.check(time, clash, "the asset has another, different reading at {}. Keep one.")


def _options(given: dict[str, Any]) -> LogOptions:
    known = list(declared(LogOptions))
    for key in set(given) - set(known):
        raise SurvnetError(f"With a log there is no option {key!r}. {suggestion(key, known)}")
    given = {"time": given.get("log_time"), "unit": given.get("log_unit")} | given
    if given["time"] is None or given["unit"] is None:
        raise SurvnetError(
            "Name the assets' id with unit (--unit) and the times with time (--time)."
        )
    return LogOptions(**given)


def _remembered(options: LogOptions) -> LogOptions:
    """In plain types. The end of observation is not kept: it is another one next time."""
    lists = [name for name, option in declared(LogOptions).items() if option.default == ()]
    plain: dict[str, Any] = {
        name: tuple(map(as_label, as_list(getattr(options, name)))) for name in lists
    }
    for name in ("installed", "observed_from"):
        if not isinstance(value := getattr(options, name), str | int | float | None):
            plain[name] = str(value)
    return replace(options, observed_until=None, covariates=None, **plain)


def join_logs(
    readings: pd.DataFrame | None,
    log: pd.DataFrame | None,
    assets: pd.DataFrame | None,
    given: dict[str, Any],
) -> Fleet:
    options = _options(given)
    frames = {"readings": readings, "log entries": log, "assets": assets}
    tables = {
        key: Table(frame, options.log_unit or options.unit if frame is log else options.unit)
        for key, frame in frames.items()
        if frame is not None and (len(frame) or key != "log entries")
    }
    if not set(tables) - {"assets"}:
        raise SurvnetError("There are neither readings nor log entries. Give at least one.")
    line, values = timeline(tables, options), _covariates(tables, options)
    if "readings" in tables:
        _refuse_clashes(tables["readings"], line, values["readings"], options.time)
    rows = _rows(line)
    if idle := len(line.assets) - rows["asset"].nunique():
        warn(f"{idle} asset(s) have no time in service. Check their dates, or give observed_until.")
    lives = rows.groupby("life")[["asset", "number", "born", "ending"]].last()
    asset = line.assets[lives["asset"]]
    lives["name"] = [
        name if n == 1 else f"{name} #{n}" for name, n in zip(asset, lives["number"], strict=True)
    ]
    if lives["name"].duplicated().any():
        raise SurvnetError("An id ends like ' #2', which names an asset's second life. Rename it.")
    own = (lives["name"][rows["life"]], rows["start"], rows["stop"], rows["fails"] > 0)
    frame = pd.DataFrame(
        {name: column.to_numpy() for name, column in zip(_PARTS.values(), own, strict=True)}
        | {name: pick(one, rows["reading"].to_numpy()) for name, one in values["readings"].items()}
        | {
            name: pick(one, line.asset_rows[rows["asset"]])
            for name, one in values["assets"].items()
        }
    )
    parts: dict[str, Any] = _PARTS
    fleet = Fleet.from_frame(frame, **parts)
    order = pd.Index(lives["name"]).get_indexer(fleet.units)
    fleet = replace(
        fleet,
        columns=replace(fleet.columns, logs=_remembered(options)),
        assets=asset[order],
        ended=lives["ending"].to_numpy()[order],
    )
    if not line.dated:
        return fleet
    born = lives["born"].to_numpy()[order]
    dates = born[fleet.codes] + fleet.stop
    ended = with_silent_removed(fleet.endings, dates, fleet.codes, fleet.units, typical_run(fleet))
    return replace(fleet, born=born, ended=ended)
