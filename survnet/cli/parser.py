"""The command's arguments."""

import argparse
from typing import Any

from survnet import __version__

COLUMN_OPTIONS = {
    "time": "age at the end of each row",
    "event": "whether the row ends in a failure",
    "unit": "the unit's id (default: each row is a unit)",
    "start": "age at the start of each row (default: where the last one ended)",
    "weight": "how many units the row stands for",
    "strata": "groups that each get their own baseline",
    "last_ok": "for failures found at an inspection, the age last seen working",
}
LIST_OPTIONS = {
    "covariates": "columns to learn from (default: all others; '' for none)",
    "categorical": "covariates that are categories although they hold numbers",
    "failure_codes": "further status values that mean a failure",
    "censored_codes": "further status values that mean none",
}
SWITCHES = {
    "all_failed": "every row is a failure; there is no status column",
    "gaps": "times are those between a unit's rows, not ages",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _comma_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _add_columns(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("columns")
    for name, text in COLUMN_OPTIONS.items():
        group.add_argument(_flag(name), metavar="COLUMN", help=text)
    for name, text in LIST_OPTIONS.items():
        group.add_argument(_flag(name), metavar="A,B", type=_comma_list, help=text)
    for name, text in SWITCHES.items():
        group.add_argument(_flag(name), action="store_true", default=None, help=text)


def column_options(options: argparse.Namespace) -> dict[str, Any]:
    """The options of `Fleet.from_frame` that the user gave."""
    given = {name: getattr(options, name) for name in (*COLUMN_OPTIONS, *LIST_OPTIONS, *SWITCHES)}
    return {name: value for name, value in given.items() if value is not None}


def _add_set(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument(
        "--set", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help=text
    )


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="survnet",
        description="Which assets to service now, at what threshold, and what that saves.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"survnet {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add(name: str, text: str, *formats: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        command.add_argument("--format", choices=["table", *formats], default="table")
        return command

    run = add("run", "Run the study that a YAML config describes.", "json")
    run.add_argument("config", help="a YAML file, or a bundled study such as 'demo'")
    _add_set(run, "override a key, as in data.path=engines.csv")
    run.add_argument("--out", metavar="DIR", help="default: runs/NAME")

    fit = add("fit", "Fit one model to a table, and save it.", "csv", "json")
    fit.add_argument("data")
    fit.add_argument("--model", help="default: weibull-ph, or weibull if there are no covariates")
    _add_set(fit, "a setting of the model, as in hidden=[8,4]")
    fit.add_argument("--out", metavar="FILE", required=True)
    _add_columns(fit)
    policy = fit.add_argument_group(
        "policy", "--interval tunes a policy, and saves it with the model"
    )
    policy.add_argument("--interval", type=float, help="the time between decisions")
    policy.add_argument(
        "--lead-time", type=float, help="from a decision to its action (default: 0)"
    )
    policy.add_argument("--cost-ratio", type=float, help="of a failure to an action (default: 10)")
    policy.add_argument(
        "--policy", help="failure-probability (default), hazard, reliability or age"
    )

    predict = add("predict", "Rank a fleet by its risk of failure.", "csv", "json")
    predict.add_argument("file", help="a saved model")
    predict.add_argument("data", help="a table with the columns that the model was fitted on")
    predict.add_argument(
        "--horizon",
        type=float,
        help="default: the policy's interval plus lead time, or a tenth of the oldest age seen",
    )
    predict.add_argument("--out", metavar="CSV")

    inspect = add("inspect", "Say what a model file or a table holds.", "json")
    inspect.add_argument("path", metavar="FILE_OR_DATA")
    _add_columns(inspect)
    return parser
