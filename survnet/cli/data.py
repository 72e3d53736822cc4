"""The files that a command was given, read and read back."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.parser import data_options
from survnet.cli.screen import notify
from survnet.errors import SurvnetError
from survnet.reading.fleets import Inputs
from survnet.reading.read_back import read_back
from survnet.reading.understanding import Understood, understand


def inputs_of(options: Namespace, path: str | None) -> Inputs:
    files = Inputs.of(path, options.log, options.planned, options.alarms, options.assets)
    if not files.path and not files.joined:
        raise SurvnetError("Name a file of records, or a log with --log.")
    return files


def name_of(options: Namespace) -> str:
    """Of the main file."""
    return Path(options.data or inputs_of(options, None).all[0]).name


def understood(options: Namespace, terms: dict[str, Any] | None = None) -> Understood:
    given = data_options(options)
    known = understand(inputs_of(options, options.data), given, terms)
    notify(read_back(known.fleet))
    known.report(given)
    return known
