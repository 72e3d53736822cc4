"""A first config for a user's files, from what their columns appear to be."""

import json
import re
from typing import Any

import numpy as np

from survnet.experiments.advice_section import default_interval
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.maintenance.pricing.costs import costs_from_prices
from survnet.models.suitable import suited_settings
from survnet.notices import doubt, quietly
from survnet.options import OPTIONS
from survnet.reading.understanding import Understood

_MEANINGS = {
    "path": "one row per unit, or per reading",
    "log": "failures and maintenance",
    "planned": "planned renewals",
    "alarms": "alarm codes",
    "assets": "one row per asset",
} | {name: option.meaning for name, option in OPTIONS.items()}

_TERMS = {
    "interval": "between decisions",
    "lead_time": "from a decision to its action",
    "preventive_cost": "of a planned action",
    "corrective_cost": "of a failure",
    "preventive_by": "where that differs",
    "corrective_by": "where that differs",
    "capacity": "jobs per decision",
    "budget": "per decision",
    "currency": "of those costs",
}
_SAME_FOLDS = "split: {folds: 5}                   # the checks share the adviser's fits"


def _line(key: str, value: object, comment: str = "") -> str:
    """JSON is YAML, and keeps any name from meaning something else."""
    text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    return f"{f'{key}: {text}':<34}  # {comment}" if comment else f"{key}: {text}"


def _largest_part(fleet: Fleet) -> Fleet:
    parts = map(fleet.of_component, fleet.component_names)
    return max(parts, key=lambda part: part.n_failures, default=fleet)


def _costs(fleet: Fleet, given: dict[str, Any]) -> dict[str, Any]:
    """From the records' prices, if they have both kinds and the user gave no costs."""
    plain = {"preventive_cost": 1, "corrective_cost": 10}
    priced = costs_from_prices(fleet)
    if not set(plain) <= set(priced) or {*plain, "preventive_by", "corrective_by"} & set(given):
        return plain
    doubt(
        "costs from prices",
        f"The costs are the means of the records' prices: {priced['preventive_cost']:g} for a job "
        f"and {priced['corrective_cost']:g} for a failure. If those leave out the lost production, "
        "set your own, or give --cost-ratio.",
    )
    return priced


def starter_config(known: Understood, terms: dict[str, Any]) -> str:
    """`terms` are any arguments of `Terms`."""
    fleet = known.fleet
    first = known.files.all[0]
    goes_on = fleet.event[:-1] & (np.diff(fleet.codes) == 0) & (np.diff(fleet.stop) > 0)
    repairable = fleet.event.sum() > fleet.n_units and goes_on.any() and not known.covariates
    data = known.files.named | known.options | {"covariates": known.covariates}
    data.pop("time_unit", None)
    lines = [
        f"# Read as {fleet.describe()}.",
        "# The columns' parts are guesses: check them. docs/configs.md has every key.",
        f"study: {'repairable' if repairable else 'comparison'}",
        _line("title", re.split(r"[/\\]", first)[-1]),
        _line("time_unit", known.time_unit, "of every age and interval here"),
        "data:",
        *(_line(f"  {key}", value, _MEANINGS.get(key, "")) for key, value in data.items()),
        *(f"  # {' '.join(notice.text.split())}" for notice in known.left_out.values()),
    ]
    if repairable:
        ratio = terms.get("corrective_cost", 10) / terms.get("preventive_cost", 1)
        prices = (
            np.zeros(0) if fleet.price is None else fleet.price[fleet.event & (fleet.price > 0)]
        )
        repair = float(f"{prices.mean():.3g}") if prices.size else 1
        lines += [
            _line("repair_cost", repair, "the mean of their prices" if prices.size else ""),
            _line("overhaul_cost", float(f"{ratio * repair:.6g}"), f"ASSUMED: {ratio:g} repairs"),
        ]
        return "\n".join(lines) + "\n"
    interval = default_interval(fleet)
    terms = {"interval": interval, "lead_time": 0} | _costs(fleet, terms) | terms
    with quietly():
        models = suited_settings(without_spin_downs(_largest_part(known.screened.pooling())))
    lines += [
        "models:",
        *(_line(f"  {name}", model) for name, model in models.items()),
        *(
            []
            if fleet.component_names or fleet.mode is not None or fleet.groups.max() < 5
            else [_SAME_FOLDS]
        ),
        "replay:                             # set these to your own: the decision rests on them",
        *(_line(f"  {key}", terms[key], text) for key, text in _TERMS.items() if key in terms),
    ]
    return "\n".join(lines) + "\n"
