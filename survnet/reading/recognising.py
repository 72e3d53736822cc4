"""Completing a description with guesses, where they leave no doubt."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from survnet.errors import Ambiguous, SurvnetError, as_flags
from survnet.notices import Notice, Weight
from survnet.options import COLUMN, OPTIONS
from survnet.reading.checks.nonsense import Senseless
from survnet.reading.guessing import Guessed, guesses
from survnet.reading.reading import Reading
from survnet.reading.route import Description
from survnet.reading.sources import PARTS, Inputs


class Unclear(SurvnetError):
    """No guess can be taken. The message says why, if there is more to say than that."""


@dataclass(frozen=True)
class Purpose:
    """What the reader should know of the command that it serves."""

    terms: dict[str, Any] | None = None
    """Those known of a coming decision, for which very dense readings are averaged."""
    unguessed: Collection[str] = ()
    """Options that must not be guessed. A column that seems to be one gets a doubt."""


def tried(
    guess: Guessed, stated: dict[str, Any], purpose: Purpose, *, is_open: bool = True
) -> Reading:
    withheld = {key: own for key, own in guess.options.items() if key in purpose.unguessed}
    if guess.options.get("unit", stated.get("unit")) and guess.options.get("layout") != "lives":
        withheld.pop("start", None)  # the rows of one unit would overlap without it
    notices = [
        Notice(
            Weight.DOUBT,
            "not guessed",
            f"Column {own!r} may be meant as {key}: {OPTIONS[key].meaning}. If so, add "
            f"{as_flags({key: own})}.",
            key,
        )
        for key, own in withheld.items()
    ]
    guessed = {key: own for key, own in guess.options.items() if key not in withheld}
    if "time" in stated and (name := guessed.get("weight")):
        text = f"Each row is taken as so many units as {name!r} says. If not, add --weight ''."
        notices.append(Notice(Weight.DOUBT, "count guessed", text, name))
    description = Description(guess.files, stated, guessed, is_open, guess.downtime)
    return Reading.of(description, *guess.notices, *notices)


def guesses_for(files: Inputs, stated: dict[str, Any], purpose: Purpose) -> list[Guessed]:
    """A column that is stated to be a covariate plays no other part."""
    named = set(stated.get("covariates") or ())
    return [
        replace(
            guess,
            options={
                key: own
                for key, own in guess.options.items()
                if not (key in ("weight", "start", "cost") and own in named)
            },
        )
        for guess in guesses(files, stated, purpose.terms)
    ]


def with_first_choice(
    asked: Ambiguous, guess: Guessed, stated: dict[str, Any], purpose: Purpose
) -> Reading:
    """To see whether a guess that raises a question would make sense once that is answered."""
    for _ in range(3):
        answer = {
            key: own
            for _, options in asked.choices[:1]
            for key, own in options.items()
            if key not in PARTS
        }
        stated = stated | answer
        try:
            return tried(guess, stated, purpose)
        except Ambiguous as again:
            if not answer:
                raise
            asked = again
    raise asked


def _why_not(error: SurvnetError, guess: Guessed) -> SurvnetError:
    guessed = {key: own for key, own in guess.options.items() if own != ""}
    columns = [key for key in guessed if OPTIONS[key].takes is COLUMN]
    if not columns:
        return error
    return Unclear(
        f"{error}\nThis rests on the guesses {as_flags(guessed)}. To correct one, give it; to turn "
        f"it off, give it empty, as in {as_flags({columns[-1]: ''})}."
    )


def _outcome(guess: Guessed, stated: dict[str, Any], purpose: Purpose) -> Reading | SurvnetError:
    try:
        try:
            return tried(guess, stated, purpose)
        except Ambiguous as asked:
            with_first_choice(asked, guess, stated, purpose)
            return asked
    except SurvnetError as error:
        return error


def _rivals(
    found: list[Guessed], stated: dict[str, Any], purpose: Purpose
) -> list[tuple[Guessed, Reading | Ambiguous]]:
    """Up to two that can be read. One that finds no failure counts only if none finds any."""
    rivals: list[tuple[Guessed, Reading | Ambiguous]] = []
    without_failures: list[tuple[Guessed, Reading | Ambiguous]] = []
    faults = []
    for guess in found:
        outcome = _outcome(guess, stated, purpose)
        if isinstance(outcome, Senseless):  # the others are no likelier for that
            raise Unclear(str(outcome))
        if isinstance(outcome, Reading) and not outcome.fleet.event.any():
            without_failures.append((guess, outcome))
        elif isinstance(outcome, Reading | Ambiguous):
            rivals.append((guess, outcome))
        else:
            faults.append(_why_not(outcome, guess))
        if len(rivals) > 1:
            break
    if not rivals and not without_failures:
        raise faults[0]
    return rivals or without_failures


def recognised(files: Inputs, stated: dict[str, Any], purpose: Purpose) -> Reading:
    """The reading of the one guess that fits the tables and makes sense.

    Raises:
        Ambiguous: If that guess leaves one small point open, such as the order of day and month.
        Unclear: If there is no such guess.
    """
    try:
        found = guesses_for(files, stated, purpose)
    except SurvnetError as error:
        raise Unclear(str(error)) from None
    if not any(guess.is_sure for guess in found):
        raise Unclear("")
    (guess, outcome), *others = _rivals(found, stated, purpose)
    if others or not guess.is_sure:
        raise Unclear("")
    if isinstance(outcome, Ambiguous):
        raise outcome
    return outcome
