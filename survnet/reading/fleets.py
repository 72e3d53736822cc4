"""From files to a fleet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.cells.columns import as_list
from survnet.fleet.cells.texts import tidy
from survnet.fleet.from_logs.historian import CHUNK_ROWS, Chunks
from survnet.fleet.from_table.frames import records_of_frame
from survnet.fleet.table.fleet import Fleet
from survnet.options import READ_OPTIONS, Columns, declared
from survnet.reading.formats.tables import EVERY_ROW, Reader, read_any, read_table, split_member
from survnet.reading.plausibility import report_long_format, report_short_lives, report_wild_cells
from survnet.runtime.files import PathLike, refuse_overwriting

Paths = PathLike | Sequence[PathLike] | None
LOG_PARTS = ("log", "planned", "alarms")


def _listed(paths: Paths) -> tuple[str, ...]:
    return tuple(map(str, paths if isinstance(paths, list | tuple) else [paths] if paths else []))


@dataclass(frozen=True)
class Inputs:
    """A user's files, by their parts."""

    path: str | None
    log: tuple[str, ...]
    planned: tuple[str, ...]
    alarms: tuple[str, ...]
    assets: str | None

    @classmethod
    def of(
        cls,
        path: Any = None,
        log: Paths = None,
        planned: Paths = None,
        alarms: Paths = None,
        assets: Any = None,
    ) -> "Inputs":
        """A file that is named twice plays the later part, so a log can stand in for readings."""
        planned = _listed(planned)
        alarms = _listed(alarms)
        log = tuple(dict.fromkeys(one for one in _listed(log) if one not in (*planned, *alarms)))
        path = None if not path or str(path) in (*log, *planned, *alarms) else str(path)
        return cls(path, log, planned, alarms, str(assets) if assets else None)

    @property
    def joined(self) -> bool:
        return bool(self.log or self.planned or self.alarms)

    @property
    def all(self) -> list[str]:
        return [name for part in fields(self) for name in _listed(getattr(self, part.name))]

    @property
    def on_disk(self) -> list[Path]:
        return [split_member(name)[0] for name in self.all]

    @property
    def named(self) -> dict[str, Any]:
        """As arguments of `read_fleet`, or keys of a config."""
        listed = {part.name: _listed(getattr(self, part.name)) for part in fields(self)}
        return {part: own[0] if len(own) == 1 else list(own) for part, own in listed.items() if own}


def _names(options: dict[str, Any], *keys: str) -> list[str]:
    """The columns that these options name, also within "site+pump" and "id|machine"."""
    names = [str(name) for key in keys if options.get(key) for name in as_list(options[key])]
    return [*names, *(part for name in names for part in re.split(r"[+|]", name) if part != name)]


def _joined(files: Inputs, reading: dict[str, Any], options: dict[str, Any]) -> Fleet:
    readings: Any = None
    if files.path and (options.get("tag") or options.get("window")):
        reader = replace(Reader(**reading), wanted=[*reading["wanted"], *reading["text"]])
        readings = Chunks(chunk for chunk in reader.chunks(files.path, CHUNK_ROWS) if len(chunk[0]))
    elif files.path:
        readings = read_table(files.path, **reading)
    logs = {
        log_part: [read_any(name, **reading) for name in getattr(files, log_part)]
        for log_part in LOG_PARTS
    }
    assets = files.assets and read_table(files.assets, **reading)
    if isinstance(readings, pd.DataFrame) and "tag" not in options:
        report_long_format(readings, options)
    fleet = Fleet.from_logs(readings, assets=assets, **logs, **options)
    report_wild_cells(fleet, readings if isinstance(readings, pd.DataFrame) else None)
    return fleet


def read_fleet(
    path: PathLike | None = None,
    *,
    log: Paths = None,
    assets: PathLike | None = None,
    planned: Paths = None,
    alarms: Paths = None,
    **options: Any,
) -> Fleet:
    """Read a file into a fleet, with the options of `Fleet.from_frame`.

    With a `log`, `path` holds the readings if there are any, and the options are those of
    `Fleet.from_logs`. "orders.xlsx#Planned" names a sheet, or a file in a zip. `sheet`, `encoding`
    and `decimal` settle what a file leaves open.

    Returns:
        The fleet. Its `account` says what became of every row.
    """
    return read_files(Inputs.of(path, log, planned, alarms, assets), options)


def read_files(files: Inputs, options: dict[str, Any], parsed: Any = None) -> Fleet:
    """`parsed` is as for `Reader`."""
    options = dict(options)
    if options.get("bad_rows"):
        refuse_overwriting(options["bad_rows"], *files.on_disk)
    reading: dict[str, Any] = {
        key: options.pop(key) or None for key in READ_OPTIONS if key in options
    }
    texts = (
        "unit",
        "log_unit",
        "strata",
        "categorical",
        "action",
        "mode",
        "tag",
        "alarm",
        "component",
    )
    reading["text"] = _names(options, *texts)
    reading["wanted"] = _names(options, "time", "log_time", "event", "start", "weight", "installed")
    reading |= {"habits": options.get("habits"), "parsed": parsed}
    if files.joined:
        return _joined(files, reading, options)
    for key in set(options) - set(declared(Columns)):
        raise SurvnetError(
            f"{key!r} is no option for a single table. If it is for a log, name that."
        )
    if files.path is None or files.assets is not None:
        raise SurvnetError("Name a table; or a log, with any readings and assets.")
    if not options.get("time"):
        raise SurvnetError("Name the column of ages or dates with time (--time).")
    frame = read_table(files.path, **reading)
    fleet = Fleet.of(records_of_frame(frame, Columns(**options)))
    report_wild_cells(fleet, frame)
    report_short_lives(fleet)
    return fleet


def fleet_from_parquet(folder: PathLike, files: Sequence[Path], options: dict[str, Any]) -> Fleet:
    """A fleet of some of a folder's files."""
    from survnet.reading.formats.parquet import parquet_chunks

    frames = [frame for frame, _ in parquet_chunks(folder, EVERY_ROW, files)]
    if not frames:
        raise SurvnetError(f"{files[0]} has no rows. Remove it.")
    reader = Reader(_names(options, "unit", "strata", "categorical"))
    return Fleet.from_frame(reader._typed(frames[0].rename(columns=tidy), ",")[0], **options)
