"""Where a table is: in a file, in a part of one, in several, or in a database."""

import glob
import re
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from survnet.errors import SurvnetError, without_passwords
from survnet.runtime.files import PathLike
from survnet.tables.cells.codes import matches_any
from survnet.tables.cells.columns import natural_order
from survnet.tables.formats.sources import zip_members

Location = PathLike | Sequence[PathLike]
_URL = re.compile(r"[a-zA-Z][\w+]+://")


def is_url(location: Location) -> bool:
    return isinstance(location, str) and bool(_URL.match(location))


def split_member(path: PathLike) -> tuple[Path, str | None]:
    """ "orders.xlsx#Planned" names a sheet of a workbook, a file of a zip or a table."""
    text = str(path)
    with suppress(OSError):  # such as for a query that is too long to be a file's name
        if Path(text).exists():
            return Path(text), None
    for mark in reversed([found.start() for found in re.finditer("#", text)]):
        with suppress(OSError):
            if Path(text[:mark]).is_file():
                return Path(text[:mark]), text[mark + 1 :]
    return Path(text), None


def is_among_named(name: str, pattern: str) -> bool:
    """`*` stands for any text."""
    return pattern == "*" or matches_any([pattern], name)


def _matching_files(text: str) -> list[str]:
    """In natural order, each with any part that the pattern names after a #."""
    pattern, mark, member = text.partition("#")
    if "*" not in pattern or split_member(text)[1] is not None or Path(pattern).exists():
        return [text]
    found = glob.glob(glob.escape(pattern).replace("[*]", "*"))  # noqa: PTH207
    # Excel keeps a lock file beside a workbook that is open.
    names = np.array([name for name in found if not Path(name).name.startswith("~$")], object)
    if not len(names):
        raise SurvnetError(f"No file matches {pattern}. Check the folder and the pattern.")
    return [name + mark + member for name in names[natural_order(names)]]


def _matching_members(text: str) -> list[str]:
    path, member = split_member(text)
    if member is None or "*" not in member or not zipfile.is_zipfile(path):
        return [text]
    names = [name for name in zip_members(path) or () if is_among_named(name, member)]
    return [f"{path}#{name}" for name in names] or [text]


def expanded(location: Location) -> list[str]:
    """With each pattern as the files that it matches."""
    if is_url(location):
        return [str(location)]
    if isinstance(location, list | tuple):
        return list(dict.fromkeys(name for one in location for name in expanded(one)))
    return [name for file in _matching_files(str(location)) for name in _matching_members(file)]


def files_on_disk(location: Location) -> list[Path]:
    """Those that an output must not overwrite."""
    names = (re.sub(r"^sqlite[\w+]*:///", "", name) for name in expanded(location))
    return [split_member(name)[0] for name in names if not is_url(name)]


def shown(location: Location) -> str:
    """A short name for a table, for messages."""
    if isinstance(location, list | tuple):
        return ", ".join(map(shown, location))
    whole, mark, member = without_passwords(str(location)).partition("#")
    if re.search(r"(?i)^\s*(select|with)\s.*\bfrom\b", member, re.DOTALL):
        member = "query"
    return Path(whole.partition("?")[0] if is_url(location) else whole).name + mark + member
