"""The `survnet` command. Each subcommand imports what it needs only when it runs."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from survnet.cli.asking import ask, can_ask
from survnet.cli.parser import build_parser
from survnet.cli.plugins import import_plugin
from survnet.cli.screen import Screen, notify
from survnet.errors import Ambiguous, SurvnetError, as_arguments
from survnet.notices import held_notices, remark
from survnet.runtime.stopping import stopping_cleanly


def _give_up_output() -> None:
    """Python would try again at exit, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _prepare_output(form: str | None) -> None:
    """A name must not end the run in an ASCII locale, nor be lost to a Windows code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if os.name == "nt" and form == "csv" else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def _asked(error: SurvnetError) -> list[str]:
    """The arguments that answer it, if it is a question and a terminal gives an answer."""
    if isinstance(error, Ambiguous) and error.choices and can_ask():
        from survnet.reading.questions.question import Question

        with suppress(SurvnetError, KeyboardInterrupt):
            return as_arguments(ask(Question.of(error)) or {})
    return []


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    options = build_parser().parse_args(arguments)
    _prepare_output(getattr(options, "format", None))
    options.arguments = arguments
    try:
        with warnings.catch_warnings(), stopping_cleanly(), held_notices() as notices:
            options.screen = Screen(notices, options.verbose)
            warnings.showwarning = lambda text, *_, **__: remark("library", str(text), text)
            for plugin in options.plugin:
                import_plugin(plugin)
            import_module(f"survnet.cli.{options.command}").main(options)
            sys.stdout.flush()
            options.screen.show_notices()
    except SurvnetError as error:
        if options.command == "predict" and (answer := _asked(error)):
            return main([*arguments, *answer])
        options.screen.show_notices()
        notify(f"Error: {error}")
        return 2
    except KeyboardInterrupt:
        notify("Interrupted.")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        _give_up_output()
        with suppress(OSError):
            notify("The output was closed before its end.")
    except OSError as error:
        _give_up_output()
        place = f" ({error.filename})" if error.filename else ""
        notify(f"Error: {error.strerror or error}{place}. Check the disk and the output.")
        return 2
    return 0
