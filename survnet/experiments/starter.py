"""A first config for a user's files, from what their columns appear to be."""

import json
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from survnet.data.columns import Table
from survnet.data.encoding import MOST_CATEGORIES
from survnet.data.fleet import Fleet
from survnet.data.guessing import guess_logs, guess_table
from survnet.data.history import typical_run
from survnet.data.reading import READ_OPTIONS, read_fleet, read_table
from survnet.data.suspicions import suspicions
from survnet.errors import SurvnetError

_MEANINGS = {
    "path": "one row per unit, or per reading",
    "log": "failures and maintenance",
    "assets": "one row per asset",
    "unit": "the asset's id",
    "time": "age or date",
    "start": "age at the start of a row",
    "event": "whether the row ends in a failure",
    "weight": "how many units a row stands for",
    "all_failed": "no status column was found, so every row counts as a failure",
    "gaps": "times are those between failures",
    "installed": "where ages count from",
    "removed": "blank while in service",
    "action": "what was done; without it every entry is a failure",
}
_TIME_UNITS = {
    "hour|hrs|_h$": "hours",
    "day": "days",
    "cycle": "cycles",
    "mile": "miles",
    "km": "km",
}
_FOR_COVARIATES, _FOR_NETWORKS = 10, 60


@dataclass(frozen=True)
class Understood:
    files: dict[str, str]
    options: dict[str, Any]
    """For `read_fleet`, with every covariate still in."""
    fleet: Fleet
    left_out: dict[str, str]
    """By covariate, why it is better left out."""

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.fleet.covariates if name not in self.left_out]


def _unusable(fleet: Fleet) -> dict[str, str]:
    found = {}
    for name, values in fleet.covariates.items():
        levels = len(values.categories) if isinstance(values, pd.Categorical) else 0
        if levels > min(MOST_CATEGORIES, max(fleet.n_units / 3, 4)):
            found[name] = f"Column {name!r} has {levels} different texts, like an id or a remark."
        elif pd.Series(values).nunique() < 2:
            found[name] = f"Column {name!r} does not vary."
    return found


def understand(path: str, log: str | None, assets: str | None, given: dict[str, Any]) -> Understood:
    """Guess whatever is not `given`. A lone table of dated events is taken as a log."""
    reading = {key: given[key] for key in READ_OPTIONS if key in given}
    wanted = [given[key] for key in ("unit", "time", "event") if key in given]
    main, entries, register = (
        one and read_table(one, wanted=wanted, **reading) for one in (path, log, assets)
    )
    parts = {key: value for key, value in given.items() if key not in reading}
    if log is None and assets is None:
        options = guess_table(main, parts)
        files = {"path": path}
        repeats = "unit" in options and Table(main)[options["unit"]].duplicated().any()
        if (
            repeats
            and "installed" in options
            and "event" not in options
            and "all_failed" not in given
        ):
            files, options = (
                {"log": path},
                guess_logs(None, main, None, parts | {"installed": options["installed"]}),
            )
    elif log is None:
        raise SurvnetError("An asset table goes with a log. Name it with --log.")
    else:
        files = {key: one for key, one in (("path", path), ("log", log), ("assets", assets)) if one}
        if path == log:
            del files["path"]
        options = guess_logs(main if "path" in files else None, entries, register, parts)
    fleet = read_fleet(**files, **options, **reading)
    doubtful = {} if "covariates" in given else _unusable(fleet) | suspicions(fleet)
    return Understood(files, options | reading, fleet, doubtful)


def _line(key: str, value: object, comment: str = "") -> str:
    """JSON is YAML, and keeps any name from meaning something else."""
    text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    return f"{f'{key}: {text}':<34}  # {comment}" if comment else f"{key}: {text}"


def _models(fleet: Fleet, covariates: list[str]) -> list[str]:
    if fleet.n_failures < _FOR_COVARIATES or fleet.last_ok is not None:
        regression = bool(covariates) and fleet.strata is None
        return ["bayes-weibull: {}"] + ["life-regression: {family: weibull}"] * regression
    models = ["weibull: {}"] + ["weibull-ph: {}"] * bool(covariates)
    if covariates and fleet.n_failures >= _FOR_NETWORKS:
        models.append("cox-net: {}")
        models += ["remaining-life: {}"] * (len(fleet) > 10 * fleet.n_units)
    return models


def _time_unit(known: Understood) -> str:
    dated = known.fleet.columns.installed or known.fleet.columns.logs
    name = str(known.options["time"]).casefold()
    named = (unit for pattern, unit in _TIME_UNITS.items() if re.search(pattern, name))
    return known.options.get("time_unit") or next(named, "days" if dated else "time units")


def starter_config(known: Understood, terms: dict[str, float]) -> str:
    """`terms` are any of the replay's interval, lead_time and corrective_cost."""
    fleet, first = known.fleet, next(iter(known.files.values()))
    repairable = fleet.n_failures > fleet.n_units and not known.covariates
    data = known.files | known.options | {"covariates": known.covariates}
    data.pop("time_unit", None)
    lines = [
        f"# Read as {fleet.describe()}.",
        "# The columns' parts are guesses: check them. docs/configs.md has every key.",
        f"study: {'repairable' if repairable else 'comparison'}",
        _line("title", re.split(r"[/\\]", first)[-1]),
        _line("time_unit", _time_unit(known), "of every age and interval here"),
        "data:",
        *(_line(f"  {key}", value, _MEANINGS.get(key, "")) for key, value in data.items()),
        *(f"  # {' '.join(reason.split())}" for reason in known.left_out.values()),
    ]
    if repairable:
        lines.append(
            _line("overhaul_cost", terms.get("corrective_cost", 10), "ASSUMED, in repairs")
        )
        return "\n".join(lines) + "\n"
    interval = float(f"{typical_run(fleet) / 20:.0e}")
    terms = {"interval": interval, "lead_time": 0, "corrective_cost": 10} | terms
    lines += [
        "models:",
        *(f"  {model}" for model in _models(fleet, known.covariates)),
        "replay:                             # set these to your own: the decision rests on them",
        _line("  interval", terms["interval"], "between decisions"),
        _line("  lead_time", terms["lead_time"], "from a decision to its action"),
        _line("  preventive_cost", 1, "of a planned action"),
        _line("  corrective_cost", terms["corrective_cost"], "of a failure"),
    ]
    return "\n".join(lines) + "\n"
