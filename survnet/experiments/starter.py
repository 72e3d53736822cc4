"""A first config for a user's files, from what their columns appear to be."""

import json
import re

import numpy as np

from survnet.errors import quietly
from survnet.experiments.replay import default_interval
from survnet.fleet.spin_down import without_spin_downs
from survnet.models.evidence import suited_settings
from survnet.options import OPTIONS
from survnet.reading.understanding import Understood

_MEANINGS = {
    "path": "one row per unit, or per reading",
    "log": "failures and maintenance",
    "planned": "planned renewals",
    "alarms": "alarm codes",
    "assets": "one row per asset",
} | {name: option.meaning for name, option in OPTIONS.items()}


def _line(key: str, value: object, comment: str = "") -> str:
    """JSON is YAML, and keeps any name from meaning something else."""
    text = json.dumps(value, ensure_ascii=not str(value).isprintable())
    return f"{f'{key}: {text}':<34}  # {comment}" if comment else f"{key}: {text}"


def starter_config(known: Understood, terms: dict[str, float]) -> str:
    """`terms` are any of the replay's interval, lead_time and corrective_cost."""
    fleet, first = known.fleet, known.files.all[0]
    goes_on = fleet.event[:-1] & (np.diff(fleet.codes) == 0) & (np.diff(fleet.stop) > 0)
    repairable = fleet.n_failures > fleet.n_units and goes_on.any() and not known.covariates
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
        *(f"  # {' '.join(reason.split())}" for reason in known.left_out.values()),
    ]
    if repairable:
        ratio = terms.get("corrective_cost", 10)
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
    terms = {"interval": interval, "lead_time": 0, "corrective_cost": 10} | terms
    with quietly():
        models = suited_settings(without_spin_downs(known.screened.pooling()))
    lines += [
        "models:",
        *(_line(f"  {name}", own) for name, own in models.items()),
        "replay:                             # set these to your own: the decision rests on them",
        _line("  interval", terms["interval"], "between decisions"),
        _line("  lead_time", terms["lead_time"], "from a decision to its action"),
        _line("  preventive_cost", 1, "of a planned action"),
        _line("  corrective_cost", terms["corrective_cost"], "of a failure"),
    ]
    return "\n".join(lines) + "\n"
