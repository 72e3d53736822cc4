"""A user's files as a fleet, with whatever the user did not say guessed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, SurvnetError, as_flags, listing
from survnet.features.encoding import MOST_CATEGORIES
from survnet.fleet.cells.columns import Table
from survnet.fleet.cells.date_numbers import with_dates
from survnet.fleet.cells.dates import in_plural
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import time_unit_of
from survnet.notices import Notice, Weight, doubt, give, held_notices, read_as
from survnet.options import COLUMN, OPTIONS, READ_OPTIONS, Columns, LogOptions, declared
from survnet.reading.fleets import LOG_PARTS, Inputs, read_files
from survnet.reading.formats.tables import read_any, read_head, read_table
from survnet.reading.layouts.guess_logs import Frames, guess_logs, parts_of_logs
from survnet.reading.layouts.guess_table import guess_table, is_a_log
from survnet.reading.layouts.guess_window import guess_window
from survnet.reading.layouts.suspicions import LEAK, leaks, report_counts

_FAILURES_PER_REPAIRED_ASSET = 8
_LEFT_OUT = {
    LEAK: "as they may give the outcome away",
    "label": "as ids or remarks",
    "constant": "as they do not vary",
}


@dataclass(frozen=True)
class Understood:
    files: Inputs
    options: dict[str, Any]
    """For `read_fleet`, with every covariate still in."""
    fleet: Fleet
    left_out: dict[str, Notice]
    """By covariate, why it is better left out."""

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.fleet.covariates if name not in self.left_out]

    @property
    def screened(self) -> Fleet:
        """Without the covariates that are better left out."""
        kept = {name: self.fleet.covariates[name] for name in self.covariates}
        return replace(self.fleet, covariates=kept)

    def report(self, given: dict[str, Any]) -> None:
        """How the files were read, and what was guessed beyond the `given` options."""
        report_account(self.fleet)
        if guessed := {key: value for key, value in self.options.items() if key not in given}:
            read_as("guesses", f"Guessed: {as_flags(guessed)}")
        for kind, reason in _LEFT_OUT.items():
            if names := [name for name, notice in self.left_out.items() if notice.kind == kind]:
                read_as("columns left out", f"Left out, {reason}: {listing(names, 14)}.", kind)
        give(*(replace(notice, weight=Weight.REMARK) for notice in self.left_out.values()))

    @property
    def time_unit(self) -> str:
        return in_plural(self.options.get("time_unit")) or time_unit_of(self.fleet)


def _unusable(fleet: Fleet) -> dict[str, Notice]:
    found = {}
    for name, values in fleet.covariates.items():
        levels = len(values.categories) if isinstance(values, pd.Categorical) else 0
        if levels > min(MOST_CATEGORIES, max(fleet.n_units / 3, 4)):
            text = f"Column {name!r} has {levels} different texts, like an id or a remark."
            found[name] = Notice(Weight.REMARK, "label", text, name)
        elif pd.Series(values).nunique() < 2:
            found[name] = Notice(Weight.REMARK, "constant", f"Column {name!r} does not vary.", name)
    return found


def report_account(fleet: Fleet) -> None:
    for sentence in fleet.ledger.sentences():
        read_as("account", sentence)


def _as_dated(frame: pd.DataFrame, given: dict[str, Any]) -> pd.DataFrame:
    """With the dates that are written as numbers converted, so that they are guessed as dates."""
    if not len(frame) or given.get("date_numbers") == "none":
        return frame
    for name in frame.columns:
        with suppress(SurvnetError), held_notices():
            frame = with_dates(Table(frame), [name], None)[0].frame
    return frame


def _reading(given: dict[str, Any]) -> dict[str, Any]:
    wanted = [given[key] for key in ("unit", "time", "event") if given.get(key)]
    return {key: given[key] or None for key in READ_OPTIONS if key in given} | {"wanted": wanted}


def with_parts_settled(files: Inputs, given: dict[str, Any]) -> Inputs:
    """With each of several logs in its part: failures, planned work or alarms."""
    if len(files.log) < 2:
        return files
    with held_notices():
        logs = {name: read_any(name, **_reading(given)) for name in files.log}
    parts = parts_of_logs(logs, given)
    moved = {log_part: [name for name in logs if parts[name] == log_part] for log_part in LOG_PARTS}
    return Inputs.of(
        files.path,
        moved["log"],
        [*files.planned, *moved["planned"]],
        [*files.alarms, *moved["alarms"]],
        files.assets,
    )


def _guessed(
    files: Inputs, given: dict[str, Any], terms: dict[str, Any] | None, parsed: Any
) -> tuple[Inputs, dict[str, Any]]:
    reading = _reading(given) | {"parsed": parsed}

    def read(name: str, how: Any = read_any) -> pd.DataFrame:
        with held_notices():  # they come when the file is read for good
            return _as_dated(how(name, **reading), given)

    if not files.joined:
        if files.assets:
            raise SurvnetError("An asset table goes with a log. Name it with --log.")
        frame = read(str(files.path), read_table)
        for_a_log = set(given) & set(declared(LogOptions)) - set(declared(Columns))
        options = {} if for_a_log else guess_table(frame, given)
        if not for_a_log and (given.get("all_failed") or not is_a_log(frame, options)):
            return files, options
        files = Inputs.of(log=files.path)
    files = with_parts_settled(files, given)
    frames = Frames(
        read(files.path, read_head) if files.path else None,
        {log_part: list(map(read, getattr(files, log_part))) for log_part in LOG_PARTS},
        read(files.assets, read_table) if files.assets else None,
    )
    if frames.readings is None and not frames.entries:
        raise SurvnetError(f"{files.all[0]} has no rows below its header. Check the file.")
    options = guess_logs(frames, given)
    if terms is not None and (window := guess_window(frames, options, terms.get("interval"))):
        options["window"] = window
        read_as(
            "readings averaged",
            f"The readings are far denser than decisions need, so means over {window} are taken. "
            "To take every reading, add --window ''.",
        )
    return files, options


@contextmanager
def _naming_guesses(guesses: dict[str, Any]) -> Iterator[None]:
    try:
        yield
    except Ambiguous:
        raise
    except SurvnetError as error:
        columns = [key for key in guesses if OPTIONS[key].takes is COLUMN]
        if not columns:
            raise
        raise SurvnetError(
            f"{error}\nThis rests on the guesses {as_flags(guesses)}. To correct one, give it; to "
            f"turn it off, give it empty, as in {as_flags({columns[-1]: ''})}."
        ) from None


def _looks_repaired(fleet: Fleet, files: Inputs, options: dict[str, Any]) -> bool:
    """Many failures to an asset, at gaps that show no wear-out, and no word of any renewal."""
    if (
        files.path
        or files.planned
        or not files.joined
        or {"action", "after_failure"} & set(options)
    ):
        return False
    gaps = fleet.stop[fleet.event] - fleet.start[fleet.event]
    many = len(gaps) >= _FAILURES_PER_REPAIRED_ASSET * (fleet.groups.max() + 1)
    return bool(many and np.std(gaps) >= 0.8 * np.mean(gaps))


def understand(
    files: Inputs, given: dict[str, Any], terms: dict[str, Any] | None = None
) -> Understood:
    """Guess whatever is not `given`. A lone table of dated events is taken as a log.

    With the `terms` that are known of a coming decision, very dense readings are averaged.
    """
    parsed: dict[Any, Any] = {}
    files, options = _guessed(files, given, terms, parsed)
    with _naming_guesses({key: option for key, option in options.items() if key not in given}):
        with held_notices() as notices:
            fleet = read_files(files, options, parsed)
        if _looks_repaired(fleet, files, options):
            options["after_failure"] = "repair"
            notices = []
            doubt(
                "taken as repairs",
                "Each asset fails often, with no sign of wear-out between failures, so the entries "
                "are taken as repairs. If each made it as good as new, add --after-failure "
                "replace.",
            )
            fleet = read_files(files, options, parsed)
    give(*notices)
    if joined := fleet.columns.logs:
        # So that a config repeats the study on a later export, and gives no notice again.
        kept = {key: getattr(joined, key) for key in ("installed", "observed_from", "window")}
        options |= {key: one for key, one in kept.items() if one is not None and key not in options}
    doubtful = {} if "covariates" in given else _unusable(fleet) | leaks(fleet)
    report_counts(fleet)
    options = {
        key: option for key, option in options.items() if option != "" or key == "covariates"
    }
    return Understood(files, options, fleet, doubtful)
