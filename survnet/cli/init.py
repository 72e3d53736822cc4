"""`survnet init`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.data import name_of, understood
from survnet.cli.parser import terms_given
from survnet.cli.screen import notify, say
from survnet.errors import SurvnetError
from survnet.experiments.starter import config_text, starter_config
from survnet.reading.understanding import Understood
from survnet.runtime.files import write_atomically


def first_config(
    known: Understood, options: Namespace, study: str = "comparison"
) -> dict[str, Any]:
    further = {name: vars(options)[name] for name in ("currency", "reading_cost")}
    given = {name: value for name, value in further.items() if value is not None}
    return starter_config(known, terms_given(options) | given, study)


def main(options: Namespace) -> None:
    out = Path(options.out or f"{name_of(options).split('.')[0]}.yaml")
    if out.exists():
        raise SurvnetError(f"{out} exists already. Remove it, or name another with --out.")
    known = understood(options, terms_given(options))
    text = config_text(known, first_config(known, options))
    write_atomically(out, text)
    say(text.rstrip())
    options.screen.show_notices()
    notify(f"Wrote {out}. Check it, then: survnet run {out}")
