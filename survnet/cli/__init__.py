"""The `survnet` command. Each subcommand imports what it needs only when it runs."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import cast

from survnet.cli.asking import ask, can_ask, in_full
from survnet.cli.parser import build_parser
from survnet.cli.plugins import import_plugin
from survnet.errors import Ambiguous, SurvnetError, SurvnetWarning

_said: set[str] = set()


def notify(message: object) -> None:
    print(message, file=sys.stderr)


def notice(message: object) -> None:
    """Once per command, however many fits or chunks have cause for it."""
    if str(message) not in _said:
        _said.add(str(message))
        notify(f"Notice: {message}")


def main(arguments: Sequence[str] | None = None) -> int:
    _said.clear()
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not end the run in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    options = build_parser().parse_args(arguments)
    options.arguments = arguments
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SurvnetWarning)
            warnings.showwarning = lambda message, *_, **__: notice(message)
            for plugin in options.plugin:
                import_plugin(plugin)
            import_module(f"survnet.cli.{options.command}").main(options)
            sys.stdout.flush()
    except SurvnetError as error:
        asks = isinstance(error, Ambiguous) and options.command != "run" and can_ask()
        if asks and (answer := ask(cast(Ambiguous, error))):
            return main([*arguments, *answer])
        notify(f"Error: {in_full(error, options)}")
        return 2
    except KeyboardInterrupt:
        notify("Interrupted.")
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
