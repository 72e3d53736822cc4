"""The tables and the answers so far, as each topic looks at them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from survnet.errors import SurvnetError
from survnet.reading.columns.content import column_named_by, taken_by
from survnet.reading.frames import Frames
from survnet.reading.questions.question import Answer, Choice, Question
from survnet.reading.sources import Inputs
from survnet.tables.cells.columns import SOURCE, Table, as_label, match_name
from survnet.tables.cells.preparing import found_in

_SAMPLES, _LONGEST_SAMPLE = 3, 24


def samples(values: pd.Series) -> str:
    """Such as "P1, P2, P7 (30 different, 2 blank)"."""
    first = [
        as_label(value).removesuffix(" 00:00:00")
        for value in values.dropna().drop_duplicates().head(_SAMPLES)
    ]
    first = [
        f"{float(text):.6g}" if values.dtype.kind == "f" and "." in text else text for text in first
    ]
    texts = [
        text if len(text) <= _LONGEST_SAMPLE else text[: _LONGEST_SAMPLE - 3] + "..."
        for text in first
    ]
    blanks = f", {values.isna().sum():,} blank" if values.isna().any() else ""
    return f"{', '.join(texts)} ({values.nunique():,} different{blanks})".lstrip()


def name_of(frame: pd.DataFrame) -> str:
    return str(frame.attrs.get(SOURCE, "the table"))


@dataclass(frozen=True)
class Situation:
    files: Inputs
    answers: dict[str, Any]
    suggest: Callable[[], dict[str, Any]]
    """Gives the options of a guess that makes sense, as far as the likely guesses agree."""

    @cached_property
    def frames(self) -> Frames:
        return Frames.at_a_glance(self.files, self.answers)

    @property
    def main(self) -> pd.DataFrame:
        return self.frames.all[0]

    @property
    def layout(self) -> str | None:
        """Beside a log, the main table holds readings, and the log is what the questions are on."""
        return "log" if self.files.joined else self.answers.get("layout")

    @property
    def log(self) -> pd.DataFrame | None:
        """The first of failures."""
        logs = self.frames.logs["log"] if self.files.joined else [self.main]
        return next((log for log in logs if len(log)), None) if self.layout == "log" else None

    def has(self, *options: str) -> bool:
        """Whether any of these is answered, if only with "none"."""
        return any(option in self.answers for option in options)

    def spare(self, frame: pd.DataFrame) -> list[Any]:
        """Its columns that have values, and no part yet."""
        taken = taken_by(self.answers, frame)
        return [name for name in frame.columns if name not in taken and frame[name].notna().any()]

    def column(self, frame: pd.DataFrame, *options: str) -> pd.Series | None:
        return column_named_by(Table(frame), self.answers, *options)

    def suggestion_among(self, choices: Iterable[Choice], option: str) -> Answer | None:
        suggested = self.suggest()
        answers = (choice.answer for choice in choices if option in choice.answer)
        return next(
            (own for own in answers if option in suggested and own[option] == suggested[option]),
            None,
        )

    def which_column(
        self,
        text: str,
        option: str,
        frame: pd.DataFrame,
        fitting: Sequence[Any],
        *,
        others: Sequence[Choice] = (),
        joined: str = "",
        answer: Callable[[str], Answer] | None = None,
    ) -> Question:
        """With the `fitting` columns as choices, and then the `others`. Any column can be typed.

        `joined` says why one might name several, and `answer` gives all that a column implies.
        """
        answer = answer or (lambda name: {option: name})
        choices = [
            *(Choice(str(name), answer(name), samples(frame[name])) for name in fitting),
            *others,
        ]

        def named(part: str) -> str:
            if part.isdecimal() and 0 < int(part) <= len(fitting):
                return str(fitting[int(part) - 1])
            return str(match_name(part, list(frame.columns)))

        def typed(reply: str) -> Answer:
            parts = [reply] if Table(frame).has(reply) else reply.split("+")
            if len(parts) > 1 and not joined:
                raise SurvnetError("Name one column here.")
            return answer("+".join(named(part.strip(" '\"")) for part in parts))

        suggestion = self.suggestion_among(choices, option)
        several = str(self.suggest().get(option))
        if suggestion is None and joined and "+" in several and found_in(Table(frame), several):
            suggestion = answer(several)
        flag = f"--{option.replace('_', '-')} COLUMN"
        how = f"{joined}, join them with +, as in 1+2." if joined else ""
        return Question(text, choices, suggestion, flag + (" or A+B" if joined else ""), how, typed)
