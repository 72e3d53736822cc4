"""`survnet report`: init and run in one."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.init import config_text, understood
from survnet.cli.run import run_and_print
from survnet.experiments.config import apply_override, validate
from survnet.experiments.yaml_text import parse_yaml
from survnet.runtime.workers import one_thread


def main(options: Namespace) -> None:
    with one_thread():
        known = understood(options)
        raw = parse_yaml(config_text(known, options), "the options")
    unchanged = not any(
        override.lstrip().startswith(("data", "time_unit")) for override in options.set
    )
    for override in options.set:
        apply_override(raw, override)
        # The starter's folds give way to a split that the user asks for.
        if override.lstrip().startswith("split.") and not any(
            "split.folds" in text for text in options.set
        ):
            raw["split"].pop("folds", None)
    out = Path(options.out or Path("runs", Path(options.data).name.split(".")[0]))
    config: Any = validate(raw, "the options")
    if unchanged:
        config.data.already_read(known.screened)
    del known
    run_and_print(config, out, options)
