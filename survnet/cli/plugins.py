"""Importing the modules that register a user's own models. No config or file can ask for it."""

import sys
from importlib import import_module
from pathlib import Path

from survnet.errors import SurvnetError


def import_plugin(name: str) -> None:
    if name.endswith(".py"):
        # By name and not by path, so that worker processes can import it too.
        path = Path(name).resolve()
        sys.path.append(str(path.parent))
        name = path.stem
    try:
        import_module(name)
    except ModuleNotFoundError as error:
        raise SurvnetError(f"Cannot import the plugin: {error}. Name a .py file.") from None
