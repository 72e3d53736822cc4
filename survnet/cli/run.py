"""`survnet run`."""

from argparse import Namespace
from pathlib import Path

from survnet.cli import notice, notify
from survnet.cli.printing import print_json
from survnet.experiments.config import load_config
from survnet.experiments.runner import results_record, run_study
from survnet.experiments.schema import StudyConfig
from survnet.output import table_text
from survnet.progress import show_progress


def main(options: Namespace) -> None:
    out = Path(options.out or Path("runs", Path(options.config).stem))
    run_and_print(load_config(options.config, options.set), out, options.format)


def run_and_print(config: StudyConfig, out: Path, form: str) -> None:
    with show_progress():
        result = run_study(config, out)
    if form == "json":
        print_json(results_record(config, result))
    else:
        print(f"Data: {result.source}")
        ranked_last = sorted(result.tables.items(), key=lambda item: item[0] == "actions")
        for key, table in ranked_last:
            if len(table.frame) and (table.shown or key == "actions"):
                print(f"\n{table.title}\n{table_text(table.frame)}")
        print("", *result.findings, sep="\n")
    for message in result.notices:
        notice(message)
    notify(f"Wrote {out}. Open {out / 'report.html'}.")
