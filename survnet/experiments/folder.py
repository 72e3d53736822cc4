"""An output folder: one run at a time, and one run's results, whole."""

import json
import os
import re
import secrets
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import yaml

from survnet.errors import SurvnetError
from survnet.runtime.files import Draft, PathLike, is_among, write_atomically
from survnet.runtime.stopping import uninterrupted

CONFIG = "config.yaml"
RESULTS = "results.json"
# The names that the last run wrote, so that the next one removes those and no others.
_WRITTEN = ".written.json"
_DRAFT_PREFIX = ".run-"
_OURS = re.compile(r"(models/[\w+-]+\.survnet|(actions|history|report|results|config)(-\d+)?\.\w+)")
# What studies named their models before there was such a list.
_STUDY_MODELS = (
    "best",
    "chosen-architecture",
    "life-regression",
    "exceedance",
    "exceedances",
    "repairable",
    "rate",
    "power-law",
)


def _lock(folder: Path, cleanup: ExitStack) -> None:
    """The system frees it when the process ends, however that happens."""
    busy = SurvnetError(f"Another run is writing into {folder}. Wait for it, or change --out.")
    if os.name == "nt":  # a folder cannot be opened there
        flags = os.O_CREAT | os.O_EXCL | getattr(os, "O_TEMPORARY", 0)
        try:
            cleanup.callback(os.close, os.open(folder / ".lock", flags))
        except (FileExistsError, PermissionError):
            raise busy from None
        return
    import fcntl

    handle = os.open(folder, os.O_RDONLY)
    cleanup.callback(os.close, handle)
    try:
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise busy from None
    except OSError:  # some network file systems have no locks
        return


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Fail now, not after the fits. A folder that is made here goes again if it stays empty."""
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    with ExitStack() as cleanup:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not by tempfile, which on Windows takes each refusal for a name in use.
            probe = folder / f"{_DRAFT_PREFIX}{secrets.token_hex(6)}.partial"
            os.close(os.open(probe, os.O_CREAT | os.O_WRONLY))
            probe.unlink(missing_ok=True)
        except OSError as error:
            raise SurvnetError(
                f"Cannot write to {folder}: {error.strerror}. Change --out."
            ) from None
        _lock(folder, cleanup)
        for place in (folder, folder / "models"):
            for draft in place.glob(f"{_DRAFT_PREFIX}*.partial"):  # of a run that was killed
                draft.unlink(missing_ok=True)
        try:
            yield
        finally:
            cleanup.close()
            with suppress(OSError):
                for path in made:
                    path.rmdir()


def _json(path: Path) -> Any:
    try:
        return json.loads(path.read_text("utf-8"))
    except (OSError, ValueError):
        return None


def _earlier_config(folder: Path) -> dict[str, Any] | None:
    results = _json(folder / RESULTS)
    return results.get("config") if isinstance(results, dict) else None


def _earlier_files(folder: Path) -> list[str]:
    names = _json(folder / _WRITTEN)
    if not isinstance(names, list) and (config := _earlier_config(folder)):
        models = [*(config.get("models") or ()), *_STUDY_MODELS]
        models += [
            f"{name}-FD00{subset}" for name in (config.get("models") or ()) for subset in "1234"
        ]
        names = ["actions.csv", *(f"models/{name}.survnet" for name in models)]
    return [name for name in names or () if _OURS.fullmatch(str(name))]


def _users_own_config(folder: Path) -> list[Path]:
    """One that no run wrote, or that has been edited since."""
    with suppress(OSError):
        text = (folder / CONFIG).read_text("utf-8", errors="replace")
        if text != yaml.safe_dump(_earlier_config(folder), sort_keys=False):
            return [folder / CONFIG]
    return []


def _other_names(
    folder: Path, name: str, earlier: Collection[str], kept: list[Any]
) -> Iterator[str]:
    """Such as actions-2.csv."""
    path = Path(name)
    for number in count(2):
        other = path.with_stem(f"{path.stem}-{number}").as_posix()
        if (other in earlier or not (folder / other).exists()) and not is_among(
            folder / other, kept
        ):
            yield other


def publish(
    folder: Path, files: Mapping[str, bytes | str], inputs: Collection[PathLike]
) -> dict[str, str]:
    """Put `files` in the place of an earlier run's, in their order, once all are on the disk.

    Returns:
        By name, where each went. One that would overwrite an input, or cannot be replaced because
        another program holds it, gets a number.
    """
    earlier = _earlier_files(folder)
    kept = [*inputs, *_users_own_config(folder)]
    written = {
        name: next(_other_names(folder, name, earlier, kept))
        if is_among(folder / name, kept)
        else name
        for name in files
    }
    with ExitStack() as cleanup:
        drafts = {name: Draft(folder / written[name], cleanup, _DRAFT_PREFIX) for name in files}
        for name, draft in drafts.items():
            draft.write(files[name])
            draft.finish()
        with uninterrupted():
            write_atomically(folder / _WRITTEN, json.dumps([*earlier, *written.values()]))
            for name, draft in drafts.items():
                try:
                    draft.publish()
                except SurvnetError:
                    written[name] = next(_other_names(folder, name, (), kept))
                    draft.publish(Path(written[name]).name)
            for name in set(earlier) - {*files, *written.values()}:
                if not is_among(folder / name, kept):
                    with suppress(OSError):
                        (folder / name).unlink()
            write_atomically(folder / _WRITTEN, json.dumps(list(written.values())))
    return written
