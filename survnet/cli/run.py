"""`survnet run`."""

from argparse import Namespace
from pathlib import Path

from survnet.cli import notify
from survnet.cli.printing import print_json
from survnet.experiments.config import load_config
from survnet.experiments.runner import results_record, run_study
from survnet.output import table_text
from survnet.progress import show_progress


def main(options: Namespace) -> None:
    config = load_config(options.config, options.set)
    out = Path(options.out or Path("runs", Path(options.config).stem))
    with show_progress():
        result = run_study(config, out)
    if options.format == "json":
        print_json(results_record(config, result))
    else:
        print(f"Data: {result.source}")
        for table in result.tables.values():
            if table.shown:
                print(f"\n{table.title}\n{table_text(table.frame)}")
        print("", *result.findings, sep="\n")
    for notice in result.notices:
        notify(f"Notice: {notice}")
    notify(f"Wrote {out}")
