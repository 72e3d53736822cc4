"""`survnet init`."""

from argparse import Namespace
from pathlib import Path

from survnet.cli import notify
from survnet.cli.data import inputs_of, say_account, say_left_out
from survnet.cli.parser import data_options, terms_given
from survnet.errors import SurvnetError
from survnet.experiments.starter import starter_config
from survnet.files import write_atomically
from survnet.reading.understanding import understand


def config_text(options: Namespace) -> str:
    known = understand(inputs_of(options, options.data), data_options(options))
    say_account(known.fleet)
    notify(f"Read {known.fleet.describe()}.")
    say_left_out(known)
    return starter_config(known, terms_given(options))


def main(options: Namespace) -> None:
    out = Path(options.out or f"{Path(options.data).name.split('.')[0]}.yaml")
    if out.exists():
        raise SurvnetError(f"{out} exists already. Remove it, or name another with --out.")
    text = config_text(options)
    write_atomically(out, text)
    print(text, end="")
    notify(f"Wrote {out}. Check it, then: survnet run {out}")
