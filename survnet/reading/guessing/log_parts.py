"""Which of several logs holds failures, planned work or alarms."""

import re
from typing import Any

import pandas as pd

from survnet.errors import Ambiguous, listing
from survnet.reading.guessing.log import action_column
from survnet.reading.guessing.sheet import Guess, Sheet
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import name_key
from survnet.tables.formats.locations import shown

_FILE_PARTS = {
    "alarms": r"alarm|error|alert|warning",
    "planned": r"(?<!un)plan|prevent|overhaul|(?<![a-z])pms?(?![a-z])|(?<!un)schedul",
    "log": r"fail|break|corrective|unplanned|unschedul",
}


def parts_of_logs(
    logs: dict[Any, pd.DataFrame], given: dict[str, Any], files: Inputs
) -> dict[Any, str]:
    """By file, its part. Logs that do not say what was done need not all be of failures."""
    silent = [
        name
        for name, log in logs.items()
        if len(log) and action_column(Sheet(log, given), Guess({})) is None
    ]
    if len(logs) < 2 or not silent or "action" in given:
        return dict.fromkeys(logs, "log")
    parts: dict[str, Any] = dict.fromkeys(logs, "log")
    for name in silent:
        stem = name_key(shown(name))
        found = [
            part
            for part, pattern in _FILE_PARTS.items()
            if re.search(pattern, stem.rpartition("#")[2])
        ]
        parts[name] = found[0] if len(found) == 1 else None
    unsure = [name for name, part in parts.items() if part is None]
    if not unsure:
        return parts
    alarms = [*files.alarms, *(name for name, part in parts.items() if part == "alarms")]
    planned = [*files.planned, *(name for name, part in parts.items() if part == "planned")]
    guesses = (
        [unsure] if "log" in parts.values() else [[n for n in unsure if n != own] for own in unsure]
    )
    choices = [
        (
            f"{listing(map(shown, more))} is planned work, and the rest failures",
            {"planned": planned + more, "alarms": alarms},
        )
        for more in guesses
        if more
    ]
    raise Ambiguous(
        f"Nothing says whether {listing(map(shown, unsure))} holds failures or planned work.",
        [*choices, ("It holds failures", {"planned": planned, "alarms": alarms, "action": ""})],
    )
