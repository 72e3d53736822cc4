"""The question that sorts the words of a column into their meanings."""

import re
from dataclasses import dataclass

import pandas as pd

from survnet.errors import SurvnetError, listing
from survnet.reading.columns.content import (
    is_text,
)
from survnet.reading.columns.phrases import common_phrases
from survnet.reading.questions.question import Answer, Question, can_be_numbered, words_of
from survnet.tables.cells.codes import kinds_of, matches_any
from survnet.tables.cells.columns import as_category, name_key

MOST_KINDS = 30
BLANK = "(blank)"


@dataclass(frozen=True)
class Meaning:
    word: str
    option: str
    text: str


def _kinds(values: pd.Series) -> list[tuple[str, int]]:
    """With their counts. Those of free text are its commonest words, as patterns."""
    counts = pd.Series(as_category(values)).value_counts()
    if len(counts) > MOST_KINDS:
        phrases = common_phrases(values, 20)
        if is_text(values) and values.dropna().astype(str).str.contains(" ").mean() > 0.5:
            return [(f"*{phrase}*", count) for phrase, count in phrases.items()]
        counts = counts.head(MOST_KINDS)
    blanks = [("", int(values.isna().sum()))] if values.isna().any() else []
    return [*counts.items(), *blanks]


@dataclass(frozen=True)
class Sorting:
    """Of a column's words into meanings, of which the last is that of the rest."""

    values: pd.Series
    meanings: tuple[Meaning, ...]
    further: Answer

    @property
    def labels(self) -> list[str]:
        return [*as_category(self.values).categories, *([""] if self.values.isna().any() else [])]

    def answer(self, codes: dict[str, list[str]]) -> Answer:
        """A few other words are listed, so that a new one in next week's export is asked about."""
        named = [name_key(code) for own in codes.values() for code in own]
        rest = [label for label in self.labels if not matches_any(named, name_key(label))]
        option = self.meanings[-1].option
        others = rest if len(self.labels) <= MOST_KINDS else ["*"]
        codes = codes | {option: [*codes.get(option, ()), *others]}
        return self.further | {key: own for key, own in codes.items() if own and key}

    def _codes(self, word: str, kinds: list[tuple[str, int]]) -> list[str]:
        if can_be_numbered(kinds) and (found := re.fullmatch(r"(\d+)(?:-(\d+))?", word)):
            first, last = int(found[1]), int(found[2] or found[1])
            if 0 < first <= last <= len(kinds):
                return [kind for kind, _ in kinds[first - 1 : last]]
        if word in (BLANK, "*"):
            return [word.replace(BLANK, "")]
        if not any(matches_any([name_key(word)], name_key(label)) for label in self.labels):
            raise SurvnetError(
                f"{listing([word])} is no meaning, no number in the list and no value of "
                f"{self.values.name!r}. To match any text with it in, type *{word}*."
            )
        return [word]

    def typed(self, reply: str) -> Answer:
        kinds = _kinds(self.values)
        keywords = {
            name: own.option for own in self.meanings for name in (own.word, own.word + "s")
        }
        codes: dict[str, list[str]] = {}
        first = self.meanings[0]
        option = first.option if first.word == "failure" else None
        for word in [] if name_key(reply) == "none" else words_of(reply):
            if name_key(word) in keywords:
                option = keywords[name_key(word)]
            elif option is None:
                raise SurvnetError(f"Begin with a meaning, as in: {first.word} {word}")
            else:
                codes.setdefault(option, []).extend(self._codes(word, kinds))
        kinds_of([], {key: list(map(name_key, own)) for key, own in codes.items()}, {})
        if not codes and name_key(reply) != "none":
            raise SurvnetError(f"Put numbers after the meaning, as in: {first.word} 1")
        return self.answer(codes)

    def question(self, text: str, suggested: dict[str, list[str]] | None) -> Question:
        first, second, *_, last = self.meanings
        legend = "".join(f"\n  {own.word:<9} {own.text}" for own in self.meanings)
        kinds = _kinds(self.values)
        example = (
            f"its numbers in the list, as in: {first.word} 1 3 {second.word} 2. A value, or a "
            "pattern such as *leak*, may stand for a number"
            if can_be_numbered(kinds)
            else f"its values, as in: {first.word} {max(kind for kind, _ in kinds)}"
        )
        how = f"Type each meaning and then {example}. What you leave out is '{last.word}'.{legend}"
        options = [own.option for own in self.meanings if own.option]
        flags = " ".join(f"--{option.replace('_', '-')} A,B" for option in options)
        if last.option:
            flags += ", of which the last takes '*' for all the rest"
        suggestion = None if suggested is None else self.answer(suggested)
        return Question(text, (), suggestion, flags, how, self.typed, kinds)
