"""A first config for a user's files, from what their columns appear to be."""

import json
import textwrap
from typing import Any

from survnet.errors import printable, without_passwords_within
from survnet.experiments.advice_section import default_interval
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import Lives
from survnet.maintenance.pricing.costs import costs_from_prices
from survnet.notices import doubt
from survnet.options import OPTIONS
from survnet.reading.read_back import read_back
from survnet.reading.reading import Reading
from survnet.reading.sources import PARTS
from survnet.tables.cells.columns import as_list
from survnet.tables.formats.databases import PASSWORD_VARIABLE
from survnet.tables.formats.locations import is_url

_MEANINGS = {
    "path": "the main table",
    "log": "failures and maintenance",
    "planned": "planned renewals",
    "alarms": "alarm codes",
    "assets": "one row per asset",
} | {name: option.meaning for name, option in OPTIONS.items()}

_TERMS = {
    "interval": "between decisions",
    "lead_time": "from a decision to its action",
    "shutdown_every": "planned work is done only this often",
    "discount_rate": "continuous, per year",
    "preventive_cost": "of a planned action",
    "corrective_cost": "of a failure",
    "preventive_by": "where that differs",
    "corrective_by": "where that differs",
    "capacity": "jobs per decision",
    "budget": "per decision",
    "currency": "of those costs",
    "reading_cost": "of one reading",
}


_KEYS = {
    "time_unit": "of every age and interval here",
    "data": "the files, and how to read them",
    "split": "the checks share the adviser's fits",
    "replay": "set these to your own: the decision rests on them",
}


def _line(key: str, value: object, comment: str = "") -> str:
    """JSON is YAML, and keeps any name from meaning something else."""
    if key.strip() in PARTS:
        value = without_passwords_within(value)
    text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    return f"{f'{key}: {text}':<34}  # {comment}" if comment else f"{key}: {text}"


def with_default_terms(fleet: Fleet, given: dict[str, Any]) -> dict[str, Any]:
    """Costs that are not `given` come from the records' prices, if those have both kinds."""
    costs: dict[str, Any] = {"preventive_cost": 1, "corrective_cost": 10}
    priced = costs_from_prices(fleet)
    is_open = not {*costs, "preventive_by", "corrective_by"} & set(given)
    if is_open and Lives(fleet).renewing < 0.5 and "preventive_cost" not in priced:
        repair = priced.get("corrective_cost", 1)
        costs = {"preventive_cost": 10 * repair, "corrective_cost": repair}
        doubt(
            "costs assumed",
            "An overhaul is assumed to cost ten failures with their repairs. Give your own costs "
            "with --preventive-cost and --corrective-cost.",
        )
    elif is_open and set(costs) <= set(priced):
        costs = priced
        doubt(
            "costs from prices",
            f"The costs are the means of the records' prices: {priced['preventive_cost']:g} for a "
            f"job and {priced['corrective_cost']:g} for a failure. If those leave out the lost "
            "production, set your own, or give --cost-ratio.",
        )
    return {"interval": default_interval(fleet), "lead_time": 0} | costs | given


def starter_config(
    known: Reading, terms: dict[str, Any], study: str = "comparison"
) -> dict[str, Any]:
    """`terms` are any arguments of `Terms`, and the currency."""
    fleet = known.fleet
    if fleet.n_units == 1 and fleet.has_repairs:  # the adviser has no other to hold out
        study = "repairable"
    data = known.files.named | known.options | {"covariates": known.covariates}
    unit = data.pop("time_unit", None)
    config = {
        "study": study,
        **({"time_unit": known.time_unit} if unit or fleet.born is not None else {}),
        "data": data,
    }
    if study == "repairable":
        costs = with_default_terms(fleet, terms)
        return config | {
            "repair_cost": costs["corrective_cost"],
            "overhaul_cost": costs["preventive_cost"],
        }
    if not fleet.component_names and fleet.mode is None and fleet.groups.max() >= 5:
        config["split"] = {"folds": 5}
    return config | {"replay": with_default_terms(fleet, terms)}


def config_text(known: Reading, config: dict[str, Any]) -> str:
    """As YAML, with a comment on each key."""
    lines = [
        *(f"# {line}" for line in textwrap.wrap(printable(read_back(known.fleet)), 98)),
        "# Check the keys that are marked as inferred. docs/configs.md has every key.",
    ]
    for key, value in config.items():
        if not isinstance(value, dict):
            lines.append(
                f"study: {value}" if key == "study" else _line(key, value, _KEYS.get(key, ""))
            )
            continue
        lines.append(f"{f'{key}:':<34}  # {_KEYS[key]}")
        for name, own in value.items():
            basis = "inferred: " if key == "data" and name in known.inferred else ""
            lines.append(_line(f"  {name}", own, basis + (_MEANINGS | _TERMS).get(name, "")))
        if key == "data":
            lines += [f"  # {' '.join(notice.text.split())}" for notice in known.left_out.values()]
    if "replay" in config:
        lines += [
            "# The models suit the data. To name your own:",
            "# models: {weibull: {}, cox-net: {}}",
        ]
    if any(is_url(one) for name in known.files.all for one in as_list(name)):
        lines.append(f"# A database's password is not kept. Put it in {PASSWORD_VARIABLE}.")
    return "\n".join(lines) + "\n"
