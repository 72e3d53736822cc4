"""From files to a fleet."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.building import records_of
from survnet.fleet.cells.columns import as_list
from survnet.fleet.cells.texts import tidy
from survnet.fleet.from_logs.historian import CHUNK_ROWS, Chunks
from survnet.fleet.table.fleet import Fleet
from survnet.options import READ_OPTIONS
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
    readings: Any = None
    if files.path and files.joined and (options.get("tag") or options.get("window")):
        reader = replace(Reader(**reading), wanted=[*reading["wanted"], *reading["text"]])
        readings = Chunks(chunk for chunk in reader.chunks(files.path, CHUNK_ROWS) if len(chunk[0]))
    elif files.path:
        readings = read_table(files.path, **reading)
    logs = {
        part: [read_any(name, **reading) for name in getattr(files, part)] for part in LOG_PARTS
    }
    assets = read_table(files.assets, **reading) if files.assets else None
    frame = readings if isinstance(readings, pd.DataFrame) else None
    if files.joined and frame is not None and "tag" not in options:
        report_long_format(frame, options)
    fleet = Fleet.of(records_of(readings, logs, assets, options))
    report_wild_cells(fleet, frame)
    if not fleet.columns.logs:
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
