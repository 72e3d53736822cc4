"""`survnet init`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from survnet.cli.asking import can_ask
from survnet.cli.data import name_of, understood
from survnet.cli.parser import terms_given
from survnet.cli.screen import notify, say
from survnet.errors import SurvnetError
from survnet.experiments.starter import config_text, starter_config
from survnet.reading.reading import Reading
from survnet.runtime.files import write_atomically


def first_config(known: Reading, options: Namespace, study: str = "comparison") -> dict[str, Any]:
    further = {name: vars(options)[name] for name in ("currency", "reading_cost")}
    given = {name: value for name, value in further.items() if value is not None}
    return starter_config(known, terms_given(options) | given, study)


def main(options: Namespace) -> None:
    out = Path(options.out or f"{name_of(options)}.yaml")
    if out.exists():
        raise SurvnetError(f"{out} exists already. Remove it, or name another with --out.")
    known = understood(options, terms_given(options))
    text = config_text(known, first_config(known, options))
    write_atomically(out, text)
    say(text.rstrip())
    options.screen.show_notices()
    notify(f"Wrote {out}. Check it, then: survnet run {out}")
    if can_ask() and not vars(options).get("was_asked"):
        notify(
            f"If the records were misread, remove {out} and add --ask, to answer some questions."
        )
