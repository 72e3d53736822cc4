"""Which code and libraries made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from survnet.version import __version__

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "torch",
    "pytorch-lightning",
    "deap",
    "emcee",
    "lifelines",
)


@cache
def code_digest() -> str:
    """Of the package's source, which can change while its version number does not."""
    package = Path(__file__).parents[1]
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"survnet": __version__, "python": platform.python_version(), **libraries}
