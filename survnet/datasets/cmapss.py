"""NASA's C-MAPSS turbofan simulations (Saxena, Goebel, Simon and Eklund, 2008)."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError, suggestion
from survnet.fleet.table.fleet import Fleet
from survnet.reading.route import fleet_of_rows
from survnet.runtime.files import PathLike
from survnet.tables.formats.sources import Source, read_bounded

SUBSETS = ("FD001", "FD002", "FD003", "FD004")
SETTINGS = tuple(f"setting_{number}" for number in (1, 2, 3))
COLUMNS = ("unit", "cycle", *SETTINGS, *(f"sensor_{number}" for number in range(1, 22)))
# The other sensors are constant within an operating regime, or nearly so.
VARIABLES = (
    *SETTINGS,
    *(f"sensor_{n}" for n in (2, 3, 4, 7, 8, 9, 11, 12, 13, 14, 15, 17, 20, 21)),
)


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    with archive.open(name) as stream:
        return read_bounded(stream, name, archive.getinfo(name).compress_size)


def _from_zip(archive: zipfile.ZipFile, name: str, depth: int = 0) -> bytes | None:
    for member in archive.namelist():
        if PurePosixPath(member).name == name:
            return _member(archive, member)
    # NASA's download is a zip inside a zip.
    for member in archive.namelist():
        if member.lower().endswith(".zip") and not member.startswith("__MACOSX") and depth == 0:
            with zipfile.ZipFile(io.BytesIO(_member(archive, member))) as inner:
                if found := _from_zip(inner, name, depth + 1):
                    return found
    return None


def _find(path: Path, name: str) -> bytes:
    for file in (path / name, path / f"{name}.gz"):
        if file.is_file():
            return Source(file).content()
    for candidate in [path] if path.is_file() else sorted(path.glob("*.zip")):
        with zipfile.ZipFile(candidate) as archive:
            if found := _from_zip(archive, name):
                return found
    raise SurvnetError(
        f"There is no {name} or {name}.gz in {path}. Name the folder of the C-MAPSS files, or "
        "NASA's zip (data.path in a config)."
    )


def _table(path: PathLike, part: str, subset: str, names: Sequence[str]) -> pd.DataFrame:
    if subset not in SUBSETS:
        raise SurvnetError(f"C-MAPSS has no subset {subset!r}. {suggestion(subset, SUBSETS)}")
    name = f"{part}_{subset}.txt"
    try:
        values = np.loadtxt(io.BytesIO(_find(Path(path), name)), ndmin=2, encoding="utf-8-sig")
        return pd.DataFrame(values, columns=list(names), index=np.arange(len(values)) + 1)
    except SurvnetError:
        raise
    except (OSError, ValueError, EOFError, zlib.error, zipfile.BadZipFile) as error:
        raise SurvnetError(
            f"{name} in {path} is not the C-MAPSS file of {len(names)} numeric columns ({error}). "
            "Download it again."
        ) from None


def _engines(path: PathLike, part: str, subset: str) -> pd.DataFrame:
    frame = _table(path, part, subset, COLUMNS)
    ends = frame["cycle"] == frame.groupby("unit")["cycle"].transform("max")
    unit = frame["unit"].map({n: f"{subset}-{part}-{n:.0f}" for n in frame["unit"].unique()})
    return frame.assign(unit=unit, failed=ends & (part == "train"))


def read_cmapss(
    path: PathLike,
    subsets: Sequence[str] = SUBSETS,
    *,
    parts: Sequence[str] = ("train", "test"),
    covariates: Sequence[str] = VARIABLES,
) -> Fleet:
    """Engines from a folder of .txt or .txt.gz files, or from NASA's zip.

    Engines of a training file fail at their last cycle; those of a test file are censored. Ids
    read like "FD001-train-7".
    """
    subsets = [subsets] if isinstance(subsets, str) else subsets
    if not subsets or not parts:
        raise SurvnetError("Name at least one C-MAPSS subset and one of its parts.")
    frame = pd.concat([_engines(path, part, subset) for subset in subsets for part in parts])
    return fleet_of_rows(frame, time="cycle", event="failed", unit="unit", covariates=covariates)


def read_cmapss_test(
    path: PathLike, subset: str, *, covariates: Sequence[str] = VARIABLES
) -> tuple[Fleet, pd.Series]:
    """A subset's test engines, and the cycles that each truly had left."""
    fleet = read_cmapss(path, [subset], parts=["test"], covariates=covariates)
    left = _table(path, "RUL", subset, ["left"])["left"].to_numpy()
    if len(left) != fleet.n_units:
        raise SurvnetError(
            f"RUL_{subset}.txt has {len(left)} rows for {fleet.n_units} engines. Download it again."
        )
    return fleet, pd.Series(left, index=fleet.units, name="time_left")


def paper_split(fleet: Fleet, failed: int, censored: int, seed: int) -> tuple[Fleet, Fleet]:
    """Draw these numbers of failed and of censored units for training; the rest are the test."""
    generator = np.random.default_rng(seed)
    ends_failed = fleet.event[fleet.last]
    held_out = np.ones(fleet.n_units, bool)
    for kind, pool, count in (
        ("failed", ends_failed, failed),
        ("censored", ~ends_failed, censored),
    ):
        if count > pool.sum() - (kind == "failed"):
            raise SurvnetError(
                f"The split asks for {count} {kind} training units, but the fleet has only "
                f"{pool.sum()}. Lower split.train_{kind}."
            )
        held_out[generator.choice(np.flatnonzero(pool), count, replace=False)] = False
    return fleet.divide(held_out)
