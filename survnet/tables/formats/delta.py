"""The files that are current in a Delta Lake table, by its log."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pyarrow as arrow
from pyarrow import parquet

from survnet.errors import SurvnetError

Action = dict[str, Any]
_VERSION = "[0-9]" * 20
# A table may allow these and not use them. Any use of the last two is looked for.
_KNOWN_FEATURES = {"timestampNtz", "vacuumProtocolCheck", "columnMapping", "deletionVectors"}


def _refusal(folder: Path, why: str) -> SurvnetError:
    return SurvnetError(
        f"{folder} is a Delta Lake table that survnet cannot read, since {why}. Read it with the "
        "deltalake package or with Spark, and pass it as a frame; or export it as plain Parquet."
    )


def _latest_checkpoint(log: Path) -> tuple[int, list[Path]]:
    """Its version and its parts; -1 if none is whole."""
    parts: dict[tuple[int, int], list[Path]] = {}
    for file in log.glob(f"{_VERSION}.checkpoint*.parquet"):
        if found := re.fullmatch(r"(\d+)\.checkpoint(?:\.\d+\.(\d+))?\.parquet", file.name):
            parts.setdefault((int(found[1]), int(found[2] or 1)), []).append(file)
    whole = [(version, files) for (version, count), files in parts.items() if len(files) == count]
    return max(whole, default=(-1, []))


def _actions(folder: Path) -> Iterator[list[Action]]:
    """Those of the latest checkpoint, and then of each later commit."""
    log = folder / "_delta_log"
    version, checkpoint = _latest_checkpoint(log)
    commits = sorted(file for file in log.glob(f"{_VERSION}.json") if int(file.stem) > version)
    following = list(range(version + 1, version + 1 + len(commits)))
    if [int(commit.stem) for commit in commits] != following or not (commits or checkpoint):
        raise _refusal(folder, "its log lacks some commits")
    for file in checkpoint:
        rows = parquet.read_table(file).to_pylist()
        # A checkpoint's removals are of files that it does not list.
        yield [{kind: own for kind, own in row.items() if own and kind != "remove"} for row in rows]
    for commit in commits:
        yield [json.loads(line) for line in commit.read_text("utf-8").splitlines() if line]


def _beyond_this_reader(state: Action, current: dict[str, Action]) -> str | None:
    protocol = state.get("protocol", {})
    settings = dict(state.get("metaData", {}).get("configuration") or {})
    if protocol.get("minReaderVersion", 1) > 3:
        return "it needs a newer reader"
    if unknown := set(protocol.get("readerFeatures") or ()) - _KNOWN_FEATURES:
        return f"it uses {', '.join(sorted(unknown))}"
    if settings.get("delta.columnMapping.mode", "none") != "none":
        return "its columns have other names in its files (column mapping)"
    for name, added in current.items():
        if added.get("deletionVector"):
            return "some of its rows are only marked as deleted (deletion vectors)"
        if any(f"{key}=" not in unquote(name) for key in dict(added.get("partitionValues") or {})):
            return "only its log has the values of its partitions"
    return None


def current_files(folder: Path) -> list[Path]:
    """Those that its log has added, and not removed since."""
    current: dict[str, Action] = {}
    state: Action = {}
    try:
        for actions in _actions(folder):
            for gone in (action["remove"] for action in actions if "remove" in action):
                current.pop(gone["path"], None)
            for action in actions:
                current |= {action["add"]["path"]: action["add"]} if "add" in action else {}
                state |= {kind: action[kind] for kind in ("protocol", "metaData") if kind in action}
        why = _beyond_this_reader(state, current)
    except SurvnetError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, arrow.ArrowException):
        why = "its log is damaged"
    present = {file.relative_to(folder).as_posix(): file for file in folder.rglob("*")}
    if why or any(unquote(name) not in present for name in current):
        raise _refusal(folder, why or "its log names files that are not in its folder")
    return [present[unquote(name)] for name in current]
