"""A user's files as a fleet. Where one reading of them fits it is taken, and otherwise offered."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from survnet.errors import Ambiguous, SurvnetError, as_flags, listing
from survnet.features.encoding import MOST_CATEGORIES
from survnet.fleet.cells.dates import in_plural
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.time_units import time_unit_of
from survnet.fleet.table.wear_readings import stated_limit
from survnet.notices import Notice, Weight, give, read_as
from survnet.options import COLUMN, OPTIONS
from survnet.reading.fleets import LOG_PARTS, Inputs, Paths, read_files
from survnet.reading.layouts.sheet import MARGIN, Guess
from survnet.reading.layouts.suspicions import LEAK, leaks, report_counts
from survnet.reading.proposals import proposals
from survnet.reading.second_look import read_and_reconsidered
from survnet.runtime.files import PathLike

_MOST_OFFERS = 12
_MOST_QUESTIONS = 3
_LEFT_OUT = {
    LEAK: "as they may give the outcome away",
    "label": "as ids or remarks",
    "constant": "as they do not vary",
}


@dataclass(frozen=True)
class Understood:
    files: Inputs
    options: dict[str, Any]
    """For `read_fleet`, with every covariate still in."""
    fleet: Fleet
    left_out: dict[str, Notice]
    """By covariate, why it is better left out."""

    @property
    def covariates(self) -> list[str]:
        return [name for name in self.fleet.covariates if name not in self.left_out]

    @property
    def screened(self) -> Fleet:
        """Without the covariates that are better left out."""
        kept = {name: self.fleet.covariates[name] for name in self.covariates}
        return replace(self.fleet, covariates=kept)

    def report(self, given: dict[str, Any]) -> None:
        """How the files were read, and what was guessed beyond the `given` options."""
        report_account(self.fleet)
        if guessed := {key: value for key, value in self.options.items() if key not in given}:
            read_as("guesses", f"Guessed: {as_flags(guessed)}")
        for kind, reason in _LEFT_OUT.items():
            if names := [name for name, notice in self.left_out.items() if notice.kind == kind]:
                read_as("columns left out", f"Left out, {reason}: {listing(names, 14)}.", kind)
        give(*(replace(notice, weight=Weight.REMARK) for notice in self.left_out.values()))

    @property
    def time_unit(self) -> str:
        return in_plural(self.options.get("time_unit")) or time_unit_of(self.fleet)


def _unusable(fleet: Fleet) -> dict[str, Notice]:
    found = {}
    for name, values in fleet.covariates.items():
        levels = len(values.categories) if isinstance(values, pd.Categorical) else 0
        if levels > min(MOST_CATEGORIES, max(fleet.n_units / 3, 4)):
            text = f"Column {name!r} has {levels} different texts, like an id or a remark."
            found[name] = Notice(Weight.REMARK, "label", text, name)
        elif pd.Series(values).nunique() < 2:
            found[name] = Notice(Weight.REMARK, "constant", f"Column {name!r} does not vary.", name)
    return found


def report_account(fleet: Fleet) -> None:
    for sentence in fleet.ledger.sentences():
        read_as("account", sentence)


def _absurdity(fleet: Fleet, guessed: dict[str, Any]) -> str | None:
    ages = fleet.stop[fleet.event]
    if (
        "time" in guessed
        and len(np.unique(ages)) >= 6
        and np.std(ages) < 0.02 * np.mean(ages)
        and len(fleet) == fleet.n_units
    ):
        return (
            f"By {guessed['time']!r}, every unit would fail at nearly one age, "
            f"{np.mean(ages):.4g}, so that is no age."
        )
    return None


@dataclass(frozen=True)
class _Reading:
    known: Understood
    notices: list[Notice]
    meaning: tuple[str, ...]
    flags: dict[str, Any]
    """What leads to it with no further question."""
    question: str | None
    """Why it must be offered, even if it is the only one."""


@dataclass(frozen=True)
class _Reader:
    files: Inputs
    terms: dict[str, Any] | None
    parsed: dict[Any, Any] = field(default_factory=dict)

    def _tried(self, files: Inputs, guess: Guess, given: dict[str, Any]) -> _Reading:
        options = given | guess.options
        guessed = {key: own for key, own in options.items() if given.get(key) != own}
        fleet, options, notices = read_and_reconsidered(files, options, self.parsed)
        if why := _absurdity(fleet, guessed):
            raise SurvnetError(f"{why} Name the time with --time, and any start with --installed.")
        if fleet.columns.logs and fleet.columns.logs.window is not None:
            options["window"] = fleet.columns.logs.window  # so that a config repeats the study
        unsaid = ("window", "event") if options.get("all_failed") else ("window",)
        flags = {key: own for key, own in guessed.items() if key not in unsaid}
        question = None if guess.is_sure else "The files leave open what they hold."
        return _Reading(
            Understood(files, options, fleet, {}),
            [*guess.notices, *notices],
            guess.meaning,
            flags,
            question,
        )

    def _answers(
        self, asked: Ambiguous, given: dict[str, Any], flags: dict[str, Any], depth: int
    ) -> list[_Reading]:
        """The readings that each answer leads to. Only those that can be read are offered."""
        found = []
        fault = ""
        for meaning, options in asked.choices if depth < _MOST_QUESTIONS else ():
            parts = {
                part: [*getattr(self.files, part), *options[part]]
                for part in LOG_PARTS
                if part in options
            }
            reader = replace(self, files=Inputs.of(**(self.files.named | parts)))
            plain = {key: own for key, own in options.items() if key not in parts}
            try:
                for own in reader.readings(given | flags | plain, depth + 1):
                    found.append(
                        replace(
                            own,
                            meaning=(meaning, *own.meaning),
                            flags=flags | options | own.flags,
                            question=asked.question,
                        )
                    )
            except SurvnetError as error:
                fault = fault or f"\nAnd after that: {error}"
        if not found:
            raise SurvnetError(asked.question + fault)
        return found

    def readings(self, given: dict[str, Any], depth: int = 0) -> list[_Reading]:
        try:
            found = proposals(self.files, given, self.terms, self.parsed)
        except Ambiguous as asked:
            return self._answers(asked, given, {}, depth)
        best = max(guess.support for _, guess in found)
        found = [own for own in found if own[1].support > best - MARGIN][:_MOST_OFFERS]
        readings = []
        faults = []
        for files, guess in found:
            guessed = {key: own for key, own in guess.options.items() if given.get(key) != own}
            try:
                try:
                    readings.append(self._tried(files, guess, given))
                except Ambiguous as asked:
                    readings += self._answers(
                        asked, given, guessed if len(found) > 1 else {}, depth
                    )
            except SurvnetError as error:
                faults.append(_naming_guesses(error, guessed))
        if not readings:
            raise faults[0]
        return [own for own in readings if own.known.fleet.event.any()] or readings


def _naming_guesses(error: SurvnetError, guesses: dict[str, Any]) -> SurvnetError:
    guesses = {key: own for key, own in guesses.items() if own != ""}
    columns = [key for key in guesses if OPTIONS[key].takes is COLUMN]
    if not columns:
        return error
    return SurvnetError(
        f"{error}\nThis rests on the guesses {as_flags(guesses)}. To correct one, give it; to "
        f"turn it off, give it empty, as in {as_flags({columns[-1]: ''})}."
    )


def _offer(reading: _Reading, others: list[_Reading]) -> tuple[str, dict[str, Any]]:
    shared = set.intersection(*(set(own.meaning) for own in others))
    text = "; ".join(
        dict.fromkeys(clause for clause in reading.meaning if clause not in shared)
    ) or "; ".join(reading.meaning)
    times = {own.known.options.get("time") for own in others if own.meaning == reading.meaning}
    if len(times) > 1:
        text += f", timed by {reading.known.options.get('time')!r}"
    fleet = reading.known.fleet
    assets = fleet.counts()["units"] if fleet.assets is None else fleet.groups.max() + 1
    return (
        f"{text[:1].upper()}{text[1:]} ({fleet.n_failures:,} failures on {assets:,.0f} assets)",
        reading.flags,
    )


def understand(
    files: Inputs, given: dict[str, Any], terms: dict[str, Any] | None = None
) -> Understood:
    """Recognise what is not `given`. For the `terms` of a decision, dense readings are averaged."""
    readings = _Reader(files, terms).readings(given)
    first = readings[0]
    if len(readings) > 1 or first.question:
        question = first.question or "The files can be read in several ways."
        raise Ambiguous(question, [_offer(own, readings) for own in readings[:_MOST_OFFERS]])
    give(*first.notices)
    fleet = first.known.fleet
    report_counts(fleet)
    of_wear = stated_limit(fleet) or ()
    doubtful = {} if "covariates" in given else _unusable(fleet) | leaks(fleet)
    return replace(
        first.known, left_out={name: why for name, why in doubtful.items() if name not in of_wear}
    )


def read_fleet(
    path: PathLike | None = None,
    *,
    log: Paths = None,
    assets: PathLike | None = None,
    planned: Paths = None,
    alarms: Paths = None,
    **options: Any,
) -> Fleet:
    """Read a file into a fleet, with the options of `Fleet.from_frame`.

    With a `log`, `path` holds the readings if there are any, and the options are those of
    `Fleet.from_logs`. "orders.xlsx#Planned" names a sheet, or a file in a zip. `sheet`, `encoding`
    and `decimal` settle what a file leaves open. With no `time`, the layout and the columns are
    recognised as by the commands.

    Returns:
        The fleet. Its `account` says what became of every row.
    """
    files = Inputs.of(path, log, planned, alarms, assets)
    if options.get("time") or options.get("log_time"):
        return read_files(files, options)
    known = understand(files, {key: own for key, own in options.items() if own is not None})
    known.report(options)
    return known.screened
