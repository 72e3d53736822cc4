"""A user's files as a fleet, with whatever the user did not say guessed."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.features.encoding import MOST_CATEGORIES
from survnet.fleet.columns import Table
from survnet.fleet.fleet import Fleet
from survnet.options import READ_OPTIONS
from survnet.reading.guessing import guess_logs, guess_table, time_unit_of
from survnet.reading.suspicions import suspicions
from survnet.reading.tables import read_fleet, read_table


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

    @property
    def screened(self) -> Fleet:
        """Without the covariates that are better left out."""
        kept = {name: self.fleet.covariates[name] for name in self.covariates}
        return replace(self.fleet, covariates=kept)

    @property
    def time_unit(self) -> str:
        return self.options.get("time_unit") or time_unit_of(self.fleet)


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
