"""The error and the warning that input can cause."""

import difflib
import os
import re
import shlex
from collections.abc import Iterable, Sequence
from typing import Any

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")

# A password may hold any sign, so it runs up to the last @ before the host. The user's name may
# hold an @ too, and so may the options or the query after a port. A URL that was taken for a path
# has lost a slash.
_PORT = r"\d+(?:/[^@\s?#]*)?(?:\?\w+=|#\s*(?i:select|with)\b)"
URL_PASSWORD = re.compile(rf"(://?[^:/\s\[]*):(?!{_PORT})(\S*|[^#@\n]*)(?=@[^@#\s]*(?:[#\s]|$))")
_PASSWORD_AS_OPTION = re.compile(
    r"(?i)((?:[?&;]|%3B|odbc_connect=)[ +]?\w*(?:password|passwd|pwd)(?:=|%3D))"
    r"(?:\{[^}]*\}|(?:(?!%3B)[^&;#\s])*)"
)


class SurvnetError(ValueError):
    """Input that survnet cannot use. The message names the cause and the mend."""

    def __init__(self, message: object = "") -> None:
        super().__init__(without_passwords(str(message)))


class Ambiguous(SurvnetError):
    """Input that can be read in several ways. Each choice is its meaning, and options for it."""

    def __init__(self, question: str, choices: Sequence[tuple[str, dict[str, Any]]]) -> None:
        self.question = question
        self.choices = choices
        lines = [f"  {meaning}: {as_flags(options)}" for meaning, options in choices]
        super().__init__("\n".join([question, *lines]))

    def __reduce__(self) -> tuple[Any, ...]:
        return Ambiguous, (self.question, self.choices)


def without_passwords(text: str) -> str:
    """With any database URL in it as it may be shown or stored."""
    return _PASSWORD_AS_OPTION.sub(r"\1", URL_PASSWORD.sub(r"\1", text))


def without_passwords_within(value: Any) -> Any:
    """A config, or a part of one, with no database password in any of its texts."""
    if isinstance(value, dict):
        return {key: without_passwords_within(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(without_passwords_within, value))
    return without_passwords(value) if isinstance(value, str) else value


def as_typed(words: Sequence[str]) -> str:
    """Quoted for this system's shell. To cmd.exe a single quote is a plain character."""
    if os.name != "nt":
        return shlex.join(words)
    escaped = (re.sub(r'(\\*)("|$)', lambda end: end[1] * 2 + end[2] * 2, word) for word in words)
    return " ".join(
        word if re.fullmatch(r"[\w.:\\/=+-]+", word) else f'"{quoted}"'
        for word, quoted in zip(words, escaped, strict=True)
    )


def as_flags(options: dict[str, Any]) -> str:
    """Options as they are typed on the command."""
    return as_typed(as_arguments(options))


def _as_code(code: object) -> str:
    """The command separates codes by commas, so one within a code becomes "any text"."""
    return str(code).replace(",", "*") or "(blank)"


def as_arguments(options: dict[str, Any]) -> list[str]:
    words: list[str] = []
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "path":  # the main table has no flag
            words += [value] if isinstance(value, str) else value or []
        elif value is True:
            words.append(flag)
        elif isinstance(value, list | tuple) and name.endswith(("codes", "quality", "covariates")):
            words += [flag, ",".join(_as_code(code) for code in value)]
        else:
            for each in value if isinstance(value, list | tuple) else [value]:
                words += [f"{flag}={each}"] if str(each).startswith("-") else [flag, str(each)]
    return words


class SurvnetWarning(UserWarning):
    """A result that stands, with a caveat worth reading."""


def printable(text: str) -> str:
    """Without passwords, and with control characters spelt out, which could steer a terminal."""
    return _CONTROLS.sub(lambda match: repr(match[0])[1:-1], without_passwords(text))


def listing(values: Iterable[object], most: int = 8) -> str:
    """Quote the first few values for a message."""
    texts = [repr(str(value)[:60]) for value in values]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def suggestion(wanted: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = [str(name) for name in known]
    near = difflib.get_close_matches(str(wanted), names, n=1)
    if near:
        return f"Did you mean {near[0]!r}?"
    return f"Choose from {listing(names, 30)}." if names else "There are none."
