"""The `survnet` command. Each subcommand imports what it needs only when it runs."""

import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from survnet.cli.parser import build_parser
from survnet.errors import SurvnetError


def notify(message: object) -> None:
    print(message, file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    options = build_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: notify(f"Notice: {message}")
            import_module(f"survnet.cli.{options.command}").main(options)
            sys.stdout.flush()
    except SurvnetError as error:
        notify(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        notify("Interrupted.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
