"""`survnet report`: init and run in one."""

from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import Any

from survnet.cli.data import name_of, understood
from survnet.cli.init import first_config
from survnet.cli.parser import terms_given
from survnet.cli.run import run_and_print
from survnet.cli.screen import notify
from survnet.experiments.config import overridden
from survnet.experiments.schema import StudyConfig
from survnet.experiments.starter import config_text
from survnet.notices import quietly
from survnet.reading.reading import Reading
from survnet.runtime.files import write_atomically
from survnet.runtime.workers import one_thread

# Keys that only that study has.
_OF_REPAIRABLE = {"overhaul_cost", "repair_cost", "intensities", "method", "confidence"}


def _config(known: Reading, options: Namespace) -> StudyConfig:
    keys = {override.partition("=")[0].strip() for override in options.set}
    raw = first_config(known, options, "repairable" if keys & _OF_REPAIRABLE else "comparison")
    if any(key.startswith("split.") for key in keys):  # the starter's folds give way
        raw.pop("split", None)
    unchanged = not any(key.startswith(("data", "time_unit")) for key in keys)
    config: Any = overridden(raw, options.set, "the options", known.screened if unchanged else None)
    if unchanged:
        config.data.already_read(known.screened)
    return config


def _keep_answers(known: Reading, options: Namespace) -> None:
    """In a config, so that nobody is asked again next week."""
    names = (f"{name_of(options)}{f'-{number}' if number > 1 else ''}.yaml" for number in count(1))
    out = next(name for name in names if not Path(name).exists())
    write_atomically(out, config_text(known, first_config(known, options)))
    notify(f"Wrote your answers to {out}. Next time: survnet run {out}")


def main(options: Namespace) -> None:
    with one_thread():
        known = understood(options, terms_given(options))
        config = _config(known, options)
    if vars(options).get("was_asked"):
        with quietly():
            _keep_answers(known, options)
    run_and_print(config, Path(options.out or Path("runs", name_of(options))), options)
