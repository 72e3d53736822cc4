"""`survnet inspect`."""

import textwrap
from argparse import Namespace
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import pandas as pd

from survnet import storage
from survnet.cli.data import inputs_of, reading_of
from survnet.cli.parser import data_options
from survnet.cli.printing import print_json
from survnet.cli.screen import notify, say
from survnet.errors import Ambiguous, SurvnetError
from survnet.fleet.table.timeline import timeline_of, timeline_text
from survnet.maintenance.rules.adoption import plan_of
from survnet.maintenance.rules.in_words import plan_in_words
from survnet.maintenance.rules.saved import load
from survnet.notices import Weight, doubt, give, quietly
from survnet.options import OPTIONS
from survnet.output import cell_text, plain, table_text
from survnet.reading.columns.content import is_text
from survnet.reading.columns.phrases import common_phrases
from survnet.reading.leaks import leaks
from survnet.reading.questions.showing import OpenQuestion
from survnet.reading.read_back import read_back
from survnet.reading.recognising import Purpose
from survnet.reading.sources import Inputs
from survnet.tables.cells.dates import holds_dates
from survnet.tables.formats.tables import with_rows


def _model(path: str) -> tuple[dict[str, Any], pd.DataFrame]:
    model = load(path)
    fitted = model.fitted_
    described = fitted.columns.described
    columns = vars(described) | {"time_unit": described.time_unit or "days"}
    facts = {
        "model": model.kind,
        "settings": model.stored_settings(),
        "columns": {part: name for part, name in columns.items() if name and part in OPTIONS},
        "covariates": fitted.covariates,
        "trained on": fitted.counts,
        **{key: value for key, value in fitted.statistics.items() if isinstance(value, float)},
    }
    if plan := plan_of(model):
        facts |= {"policy": str(plan.rule), "terms": asdict(plan.terms)}
        facts["plan"] = plan_in_words(plan, fitted.time_unit)
    return facts, model.summary()


def _kind(values: pd.Series) -> str:
    return "date" if holds_dates(values) else "number" if values.dtype.kind in "biuf" else "text"


def _phrases(files: Inputs, given: dict[str, Any]) -> dict[str, dict[str, int]]:
    """By column of free text, its commonest words and phrases, from which codes can be chosen."""
    found = {}
    for name in files.log or [files.all[0]]:
        with suppress(SurvnetError), quietly():
            frame = files.tables.look(name, given, head=True)
            for column, values in frame.items():
                if (
                    is_text(values)
                    and values.nunique() > 6
                    and values.astype(str).str.contains(r"[^\W\d] +[^\W\d]").mean() > 0.5
                ):
                    found[str(column)] = common_phrases(values, 24).to_dict()
    return found


def _data(options: Namespace) -> tuple[dict[str, Any], pd.DataFrame]:
    given = data_options(options)
    files = inputs_of(options)
    first = options.data[0] if len(options.data) == 1 else files.all[0]
    frame = with_rows(files.tables.look(first, given, head=files.joined), first)
    table = pd.DataFrame(
        {
            "type": {name: _kind(values) for name, values in frame.items()},
            "blanks": frame.isna().sum(),
            "distinct": frame.nunique(),
        }
    ).rename_axis("column")
    try:
        known = reading_of(options, files, Purpose())
    except SurvnetError as error:
        if "time" in given and not isinstance(error, Ambiguous | OpenQuestion):
            raise
        doubt("no fleet", f"This is a table, but not yet a fleet. {error}")
        return {"rows": len(frame), "phrases": _phrases(files, given)}, table
    notify(read_back(known.fleet))
    give(*known.notices)
    doubts = known.left_out | leaks(known.fleet)
    give(*(replace(notice, weight=Weight.DOUBT) for notice in doubts.values()))
    facts = {**known.fleet.counts(), "understood": known.options, "covariates": known.covariates}
    facts |= {"phrases": _phrases(files, given), "assumptions": known.fleet.assumptions}
    facts |= (
        {} if known.fleet.columns.layout == "counts" else {"timeline": timeline_of(known.fleet)}
    )
    return facts | {"doubtful": list(doubts), "account": known.fleet.account}, table


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_text(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    return "none" if value is None else cell_text(value)


def main(options: Namespace) -> None:
    if options.data and storage.is_stored(options.data[0]):
        facts, table = _model(options.data[0])
    else:
        facts, table = _data(options)
    if options.format == "json":
        print_json({**facts, "summary": table})
        return
    account, assumptions, timeline, phrases = (
        facts.pop(key, None) for key in ("account", "assumptions", "timeline", "phrases")
    )
    for key, value in plain(facts).items():
        say(f"{key}: {_text(value) or 'none'}")
    if account is not None:
        print(f"\n{table_text(account)}\n\n{table_text(assumptions)}")
    print(f"\n{table_text(table)}")
    for column, counts in (phrases or {}).items():
        listed = ", ".join(f"{phrase} ({count:,})" for phrase, count in counts.items())
        say("", textwrap.fill(f"The commonest words in {column!r}: {listed}", 100))
    if timeline is not None:
        say("", timeline_text(timeline))
