"""A question as text: to be answered in a terminal, or else by flags."""

import textwrap
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError, as_flags
from survnet.notices import quietly
from survnet.reading.questions.interview import Interview
from survnet.reading.questions.question import Answer, Question, can_be_numbered
from survnet.reading.questions.situation import name_of, samples
from survnet.reading.questions.sorting import BLANK

_LINE = 100
_MOST_COLUMNS = 60


def _wrapped(text: str) -> str:
    return "\n".join(
        textwrap.fill(
            line,
            _LINE,
            break_long_words=False,
            break_on_hyphens=False,
            subsequent_indent="  " * line.startswith((" ", "-")),
        )
        for line in text.splitlines()
    )


def _aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Only a cell with another after it takes room."""
    widths = [
        max((len(row[place]) for row in rows if any(row[place + 1 :])), default=0)
        for place in range(len(rows[0]) if rows else 0)
    ]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def columns_in_words(frames: Sequence[pd.DataFrame]) -> str:
    """Each table's columns, with some of their values."""
    lines = []
    for frame in frames:
        lines.append(f"The columns of {name_of(frame)}:")
        lines += _aligned(
            [(str(name), samples(frame[name])) for name in frame.columns[:_MOST_COLUMNS]]
        )
        if len(frame.columns) > _MOST_COLUMNS:
            lines.append(f"  and {len(frame.columns) - _MOST_COLUMNS:,} more")
    return "\n".join(lines)


def _kinds(question: Question, *, numbered: bool) -> list[str]:
    rows = [
        (f"{number:>2}." * numbered, kind or BLANK, f"{count:>7,}")
        for number, (kind, count) in enumerate(question.kinds, 1)
    ]
    return _aligned(rows)


def for_a_terminal(question: Question) -> str:
    rows = [
        (
            f"{number:>2}.",
            choice.label,
            choice.detail + "  <- suggested" * (choice.answer == question.suggestion),
        )
        for number, choice in enumerate(question.choices, 1)
    ]
    lines = [
        _wrapped(question.text),
        *_aligned(rows),
        *_kinds(question, numbered=can_be_numbered(question.kinds)),
        _wrapped(question.how_to_type),
    ]
    if question.suggestion is not None:
        lines.append(_wrapped(f"Suggested, and taken by Enter alone: {question.suggested}"))
    return "\n".join(filter(None, lines))


def _flags(answer: Answer) -> str:
    return as_flags(
        {
            key: own
            for key, own in answer.items()
            if own not in (None, []) and (key, own) != ("event", "")
        }
    )


def with_flags(question: Question) -> str:
    rows = [
        (
            _flags(choice.answer),
            (choice.detail or choice.label)
            + "  <- suggested" * (choice.answer == question.suggestion),
        )
        for choice in question.choices
    ]
    lines = [_wrapped(question.text), *_aligned(rows), *_kinds(question, numbered=False)]
    if question.flags:
        lines.append(_wrapped(f"Answer with {question.flags}."))
    if question.suggestion and all(own.answer != question.suggestion for own in question.choices):
        lines.append(_wrapped(f"Suggested: {_flags(question.suggestion)}"))
    return "\n".join(lines)


def _refusal(interview: Interview, stated: Answer, reason: str) -> str:
    """It goes on to the later questions as long as each has a suggestion, to save rounds."""
    question = interview.next_question(stated, needed_only=True)
    assert question is not None
    tables = columns_in_words(interview.situation(stated).frames.all)
    parts = [_wrapped(reason), tables, with_flags(question)]
    settled = []
    answers = stated
    while question and question.suggestion is not None:
        answers = answers | question.suggestion
        question = interview.open_topic(answers, needed_only=True)
        if question and question.suggestion is not None:
            settled.append(_wrapped(f"{question.text}\n  Suggested: {_flags(question.suggestion)}"))
        elif question:
            settled.append(with_flags(question))
    if settled:
        parts.append("\n".join(["If that suggestion is right, these questions follow.", *settled]))
    return "\n\n".join([*parts, "In a terminal, survnet init asks the questions one by one."])


class OpenQuestion(SurvnetError):
    """Records that need more description. The message shows the columns and the open question."""

    def __init__(self, interview: Interview, stated: Answer, reason: str) -> None:
        self._interview = interview
        self._stated = stated
        self.reason = reason or "The columns alone do not tell what these records are."

    @cached_property
    def _text(self) -> str:
        """Made when it is needed, since a terminal asks instead."""
        with quietly():
            return _refusal(self._interview, self._stated, self.reason)

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"OpenQuestion({self._text!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return SurvnetError, (str(self),)
