"""Where input can be read in several ways: the commands for each, or in a terminal, a question."""

import sys
from argparse import Namespace

from survnet.errors import Ambiguous, SurvnetError, as_arguments, as_flags, as_typed, printable


def can_ask() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def in_full(error: SurvnetError, options: Namespace) -> str:
    """With each choice as a command to paste. A config takes no such flags."""
    if not isinstance(error, Ambiguous) or options.command == "run":
        return str(error)
    return error.with_command(as_typed(["survnet", *options.arguments]))


def ask(error: Ambiguous) -> list[str] | None:
    """The arguments for the reading that the user chooses; None for no choice."""
    print(printable(error.question), file=sys.stderr)
    answers = {}
    for number, (meaning, options) in enumerate(error.choices, 1):
        answers[str(number)] = as_arguments(options)
        print(printable(f"  {number}. {meaning}: {as_flags(options)}"), file=sys.stderr)
    print("Which one? Press Enter to stop: ", end="", file=sys.stderr, flush=True)
    return answers.get(sys.stdin.readline().strip())
