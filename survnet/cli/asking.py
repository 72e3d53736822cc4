"""Asking questions in a terminal."""

import sys
from typing import TYPE_CHECKING

from survnet.cli.screen import notify
from survnet.errors import SurvnetError
from survnet.notices import quietly

if TYPE_CHECKING:
    from survnet.reading.questions.interview import Interview
    from survnet.reading.questions.question import Answer, Question


def can_ask() -> bool:
    return all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _reply() -> str:
    print("> ", end="", file=sys.stderr, flush=True)
    line = sys.stdin.readline()
    if not line or line.strip().casefold() == "quit":
        raise SurvnetError("The questions were left unanswered, and nothing was written.")
    return line.strip()


def ask(question: "Question") -> "Answer | None":
    """None if the user wants to go back."""
    from survnet.reading.questions.showing import for_a_terminal

    notify(f"\n{for_a_terminal(question)}")
    while (reply := _reply()).casefold() != "back":
        try:
            return question.answer_to(reply)
        except SurvnetError as error:
            notify(error)
    return None


def answers_to(interview: "Interview", stated: "Answer") -> "Answer":
    """What was `stated`, with the answers to every question."""
    notify(
        "Some questions about the records. Type the number of a choice; back, for the question "
        "before; or quit."
    )
    steps = [stated]
    while True:
        try:
            with quietly():
                question = interview.next_question(steps[-1])
        except SurvnetError as error:
            if len(steps) == 1:
                raise
            notify(f"\nThe records cannot be read so. {error}\nHere is the last question again.")
            steps.pop()
            continue
        if question is None:
            return steps[-1]
        if (answer := ask(question)) is not None:
            steps.append(steps[-1] | answer)
        elif len(steps) > 1:
            steps.pop()
