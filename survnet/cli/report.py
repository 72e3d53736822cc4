"""`survnet report`: init and run in one."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.data import name_of, understood
from survnet.cli.init import first_config
from survnet.cli.parser import terms_given
from survnet.cli.run import run_and_print
from survnet.experiments.config import overridden
from survnet.experiments.schema import StudyConfig
from survnet.reading.understanding import Understood
from survnet.runtime.workers import one_thread

# Keys that only that study has.
_OF_REPAIRABLE = {"overhaul_cost", "repair_cost", "intensities", "method", "confidence"}


def _config(known: Understood, options: Namespace) -> StudyConfig:
    keys = {override.partition("=")[0].strip() for override in options.set}
    raw = first_config(known, options, "repairable" if keys & _OF_REPAIRABLE else "comparison")
    if any(key.startswith("split.") for key in keys):  # the starter's folds give way
        raw.pop("split", None)
    unchanged = not any(key.startswith(("data", "time_unit")) for key in keys)
    config: Any = overridden(raw, options.set, "the options", known.screened if unchanged else None)
    if unchanged:
        config.data.already_read(known.screened)
    return config


def main(options: Namespace) -> None:
    with one_thread():
        config = _config(understood(options, terms_given(options)), options)
    out = Path(options.out or Path("runs", name_of(options).split(".")[0]))
    run_and_print(config, out, options)
