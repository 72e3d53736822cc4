"""The next open question, from the tables and the answers so far."""

from contextlib import suppress
from typing import Any

from survnet.errors import Ambiguous, SurvnetError
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.repairs import comes_back
from survnet.reading.checks.nonsense import Senseless
from survnet.reading.guessing import Guessed, with_logs_in_their_parts
from survnet.reading.questions import rows, work
from survnet.reading.questions.question import Answer, Question
from survnet.reading.questions.situation import Situation
from survnet.reading.reading import Reading
from survnet.reading.recognising import Purpose, guesses_for, tried, with_first_choice
from survnet.reading.route import Description, as_stated
from survnet.reading.sources import PARTS, Inputs

# In the order of asking, with whether there can be no fleet without an answer.
_TOPICS = {
    rows.which_sheets: True,
    rows.whether_one_log: True,
    rows.which_logs_are_planned: True,
    rows.what_a_row_is: True,
    rows.which_asset: True,
    rows.which_asset_there: True,
    rows.which_counts: True,
    rows.which_time: True,
    rows.since_when: True,
    work.which_work: True,
    work.which_status: True,
    rows.which_time_there: True,
    work.what_the_words_mean: False,
    rows.whether_rows_repeat_the_end: True,
    work.which_rows_have_the_reading: False,
    work.which_rows_are_starts: True,
    work.which_orders_are_done: False,
    work.whether_a_repair_renews: False,
    work.which_downtime: False,
    work.whether_these_are_all: False,
    rows.which_time_unit: False,
}
_MOST_TRIALS = 4
_KEYS = ("layout", "unit", "time")


def _layout_of(fleet: Fleet) -> str:
    """For a guess that names none."""
    if comes_back(fleet) and not fleet.columns.gaps:
        return "log"
    return "readings" if len(fleet) > fleet.n_units and not fleet.columns.gaps else "lives"


def _as_far_as_words_agree(options: dict[str, Any], alike: list[Guessed]) -> dict[str, Any]:
    """Without the column of failures and its codes, if guesses that are otherwise `alike` differ
    on them. That every row is a failure is always among those, and does not count."""
    keys = ("action", "event", "failure_codes")
    ways = {repr(own) for guess in alike if any(own := [guess.options.get(key) for key in keys])}
    if len(ways) < 2:
        return options
    return {
        key: own for key, own in options.items() if key not in keys and not key.endswith("_codes")
    }


class Interview:
    """It holds no answers, only what it has worked out for them, so a front may go back."""

    def __init__(self, files: Inputs, purpose: Purpose | None = None) -> None:
        self.files = files
        self.purpose = purpose or Purpose()
        self._suggestions: dict[str, dict[str, Any]] = {}
        self._latest: tuple[str, Reading] | None = None

    def situation(self, answers: Answer) -> Situation:
        files = self.files.with_parts(answers)
        options = {key: own for key, own in answers.items() if key not in PARTS}
        options = as_stated(files, options)
        with suppress(Ambiguous):  # that is a topic
            files = with_logs_in_their_parts(files, options)
        options |= rows.implied_ids(Situation(files, options, dict))
        return Situation(files, options, lambda: self._suggested(files, options))

    def open_topic(self, answers: Answer, *, needed_only: bool = False) -> Question | None:
        """The first question that can be asked without reading the records."""
        now = self.situation(answers)
        for topic, is_needed in _TOPICS.items():
            if topic is work.what_the_words_mean and needed_only:
                is_needed = work.has_unknown_words(now)  # noqa: PLW2901
            if (is_needed or not needed_only) and (question := topic(now)):
                return question
        return None

    def next_question(self, answers: Answer, *, needed_only: bool = False) -> Question | None:
        """None once the `answers` give a fleet. The `needed_only` leave out what can be inferred.

        Raises:
            SurvnetError: If the answers are complete, and the records do not bear them out.
        """
        if question := self.open_topic(answers, needed_only=needed_only):
            return question
        try:
            self.reading(answers)
        except Ambiguous as asked:
            return Question.of(asked)
        except Senseless:
            return work.whether_these_are_all(self.situation(answers))
        return None

    def reading(self, answers: Answer) -> Reading:
        """With any further columns that the guesser finds, such as that of the costs."""
        if self._latest is None or self._latest[0] != repr(answers):
            self._latest = repr(answers), self._completed(self.situation(answers))
        return self._latest[1]

    def _guesses(self, files: Inputs, stated: dict[str, Any]) -> list[Guessed]:
        with suppress(SurvnetError):
            return guesses_for(files, stated, self.purpose)
        return []

    def _completed(self, now: Situation) -> Reading:
        stated = now.answers
        senseless: dict[str, Guessed] = {}
        for guess in self._guesses(now.files, stated)[:_MOST_TRIALS]:
            try:
                return tried(guess, stated, self.purpose)
            except Ambiguous:
                raise
            except Senseless as error:
                senseless.setdefault(str(error), guess)
            except SurvnetError:
                continue
        try:
            return Reading.of(Description(now.files, stated, is_open=True))
        except Senseless as error:
            if error.nonsense.points == ("fleet_size",) and work.whether_these_are_all(now):
                raise
            # The answers alone fail that check too, so it does not speak against the guess.
            if blameless := senseless.get(str(error)):
                return tried(blameless, stated, self.purpose, is_open=False)
        return Reading.of(Description(now.files, stated))

    def _suggested(self, files: Inputs, stated: dict[str, Any]) -> dict[str, Any]:
        key = repr((files.named, stated))
        if key not in self._suggestions:
            self._suggestions[key] = self._agreed(files, stated)
        return self._suggestions[key]

    def _sensible(self, guess: Guessed, stated: dict[str, Any]) -> dict[str, Any]:
        """Its options if they make sense; or what the rows rather seem to be; or nothing."""
        try:
            try:
                reading = tried(guess, stated, self.purpose)
            except Ambiguous as asked:
                reading = with_first_choice(asked, guess, stated, self.purpose)
        except Senseless as error:
            if error.nonsense.points == ("fleet_size",):  # or the id is that of the entries
                return {key: own for key, own in guess.options.items() if key != "unit"}
            return error.nonsense.hint
        except SurvnetError:
            return {}
        options = {"layout": _layout_of(reading.fleet)} | guess.options | reading.inferred
        # Nearly any table can be read as lives, so that it can is no reason to suggest it.
        is_idle = options["layout"] == "lives" and not guess.is_sure and "layout" not in stated
        return options | {"layout": None} if is_idle else options

    def _agreed(self, files: Inputs, stated: dict[str, Any]) -> dict[str, Any]:
        """Nothing is suggested where guesses that make sense differ."""
        by_keys: dict[str, list[Guessed]] = {}
        for guess in self._guesses(files, stated):
            by_keys.setdefault(repr([guess.options.get(key) for key in _KEYS]), []).append(guess)
        trials = [
            (alike, self._sensible(alike[0], stated))
            for alike in list(by_keys.values())[:_MOST_TRIALS]
        ]
        sensible = [_as_far_as_words_agree(options, alike) for alike, options in trials if options]
        return {
            key: own
            for first in sensible[:1]
            for key, own in first.items()
            if all(other.get(key) == own for other in sensible)
        }
