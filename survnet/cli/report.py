"""`survnet report`: init and run in one."""

from argparse import Namespace
from pathlib import Path

from survnet.cli import notify
from survnet.cli.init import config_text
from survnet.cli.run import run_and_print
from survnet.experiments.config import apply_override, validate
from survnet.experiments.yaml_text import parse_yaml


def main(options: Namespace) -> None:
    text = config_text(options)
    notify(f"\n{text}")
    raw = parse_yaml(text, "the options")
    for override in options.set:
        apply_override(raw, override)
    out = Path(options.out or Path("runs", Path(options.data).name.split(".")[0]))
    run_and_print(validate(raw, "the options"), out, options.format)
