"""What each entry of a maintenance log does to its asset."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from survnet.arrays import Flags
from survnet.errors import SurvnetError, listing, suggestion
from survnet.fleet.columns import Table, as_label, as_list, name_key
from survnet.options import LogOptions

USUAL_CODES = {
    "failure_codes": ("failure", "failed", "fail", "f", "breakdown", "corrective", "cm"),
    "repair_codes": ("repair", "repaired", "minimal repair"),
    "replacement_codes": ("replacement", "replace", "replaced", "preventive", "pm", "overhaul"),
    "removal_codes": ("retired", "decommissioned"),
    "ignored_codes": ("inspection", "inspected", "note"),
}


def _keys(codes: Any) -> list[str]:
    return [name_key(as_label(code)) for code in as_list(codes)]


def _kinds(log: Table, options: LogOptions) -> Any:
    if options.action is None:
        return np.full(len(log.frame), "failure_codes")
    meaning = {code: kind for kind, codes in USUAL_CODES.items() for code in codes}
    given = [(code, kind) for kind in USUAL_CODES for code in _keys(getattr(options, kind))]
    if len(dict(given)) < len(set(given)):
        raise SurvnetError("An action is in two lists of codes. Keep it in one.")
    actions = log.labels(options.action)
    kinds = np.array([(meaning | dict(given)).get(key, "") for key in _keys(actions.categories)])
    log.check(
        options.action,
        (kinds == "")[actions.codes],
        f"cannot tell what {listing(actions.categories[kinds == ''], 20)} means. Map each with "
        f"{', '.join(USUAL_CODES)} (--failure-codes and so on).",
    )
    return kinds[actions.codes]


@dataclass(frozen=True)
class Effects:
    """Per entry."""

    fails: Flags
    """A failure that counts."""
    renews: Flags
    """It restarts the age."""
    planned: Flags
    removes: Flags


def entry_effects(log: Table | None, options: LogOptions) -> Effects:
    if log is None:
        return Effects(*np.zeros((4, 0), bool))
    if options.after_failure not in ("replace", "repair"):
        raise SurvnetError(
            f"after_failure must be 'replace' or 'repair', not {options.after_failure!r}."
        )
    kinds, wanted = _kinds(log, options), _keys(options.failure_mode)
    fails = np.isin(kinds, ["failure_codes", "repair_codes"])
    renews = (kinds == "replacement_codes") | (
        (kinds == "failure_codes") & (options.after_failure == "replace")
    )
    if bool(wanted) != (options.mode is not None):
        raise SurvnetError("Give both mode, the log's column, and failure_mode, the one to keep.")
    if wanted:
        log.check(
            options.mode, fails & log[options.mode].isna(), "the failure has no mode. Fill it in."
        )
        modes = np.array(_keys(log[options.mode].tolist()))
        for key in set(wanted) - set(modes):
            raise SurvnetError(f"The log has no mode {key!r}. {suggestion(key, np.unique(modes))}")
        fails &= np.isin(modes, wanted)
    return Effects(fails, renews, kinds == "replacement_codes", kinds == "removal_codes")
