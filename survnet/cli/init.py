"""`survnet init`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.data import inputs_of
from survnet.cli.parser import data_options, terms_given
from survnet.cli.screen import notify, say
from survnet.errors import SurvnetError
from survnet.experiments.starter import config_text, starter_config
from survnet.reading.understanding import Understood, understand
from survnet.runtime.files import write_atomically


def understood(options: Namespace) -> Understood:
    known = understand(
        inputs_of(options, options.data), data_options(options), terms_given(options)
    )
    known.report(data_options(options))
    return known


def first_config(known: Understood, options: Namespace) -> dict[str, Any]:
    currency = {"currency": options.currency} if options.currency else {}
    return starter_config(known, terms_given(options) | currency)


def main(options: Namespace) -> None:
    out = Path(options.out or f"{Path(options.data).name.split('.')[0]}.yaml")
    if out.exists():
        raise SurvnetError(f"{out} exists already. Remove it, or name another with --out.")
    known = understood(options)
    notify(f"Read {known.fleet.describe()}.")
    text = config_text(known, first_config(known, options))
    write_atomically(out, text)
    say(text.rstrip())
    options.screen.show_notices()
    notify(f"Wrote {out}. Check it, then: survnet run {out}")
