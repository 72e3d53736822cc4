"""`survnet run`."""

import sys
import textwrap
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from survnet.cli.printing import print_json
from survnet.cli.screen import notify, say
from survnet.experiments.config import load_config
from survnet.experiments.result import Result
from survnet.experiments.runner import results_record, run_study
from survnet.experiments.schema import StudyConfig
from survnet.maintenance.rules.plan import Summary
from survnet.maintenance.worklist.actions import in_service
from survnet.notices import give
from survnet.output import table_text
from survnet.report.worklist import Worklist
from survnet.runtime.progress import show_progress
from survnet.runtime.workers import one_thread

_ROWS_ON_SCREEN = 8
_LINE = 100
_HEADINGS = {
    "asset": "asset",
    "component": "part",
    "action": "action",
    "count": "units",
    "due_date": "due",
    "failure_probability": "chance",
    "expected_failures": "failures",
    "life_median": "time left (90% range)",
    "limit_date": "at its limit",
    "next_reading": "read within",
    "next_reading_date": "read by",
    "reasons": "reasons",
}


def main(options: Namespace) -> None:
    out = Path(options.out or Path("runs", Path(options.config).stem))
    run_and_print(load_config(options.config, options.set), out, options, [options.config])


def _print_tables(result: Result) -> None:
    say(f"Data: {result.source}")
    ranked_last = sorted(result.tables.items(), key=lambda item: item[0] == "actions")
    for key, table in ranked_last:
        if (
            len(table.frame)
            and (table.shown or key == "actions")
            and key not in ("rivals", "assumptions")
        ):
            say("", table.title, table_text(table.frame))
    say("", *result.findings, *result.history)


def _print_advice(worklist: Worklist, summary: Summary, opening: list[str]) -> None:
    texts = [*opening, *summary.what, worklist.saving_in_words, *summary.books]
    say(*(textwrap.fill(text, _LINE, break_long_words=False) for text in texts))
    running = len(in_service(worklist.rows))
    top = {
        _HEADINGS[column.key]: [text[:44] for text in column.texts[: min(running, _ROWS_ON_SCREEN)]]
        for column in worklist.columns
        if column.key in _HEADINGS
    }
    say("", textwrap.fill(worklist.jobs_in_words, _LINE, break_on_hyphens=False))
    if running:
        say(table_text(pd.DataFrame(top)))


def _has_bad_actors(result: Result) -> bool:
    return bool(result.tables["history"].frame["bad_actor"].any())


def _is_described_only(result: Result) -> bool:
    """Whether the records are of a kind from which no rule can be priced."""
    fleet = result.fleet
    return fleet is not None and bool(fleet.why_no_ages or fleet.columns.layout == "inspections")


def run_and_print(
    config: StudyConfig, out: Path, options: Namespace, inputs: Sequence[str] = ()
) -> None:
    # The work is many small steps, which threads only slow down. Processes share it out.
    with show_progress(), one_thread():
        result = run_study(config, out, inputs, options.screen.notices, may_fork=True)
    give(*result.notices)
    doubts: Sequence[str] = ()
    for usual, name in result.written.items():
        if name != usual:
            notify(f"{out / usual} is your own file or is in use, so the run's is {name}.")
    if options.format == "json":
        print_json(results_record(config, result))
    elif (
        (worklist := result.worklist)
        and worklist.summary
        and not (options.tables or config.show_comparison)
    ):
        opening = [f"Data: {result.source}", result.read_back] if options.command == "run" else []
        _print_advice(worklist, worklist.summary, opening)
        if result.reading_interval:
            say("", textwrap.fill(result.reading_interval, _LINE))
        if result.history and (_has_bad_actors(result) or not worklist.has_jobs_to_plan):
            say("", *(textwrap.fill(text, _LINE) for text in result.history))
        doubts = worklist.summary.doubts
    elif _is_described_only(result) and not options.tables:
        opening = [f"Data: {result.source}", result.read_back] if options.command == "run" else []
        texts = [*opening, *result.findings, *result.history, *result.life]
        say(*(textwrap.fill(text, _LINE) for text in texts))
    else:
        _print_tables(result)
    sys.stdout.flush()
    options.screen.show_notices(doubts, with_page=True)
    notify(f"Wrote {out}. Open {out / result.written['report.html']}.")
