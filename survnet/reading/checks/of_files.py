"""Checks that the right tables are read, and that they belong together."""

import re
from collections.abc import Iterator

from survnet.errors import as_flags, listing
from survnet.reading.checks.nonsense import Described, Nonsense
from survnet.reading.columns.content import (
    ids_of,
    labels_of,
)
from survnet.reading.frames import Frames
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import LIKE_SHEETS, SOURCE, UNSHARED_KINDS, Table, name_key
from survnet.tables.cells.dates import looks_like_date
from survnet.tables.cells.preparing import found_in, parts_of
from survnet.tables.formats.locations import split_member


def sheets_left_unread(files: Inputs, frames: Frames) -> Iterator[tuple[str, list[str]]]:
    """Each workbook of which one sheet was taken unasked, with all its sheets that are alike."""
    names = [name for name in files.all if isinstance(name, str)]
    named = {split_member(name) for name in names}
    for frame in frames.all:
        for name in names if len(frame.attrs.get(LIKE_SHEETS, ())) > 1 else ():
            path = split_member(name)[0]
            sheets = [own for own in frame.attrs[LIKE_SHEETS] if (path, own) not in named]
            if (
                path.name == frame.attrs[SOURCE]
                and (path, None) in named
                and name == str(path)
                and len(sheets) > 1
            ):
                yield name, sheets


def more_sheets(records: Described) -> Nonsense | None:
    for name, sheets in sheets_left_unread(records.files, records.frames):
        text = (
            f"Only the sheet {sheets[0]!r} of {name} is read, but its columns are in "
            f"{listing(sheets[1:], 4)} too. To read them all, name it as '{name}#*'; or one, as "
            f"'{name}#{sheets[0]}'."
        )
        return Nonsense(text, ("sheet",))
    return None


def status_lost_in_stacking(records: Described) -> Nonsense | None:
    names = records.frames.all[0].attrs.get(UNSHARED_KINDS)
    if not names or any(map(records.options.get, ("action", "event", "limit", "count"))):
        return None
    option = "action" if records.is_log else "event"
    text = (
        f"Every row counts as a failure, but only some of the stacked tables have "
        f"{listing(names)}. If that tells failures from other rows, give its name in each table, "
        f"as in {as_flags({option: '|'.join(names[:2])})}."
    )
    return Nonsense(text, ("action" if records.is_log else "all_failed",))


def are_two_logs(frames: Frames) -> bool:
    """Whether the table that stands for readings has the very columns of a log beside it."""
    names = [set(map(name_key, log.columns)) for log in frames.logs["log"]]
    return frames.readings is not None and set(map(name_key, frames.readings.columns)) in names


def log_as_readings(records: Described) -> Nonsense | None:
    if not are_two_logs(records.frames):
        return None
    text = (
        f"{records.main.file or 'The main table'} is read as readings, but has the columns of the "
        "log. If it is another part of that log, give it with --log too."
    )
    return Nonsense(text, ("layout",))


def months_as_columns(records: Described) -> Nonsense | None:
    names = map(str, records.main.frame.columns)
    months = [
        name
        for name in names
        if looks_like_date(name)
        or re.fullmatch(r"\d{4}[-/]\d\d?|\d\d?[-/]\d{4}|[A-Za-z]{3}[- ]\d{2,4}", name)
    ]
    if len(months) < 4:
        return None
    text = (
        f"The columns {listing(months, 3)} are named for dates, as in a chart of warranty returns, "
        "which survnet does not read. Lay it out with a row for each group of units: its `count`, "
        "the ages `last_ok` and `time` between which it failed or was last seen, and a status."
    )
    return Nonsense(text, ("layout",))


def _named_ids(table: Table, name: str) -> set[str]:
    """Without those that lack a part, which are reported with their rows."""
    parts = [table.name(part) for part in parts_of(name, table.frame.columns) or ()]
    if len(parts) == 1:
        return labels_of(table[name])
    rows = table.frame[parts].dropna().drop_duplicates()
    return labels_of(ids_of(rows, name)) if len(rows) else set()


def no_shared_ids(records: Described) -> Nonsense | None:
    options = records.options
    ids = []
    for frame in records.frames.all if len(records.frames.all) > 1 else ():
        table = Table(frame)
        keys = (
            ("log_unit", "unit")
            if any(frame is log for log in records.frames.entries)
            else ("unit", "log_unit")
        )
        name = found_in(table, *(options.get(key) or None for key in keys))
        if name is not None:
            ids.append((table, name))
    # A register may list only the survivors, and one week's log only assets that are new.
    if (
        len(ids) < 2
        or options.get("layout") == "lives"
        or options.get("tag")
        or options.get("window")
    ):
        return None
    (one, name), (other, own) = ids[0], ids[-1]
    logs = [
        frame
        for frame in (one.frame, other.frame)
        if any(frame is log for log in records.frames.entries)
    ]
    if len(logs) == 2 or _named_ids(one, name) & _named_ids(other, own):
        return None
    text = (
        f"No id in {name!r} of {one.file or 'the table'} is in {own!r} of "
        f"{other.file or 'the other table'}, so the two are not joined. Name the column of ids in "
        "each, with --unit and --log-unit."
    )
    return Nonsense(text, ("unit",) if name_key(name) == name_key(own) else ("unit", "log_unit"))
