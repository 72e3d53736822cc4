"""What a log's entries show once they are read: what a failure leaves, and how long it lasts."""

import re
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, as_flags
from survnet.fleet.cells.dates import holds_dates
from survnet.fleet.from_logs.downtime import sounds_like_duration, unit_named
from survnet.fleet.records import Ending
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.virtual_age import failures_keep_age
from survnet.notices import Notice, Weight, held_notices, quietly
from survnet.options import READ_OPTIONS
from survnet.reading.fleets import Inputs, read_files
from survnet.reading.formats.tables import read_any
from survnet.reading.layouts.hints import suggests

_FAILURES_PER_REPAIRED_ASSET = 8
_OF_RENEWAL = r"replac|change|renew|swap|new"
_BACK_IN_SERVICE = (
    r"(\w+ )?(restored|fixed|repaired|returned|back (in service|up)|up again)( \w+)?",
)
# An order's end may be that of the paperwork, so it is only pointed out.
_END_OF_ORDER = (r"(\w+ )*(end(ed)?|finish(ed)?|completed|closed|until|to)( \w+)?",)


def _is_open(options: dict[str, Any]) -> bool:
    """Whether the log's words leave open that a failure may be repaired."""
    words = " ".join(map(str, options.get("failure_codes", ())))
    return not re.search(_OF_RENEWAL, words, re.IGNORECASE)


def _wear_goes_on(fleet: Fleet, files: Inputs, options: dict[str, Any]) -> bool:
    return bool(fleet.columns.logs and _is_open(options) and failures_keep_age(fleet))


def _looks_repaired(fleet: Fleet, files: Inputs, options: dict[str, Any]) -> bool:
    """Many failures to an asset, at gaps that show no wear-out, and no word of any renewal."""
    if files.path or files.planned or not files.joined or not _is_open(options):
        return False
    gaps = pd.Series(fleet.stop - fleet.start)[fleet.event]
    if len(gaps) < _FAILURES_PER_REPAIRED_ASSET * (fleet.groups.max() + 1):
        return False
    if "action" not in options:
        return bool(np.std(gaps) >= 0.8 * np.mean(gaps))
    # A word for a breakdown usually means a renewal, so it takes gaps that come in bursts.
    own_mean = gaps.groupby(fleet.groups[fleet.codes][fleet.event]).transform("mean")
    is_open = not (
        fleet.has_repairs or fleet.component_names or (fleet.endings == Ending.RENEWAL).any()
    )
    return bool(is_open and (gaps / own_mean).std() > 1 + 3 / len(gaps) ** 0.5)


def _never_come_back(fleet: Fleet, files: Inputs, options: dict[str, Any]) -> bool:
    """No asset has a second entry, where many would if each failure had put a new unit in place."""
    if files.path or fleet.watch is None or fleet.born is None or fleet.oldest_entry is not None:
        return False
    first = ~pd.Series(fleet.groups).duplicated().to_numpy()
    if fleet.retired[~first].any() or fleet.component_names or fleet.start.any():
        return False
    ends = np.sort(fleet.stop[fleet.event])
    return bool(np.searchsorted(ends, fleet.stop[fleet.last][~first]).sum() / first.sum() > 7)


_AFTER_FAILURE = (
    (
        "repair",
        _wear_goes_on,
        "Assets go on ageing through their failures, so each is taken to be repaired, not renewed.",
    ),
    (
        "repair",
        _looks_repaired,
        "Each asset fails often, with no sign of wear-out between failures, so the entries are "
        "taken as repairs.",
    ),
    (
        "remove",
        _never_come_back,
        "No asset has an entry after its failure, so failed units are taken to leave service.",
    ),
)


def _downtime_column(
    files: Inputs, options: dict[str, Any], parsed: Any
) -> tuple[Any, bool] | None:
    """One that may tell it, and whether it is plainly a duration or a return to service."""
    reading: dict[str, Any] = {key: options.get(key) or None for key in READ_OPTIONS}
    with quietly():
        log = read_any(files.log[0], parsed=parsed, **reading)
    ends = []
    for name, values in log.items():
        if str(name) in map(str, options.values()):
            continue
        if holds_dates(values):
            if suggests(name, _BACK_IN_SERVICE):
                return name, True
            if suggests(name, _END_OF_ORDER):
                ends.append(name)
        elif sounds_like_duration(name) and unit_named(name) and values.dtype.kind in "iuf":
            return name, True
    return (ends[0], False) if ends else None


def _read(files: Inputs, options: dict[str, Any], parsed: Any) -> tuple[Fleet, list[Notice]]:
    with held_notices() as notices:
        return read_files(files, options, parsed), notices


def _with_downtime(
    fleet: Fleet, files: Inputs, options: dict[str, Any], parsed: Any
) -> tuple[Fleet, list[Notice]] | None:
    """None where that would merge failures, which only the user can approve."""
    try:
        timed, notices = _read(files, options, parsed)
    except SurvnetError:
        return None
    return (timed, notices) if timed.n_failures == fleet.n_failures else None


def read_and_reconsidered(
    files: Inputs, options: dict[str, Any], parsed: Any
) -> tuple[Fleet, dict[str, Any], list[Notice]]:
    """The fleet, the options that give it, and what must be said of it."""
    may_have = files.log and "restored" not in options
    # An empty name turns a guess off, and is no option of the reading.
    options = {key: own for key, own in options.items() if own != "" or key == "covariates"}
    fleet, notices = _read(files, options, parsed)
    said = []
    for after, applies, text in _AFTER_FAILURE:
        if "after_failure" not in options and applies(fleet, files, options):
            options = options | {"after_failure": after}
            fleet, notices = _read(files, options, parsed)
            mend = "If each made the asset as good as new, add --after-failure replace."
            said.append(Notice(Weight.DOUBT, "after a failure", f"{text} {mend}"))
    if may_have and fleet.born is not None and (found := _downtime_column(files, options, parsed)):
        name, is_plain = found
        text = (
            f"If {name!r} tells how long each asset was down, add {as_flags({'restored': name})}. "
            "An entry that comes while its asset is down then counts as part of that stop."
        )
        if is_plain and (
            timed := _with_downtime(fleet, files, options | {"restored": name}, parsed)
        ):
            (fleet, notices), options = timed, options | {"restored": name}
            text = f"{name!r} is taken to tell how long each asset was down, and not at risk."
        said.append(Notice(Weight.READING, "downtime", text))
    return fleet, options, [*notices, *said]
