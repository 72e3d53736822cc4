"""The files that a command was given, read and read back."""

import re
from argparse import Namespace
from typing import Any

from survnet.cli.asking import answers_to, ask, can_ask
from survnet.cli.parser import data_options
from survnet.cli.screen import notify
from survnet.errors import Ambiguous, SurvnetError, as_flags
from survnet.reading.questions.interview import Interview
from survnet.reading.questions.question import Question
from survnet.reading.questions.showing import OpenQuestion
from survnet.reading.read_back import read_back
from survnet.reading.reading import Reading
from survnet.reading.recognising import Purpose
from survnet.reading.sources import PARTS, Inputs
from survnet.reading.understanding import require_tables, understand
from survnet.tables.formats.locations import is_url, shown


def inputs_of(options: Namespace) -> Inputs:
    files = Inputs.of({part: vars(options).get(part) for part in PARTS} | {"path": options.data})
    if not files.path and not files.joined:
        raise SurvnetError("Name a file of records, or a log with --log.")
    return files


def name_of(options: Namespace) -> str:
    """Of the main table, without its ending, for the files that a command writes."""
    first = inputs_of(options).all[0]
    first = first if isinstance(first, str) else first[0]
    name = shown(first).partition("#")[2] if is_url(first) else shown(first).split(".")[0]
    return re.sub(r"[_ -]*\*", "", name) or "records"


def _by_interview(options: Namespace, interview: Interview, stated: dict[str, Any]) -> Reading:
    answers = answers_to(interview, stated)
    options.was_asked = True
    if options.command not in ("init", "report"):
        new = {
            key: own for key, own in answers.items() if stated.get(key) != own and own is not None
        }
        notify(f"\nTo skip these questions next time, add {as_flags(new)}")
    notify("")
    return interview.reading(answers)


def reading_of(options: Namespace, files: Inputs, purpose: Purpose) -> Reading:
    """As recognised; or, in a terminal, as the user answers."""
    given = data_options(options)
    if vars(options).get("ask") and not can_ask():
        raise SurvnetError(
            "--ask needs a terminal. Leave it out, and describe the records by flags."
        )
    if vars(options).get("ask"):
        require_tables(files, given)
        return _by_interview(options, Interview(files, purpose), given)
    while True:
        try:
            return understand(files, given, purpose)
        except OpenQuestion as question:
            if not can_ask():
                raise
            notify(question.reason)
            break
        except Ambiguous as asked:  # one small point, such as the order of day and month
            if not (asked.choices and can_ask()):
                raise
            if options.command == "init":
                break
            given = given | (ask(Question.of(asked)) or {})
    return _by_interview(options, Interview(files, purpose), given)


def read_back_to_user(reading: Reading) -> Reading:
    notify(read_back(reading.fleet))
    reading.report()
    return reading


def understood(options: Namespace, terms: dict[str, Any] | None = None) -> Reading:
    return read_back_to_user(reading_of(options, inputs_of(options), Purpose(terms)))
