"""Questions on what the rows are, whose they are, and when."""

from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from survnet.errors import Ambiguous, SurvnetError, listing
from survnet.reading.checks.of_files import are_two_logs, sheets_left_unread
from survnet.reading.columns import hints
from survnet.reading.columns.content import (
    as_seconds,
    column_of,
    holds_numbers,
    ids_of,
    is_text,
    is_whole,
    labels_of,
)
from survnet.reading.columns.hints import suggests
from survnet.reading.guessing import with_logs_in_their_parts
from survnet.reading.questions.question import Answer, Choice, Question
from survnet.reading.questions.situation import Situation, name_of, samples
from survnet.reading.sources import PARTS
from survnet.tables.cells.columns import Table, as_list
from survnet.tables.cells.date_numbers import form_of, mostly_years
from survnet.tables.cells.dates import SECONDS, holds_dates, looks_like_date, unit_in_name
from survnet.tables.cells.preparing import found_in, holds_months
from survnet.tables.formats.origins import origins

_LAYOUTS = {
    "log": "a failure, a stop, an alarm or a work order: something that happened to an asset",
    "lives": "the whole life of one unit, which has failed or still runs",
    "readings": "a unit at one of many times, with its readings (a log of failures goes in --log)",
    "states": "a machine at one of many times, which is up or down",
    "inspections": "a check of a unit, at which it was found working or failed",
    "counts": "an asset, with its number of failures over some time",
}
_TIMES = {
    "log": "when it happened",
    "lives": "the unit's age or the date when it failed, or was last known to run",
    "inspections": "the date of the check, or the unit's age then",
}


def which_sheets(now: Situation) -> Question | None:
    for name, sheets in sheets_left_unread(now.files, now.frames):

        def reading(sheet: str, name: str = name) -> Answer:
            parts = {part: as_list(getattr(now.files, part) or ()) for part in PARTS}
            return {
                part: [f"{name}#{sheet}" if own == name else own for own in names]
                for part, names in parts.items()
                if name in names
            }

        choices = [Choice("all of them, as one table", reading("*"), key="all")]
        choices += [Choice(sheet, reading(sheet)) for sheet in sheets]
        text = f"{len(sheets)} sheets of {name} have like columns. Which hold the records?"
        return Question(
            text, choices, choices[0].answer, f"'{name}#*' or '{name}#SHEET' in place of {name}"
        )
    return None


def whether_one_log(now: Situation) -> Question | None:
    if now.has("layout") or not are_two_logs(now.frames):
        return None
    both = {"path": None, "log": [now.files.path, *now.files.log]}
    choices = [
        Choice("another part of that log, such as another year", both),
        Choice("readings of the assets", {"layout": "readings"}),
    ]
    return Question(
        f"{name_of(now.main)} has the same columns as the log. What is it?", choices, both
    )


def which_logs_are_planned(now: Situation) -> Question | None:
    try:
        with_logs_in_their_parts(now.files, now.answers)
    except Ambiguous as asked:
        return Question.of(asked)
    return None


def what_a_row_is(now: Situation) -> Question | None:
    if now.layout or now.has("all_failed", "gaps"):
        return None
    choices = [Choice(text, {"layout": layout}, key=layout) for layout, text in _LAYOUTS.items()]
    text = f"What is one row of {name_of(now.main)}?"
    flags = "--layout WHAT. To save a round, add --unit COLUMN and --time COLUMN too"
    return Question(text, choices, now.suggestion_among(choices, "layout"), flags)


def _may_be_ids(values: pd.Series) -> bool:
    return is_text(values) or is_whole(values)


def _matching_ids(now: Situation, name: str, other: pd.DataFrame) -> list[Any]:
    """The `other` table's columns that hold most of these ids, or some under the same name."""
    if not Table(now.main).has(name):
        return [name] if found_in(Table(other), name) else []
    ids = labels_of(column_of(now.main, name))
    shares = {
        own: len(ids & (labels := labels_of(values))) / max(min(len(ids), len(labels)), 1)
        for own, values in (*origins(other).items(), *other.items())
        if _may_be_ids(values)
        and (other is not now.frames.assets or values.dropna().duplicated().mean() < 0.1)
    }
    if Table(other).has(name) and shares.get(Table(other).name(name), 1) > 0:
        return [name]
    return [own for own, share in shares.items() if share > 0.5]


def which_asset(now: Situation) -> Question | None:
    if now.has("unit") or (now.has("log_unit") and now.frames.readings is None):
        return None
    lacking = {
        name: own for name, own in origins(now.main).items() if not Table(now.main).has(name)
    }
    main = now.main.assign(**lacking)

    def answer(name: str) -> Answer:
        parts = [
            Table(main).name(part)
            for part in ([name] if Table(main).has(name) else name.split("+"))
        ]
        blanks = [f"{part}=" for part in parts if main[part].isna().any() and now.layout == "log"]
        return {"unit": name} | (
            {"drop": [*as_list(now.answers.get("drop", ())), *blanks]} if blanks else {}
        )

    none = (
        "all rows are of one machine"
        if now.layout in ("log", "states")
        else "each row is another unit"
    )
    text = f"Which column of {name_of(main)} names the asset?"
    fitting = [name for name in now.spare(main) if _may_be_ids(main[name])]
    if len(now.frames.all) == 1:  # one value for all rows says no more than "none" does
        fitting = [name for name in fitting if main[name].nunique() > 1]
    if lacking:
        text += " The name of each row's file or sheet can serve too."
    if now.layout == "log" and any(main[name].isna().any() for name in fitting):
        text += " Entries that name none are left out, and counted."
    others = [Choice("none", {"unit": ""}, none)]
    joined = "If it takes several, such as a site and a number"
    return now.which_column(
        text, "unit", main, fitting, others=others, joined=joined, answer=answer
    )


def _ids_elsewhere(now: Situation, *names: str) -> Answer:
    """A log looks for `log_unit` first, so its own column of that name must not take the part."""
    is_shadowed = now.log is now.main and any(map(Table(now.main).has, names))
    return {"log_unit": "|".join([now.answers["unit"]] * is_shadowed + list(names))}


def implied_ids(now: Situation) -> Answer:
    """Where just one column of each other table holds the main ids, it needs no question."""
    unit = now.answers.get("unit")
    if not unit or now.has("log_unit"):
        return {}
    found = [_matching_ids(now, unit, other) for other in now.frames.all[1:]]
    names = list(dict.fromkeys(str(own[0]) for own in found if len(own) == 1 and own[0] != unit))
    return _ids_elsewhere(now, *names) if names and all(len(own) == 1 for own in found) else {}


def which_asset_there(now: Situation) -> Question | None:
    unit = now.answers.get("unit")
    for other in now.frames.all[1:] if unit and not now.has("log_unit") else ():
        if len(_matching_ids(now, str(unit), other)) != 1 and now.layout != "lives":
            fitting = [name for name in other.columns if _may_be_ids(other[name])]
            by_row = [Choice("none", {"log_unit": ""}, "its rows are the units 1, 2, 3 and so on")]
            text = f"Which column of {name_of(other)} has the ids that are in {unit!r}?"
            return now.which_column(
                text,
                "log_unit",
                other,
                fitting,
                others=by_row * (now.layout != "log"),
                answer=partial(_ids_elsewhere, now),
            )
    return None


def _may_be_times(values: pd.Series) -> bool:
    is_clock = (
        is_text(values)
        and values.dropna().head(200).astype(str).str.match(r"\d\d?:\d\d").mean() > 0.5
    )
    return (
        holds_dates(values)
        or is_clock
        or holds_months(values)
        or values.dtype.kind == "m"
        or (holds_numbers(values) and values.nunique() > 2)
        or mostly_years(values)
    )


def _time_question(now: Situation, frame: pd.DataFrame, option: str, meaning: str) -> Question:
    fitting = [name for name in now.spare(frame) if _may_be_times(frame[name])]
    fitting.sort(key=lambda name: not (holds_dates(frame[name]) or is_text(frame[name])))

    def refuse() -> Answer:
        raise SurvnetError("Without a time, the rows can only be counts. Type back to say so.")

    text = f"Which column of {name_of(frame)} gives {meaning}?"
    joined = "If it takes several, such as a date and a time of day, or a year, a month and a day"
    question = now.which_column(text, option, frame, fitting, joined=joined)
    typed = question.typed
    assert typed is not None
    return replace(
        question, typed=lambda reply: refuse() if reply.casefold() == "none" else typed(reply)
    )


def which_time(now: Situation) -> Question | None:
    if (
        now.layout == "counts"
        or now.has("time")
        or (now.has("log_time") and now.frames.readings is None)
    ):
        return None
    of_rows = now.layout if now.frames.readings is None or not now.files.joined else "readings"
    return _time_question(
        now, now.main, "time", _TIMES.get(str(of_rows), "the row's date, or the unit's age then")
    )


def which_time_there(now: Situation) -> Question | None:
    """In a log beside the main table, or in a table of lives that has the status."""
    if now.has("log_time") or not now.answers.get("time"):
        return None
    others = [log for log in now.frames.entries if log is not now.main]
    if (
        now.frames.assets is not None
        and now.column(now.main, "event") is None
        and now.answers.get("event")
    ):
        others.append(now.frames.assets)
    for other in others:
        if found_in(Table(other), now.answers["time"]) is None:
            return _time_question(
                now, other, "log_time", _TIMES["lives" if other is now.frames.assets else "log"]
            )
    return None


def which_counts(now: Situation) -> Question | None:
    if now.layout != "counts":
        return None
    main = now.main
    if not now.has("count"):
        fitting = [name for name in now.spare(main) if is_whole(main[name])]
        return now.which_column("Which column has the number of failures?", "count", main, fitting)
    if not now.has("exposure"):
        fitting = [name for name in now.spare(main) if holds_numbers(main[name])]
        text = "Which column has the time or the usage in which those failures came?"
        return now.which_column(text, "exposure", main, fitting)
    return None


def _has_dates(now: Situation) -> bool | None:
    """None for numbers that may be calendar years or ages."""
    time = now.answers.get("time") or now.answers.get("log_time")
    values = now.column(now.main, "time", "log_time")
    if not time or values is None or holds_dates(values):
        return bool(time)
    return (suggests(time, hints.CALENDAR) or None) if mostly_years(values) else False


def since_when(now: Situation) -> Question | None:
    """A table of dates needs it. A log does without, unless its register may have it."""
    if now.has("installed") or _has_dates(now) is False or now.layout == "states":
        return None
    frames = (
        now.frames.all
        if now.layout != "log"
        else [own for own in [now.frames.assets] if own is not None]
    )
    columns = {
        name: frame[name]
        for frame in frames
        for name in now.spare(frame)
        if holds_dates(frame[name]) or mostly_years(frame[name])
    }
    can_do_without = now.layout in ("log", "readings")
    if can_do_without and not columns:
        return None
    choices = [
        Choice(str(name), {"installed": name}, samples(values)) for name, values in columns.items()
    ]
    if not _has_dates(now):
        choices.append(Choice("none", {"installed": ""}, "the times are ages, not calendar years"))
    elif can_do_without or now.layout == "inspections":
        choices.append(
            Choice("none", {"installed": ""}, "the ages are not known when the records begin")
        )

    def typed(reply: str) -> Answer:
        if not looks_like_date(reply):
            raise SurvnetError(f"{listing([reply])} is no choice, and no date such as 2019-03-31.")
        return {"installed": reply}

    text = "Which column says when each asset was new or installed? Its age counts from there."
    how = "If all were installed on one day, type that date."
    suggestion = now.suggestion_among(choices, "installed")
    return Question(text, choices, suggestion, "--installed COLUMN or DATE", how, typed)


def whether_rows_repeat_the_end(now: Situation) -> Question | None:
    """Visits often carry their unit's outcome, with its time, on every row."""
    time, status = now.column(now.main, "time"), now.column(now.main, "event")
    if (
        now.layout != "readings"
        or now.has("start")
        or time is None
        or status is None
        or not now.answers.get("unit")
    ):
        return None
    main = now.main
    ids = ids_of(main, now.answers["unit"]).to_numpy()
    at = as_seconds(time, now.answers)

    def may_be_the_end(values: pd.Series) -> bool:
        if holds_dates(values) != holds_dates(time) or not _may_be_times(values):
            return False
        return (
            values.groupby(ids).nunique().max() == 1
            and (as_seconds(values, now.answers) >= at).mean() > 0.95
        )

    fitting = [name for name in now.spare(main) if may_be_the_end(main[name])]
    if status.groupby(ids).nunique().max() > 1 or not fitting:
        return None
    choices = [
        Choice(str(name), {"start": time.name, "time": name}, samples(main[name]))
        for name in fitting
    ]
    choices.append(Choice("none", {"start": ""}, "each life ends at its last row"))
    return Question(
        "Each unit has one status on all its rows. Which column says when its life ended?", choices
    )


def which_time_unit(now: Situation) -> Question | None:
    option = "exposure" if now.layout == "counts" else "time"
    values = now.column(now.main, option)
    if now.has("time_unit") or values is None or _has_dates(now) or now.answers.get("installed"):
        return None
    if unit_in_name(values.name) or Table(now.main).unit_of_cells(values.name):
        return None
    try:
        form = now.answers.get("date_numbers") or form_of(values.name, values)
    except Ambiguous as asked:
        return Question.of(asked)
    if form not in (None, "none"):
        return None
    choices = [Choice(unit, {"time_unit": unit}) for unit in (*SECONDS, "cycles", "km", "miles")]
    choices.append(Choice("none", {"time_unit": ""}, "it is none of these, or I do not know"))
    return Question(
        f"In what unit is {values.name!r}? It has {samples(values)}.",
        choices,
        flags="--time-unit UNIT",
    )
