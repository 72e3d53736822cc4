"""The command's arguments."""

import argparse
from typing import Any, NoReturn

from survnet.errors import SurvnetError, without_passwords
from survnet.options import CODES, OPTIONS, SWITCH
from survnet.version import __version__

_DATA = "the records: a file, several to stack, FILE#SHEET, or DATABASE#TABLE"


def _comma_list(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _codes(text: str) -> list[str]:
    """Nothing at all, or "(blank)" among others, stands for a blank cell."""
    return ["" if code == "(blank)" else code for code in _comma_list(text)] or [""]


def _costs(text: str) -> str | dict[str, float]:
    if "=" not in text:
        return text
    pairs = (pair.rpartition("=") for pair in _comma_list(text))
    try:
        return {name.strip(): float(cost) for name, _, cost in pairs}
    except ValueError:
        raise argparse.ArgumentTypeError("write costs as in seal=4,shaft=20") from None


def _add_data(command: argparse.ArgumentParser, *, for_predict: bool = False) -> None:
    logs = {
        "--log": "failures and maintenance, to join with; FILE#SHEET names a sheet",
        "--planned": "a log in which every entry is a planned renewal",
        "--alarms": "a log of alarm or error codes, to count as covariates",
    }
    for flag, text in logs.items():
        command.add_argument(flag, metavar="FILE", action="append", help=text)
    command.add_argument("--assets", metavar="FILE", help="a table with one row per asset")
    titles = dict.fromkeys(option.group for option in OPTIONS.values())
    groups = {title: command.add_argument_group(title) for title in titles}
    for name, option in OPTIONS.items():
        if for_predict and not option.for_predict:
            continue
        how: dict[str, Any] = {
            "metavar": option.takes.placeholder,
            "type": _comma_list if option.takes.is_list else str,
        }
        if option.takes is CODES:
            how["type"] = _codes
        if option.takes.repeats:
            how["action"] = "append"
        if option.takes is SWITCH:
            how = {"action": "store_true", "default": None}
        groups[option.group].add_argument("--" + name.replace("_", "-"), help=option.meaning, **how)


def data_options(options: argparse.Namespace) -> dict[str, Any]:
    """The options of `read_fleet` that the user gave, without the files."""
    given = {name: vars(options).get(name) for name in OPTIONS}
    return {name: value for name, value in given.items() if value is not None}


def _add_set(command: argparse.ArgumentParser, text: str) -> None:
    command.add_argument(
        "--set", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help=text
    )


def _add_terms(command: argparse.ArgumentParser, text: str) -> Any:
    group = command.add_argument_group("policy", text)
    group.add_argument("--interval", type=float, help="the time between decisions")
    group.add_argument("--lead-time", type=float, help="from a decision to its action (default: 0)")
    group.add_argument("--shutdown-every", type=float, help="planned work is done only this often")
    group.add_argument("--discount-rate", type=float, help="continuous, per year, such as 0.04")
    group.add_argument("--cost-ratio", type=float, help="of a failure to an action (default: 10)")
    for kind, what in (("preventive", "a job"), ("corrective", "a failure")):
        group.add_argument(f"--{kind}-cost", type=float, help=f"of {what}, in your currency")
        group.add_argument(
            f"--{kind}-by",
            type=_costs,
            metavar="COLUMN|NAME=COST,...",
            help=f"the cost of {what}, by asset from a column, or by component or mode",
        )
    group.add_argument("--currency", help="of the costs, such as EUR")
    _add_capacity(group)
    return group


def _add_capacity(group: Any) -> None:
    group.add_argument("--capacity", type=float, help="the most jobs per decision")
    group.add_argument("--budget", type=float, help="the most that they may cost")


def terms_given(options: argparse.Namespace) -> dict[str, Any]:
    """As arguments of `Terms`."""
    costs = ("preventive_cost", "corrective_cost", "preventive_by", "corrective_by")
    names = (
        "interval",
        "lead_time",
        *costs,
        "capacity",
        "budget",
        "shutdown_every",
        "discount_rate",
    )
    given = {name: vars(options).get(name) for name in names}
    job = given["preventive_cost"]
    if (ratio := vars(options).get("cost_ratio")) is not None:
        if given["corrective_cost"] is not None:
            raise SurvnetError("Give --cost-ratio or --corrective-cost, not both.")
        given["corrective_cost"] = ratio * (job or 1)
    elif job is None and given["corrective_cost"] is not None:
        raise SurvnetError("--corrective-cost needs that of a job too. Add --preventive-cost.")
    elif job is not None and given["corrective_cost"] is None:
        given["corrective_cost"] = 10 * job
    return {name: value for name, value in given.items() if value is not None}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """It may quote an argument, and so a password."""
        super().error(without_passwords(message))


class _Command(_Parser):
    """Its files may stand anywhere among its options, although they can be left out."""

    _is_parsing = False

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        if self._is_parsing:  # the mixed way calls the plain one
            return super().parse_known_args(args, namespace)
        self._is_parsing = True
        try:
            return self.parse_known_intermixed_args(args, namespace)
        finally:
            self._is_parsing = False


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="survnet",
        description="Which assets to service now, at what threshold, and what that saves.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"survnet {__version__}")
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", parser_class=_Command
    )

    def add(name: str, text: str, *formats: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        if formats:
            command.add_argument("--format", choices=["table", *formats], default="table")
        command.add_argument(
            "--plugin",
            action="append",
            default=[],
            metavar="MODULE",
            help="a Python file or module of yours that registers models; it is run",
        )
        command.add_argument("--verbose", action="store_true", help="print the remarks too")
        return command

    report = add("report", "From your files to a ranked list and a report, in one step.", "json")
    report.add_argument("--out", metavar="DIR", help="default: runs/NAME")
    _add_set(report, "override a key of the config, as in split.folds=5")
    init = add("init", "Describe your files, by answering questions if need be, in a config.")
    init.add_argument("--out", metavar="FILE", help="default: NAME.yaml")
    for command in (report, init):
        command.add_argument("data", nargs="*", help=_DATA)
        command.add_argument(
            "--ask",
            action="store_true",
            help="ask what the records are, even where that seems clear",
        )
        _add_terms(command, "the decision rests on these").add_argument(
            "--reading-cost", type=float, help="of one reading, to learn how often to read"
        )
        _add_data(command)

    life = add("life", "The Weibull plot, B-lives and their reading in words, as one page.", "json")
    life.add_argument("data", nargs="*", help=_DATA)
    life.add_argument("--out", metavar="FILE", help="default: NAME-life.html")
    life.add_argument("--by", metavar="COLUMN", help="the groups to compare")
    life.add_argument("--shape", type=float, help="a known Weibull shape, for few failures or none")
    _add_data(life)

    run = add("run", "Run the study that a YAML config describes.", "json")
    run.add_argument("config", help="a YAML file, or a bundled study such as 'demo'")
    _add_set(run, "override a key, as in data.path=engines.csv")
    run.add_argument("--out", metavar="DIR", help="default: runs/NAME")

    for command in (report, run):
        command.add_argument("--tables", action="store_true", help="print every table too")

    fit = add("fit", "Fit one model to a table, and save it.", "csv", "json")
    fit.add_argument("data", nargs="*", help=_DATA)
    fit.add_argument(
        "--model",
        help="default: weibull-ph, or weibull without covariates; with --interval, the best",
    )
    _add_set(fit, "a setting of the model, as in hidden=[8,4]")
    fit.add_argument("--out", metavar="FILE", required=True)
    fit.add_argument(
        "--distributed", action="store_true", help="a cox-net on a Parquet folder, under torchrun"
    )
    _add_terms(fit, "--interval saves the advice with the model, as report does").add_argument(
        "--policy",
        help="one kind: failure-probability, expected-cost, hazard, reliability, alarm or age",
    )
    _add_data(fit)

    predict = add("predict", "Rank a fleet by its risk of failure.", "csv", "json")
    predict.add_argument("file", help="a saved model")
    predict.add_argument(
        "data", nargs="*", help="a table with the columns that the model was fitted on"
    )
    predict.add_argument(
        "--horizon",
        type=float,
        help="default: the policy's interval plus lead time, or a tenth of the oldest age seen",
    )
    predict.add_argument("--out", metavar="FILE", help="the list as CSV, or as .xlsx")
    predict.add_argument("--report", metavar="FILE", help="the planner's page, as HTML")
    predict.add_argument("--since", metavar="FILE", help="an earlier list, to say what changed")
    predict.add_argument(
        "--workers", type=int, help="processes for a large file (default: one per core)"
    )
    predict.add_argument("--cluster", metavar="ADDRESS", help="a Dask scheduler, in their place")
    _add_capacity(predict)
    predict.add_argument(
        "--demand",
        type=int,
        metavar="PERIODS",
        help="instead of the list, the failures, jobs, spares and cost of so many horizons",
    )
    _add_data(predict, for_predict=True)

    inspect = add("inspect", "Say what a model file or a table holds.", "json")
    inspect.add_argument("data", nargs="*", metavar="FILE_OR_DATA")
    _add_data(inspect)
    return parser
