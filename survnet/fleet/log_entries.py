"""What each entry of a maintenance log does to its asset."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from survnet.arrays import Flags
from survnet.errors import SurvnetError, listing, suggestion
from survnet.fleet.columns import Table, as_label, as_list, name_key
from survnet.fleet.dates import DateOrder
from survnet.storage import stored

USUAL_CODES = {
    "failure_codes": ("failure", "failed", "fail", "f", "breakdown", "corrective", "cm"),
    "repair_codes": ("repair", "repaired", "minimal repair"),
    "replacement_codes": ("replacement", "replace", "replaced", "preventive", "pm", "overhaul"),
    "ignored_codes": ("inspection", "inspected", "note"),
}


@stored("log-options")
@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """The options of `Fleet.from_logs`. Times are all dates, or all an asset's own meter.

    Args:
        unit: The asset's id, in every table.
        time: When a reading was taken.
        log_unit: The log's id column, if it has another name.
        log_time: The log's time column, if it has another name.
        action: The log's column that says what was done. Without it, each entry is a failure.
        failure_codes: Further actions that are a failure, followed by `after_failure`.
        repair_codes: Those that are a failure with a minimal repair: the age runs on.
        replacement_codes: Those that are a planned renewal: the age restarts.
        ignored_codes: Those that change nothing.
        after_failure: Whether a failed asset is replaced, or minimally repaired.
        mode: The log's column of failure modes.
        failure_mode: The modes that count. A replacement for any other censors the life.
        installed: A column of the assets, or one time for all.
        removed: A column of the assets, blank while in service.
        observed_from: When the log began, if the assets are older than it.
        observed_until: Default: each asset's last record.
        covariates: Of the readings and the assets. Default: all their other columns.
        categorical: Covariates to take as categories although they hold numbers.
        time_unit: Of the ages that dates become.
        dates: "day-first" or "month-first", where the dates leave that open.
        timezone: Of the times that name none.
    """

    unit: str
    time: str
    log_unit: str | None = None
    log_time: str | None = None
    action: str | None = None
    failure_codes: Sequence[Any] = ()
    repair_codes: Sequence[Any] = ()
    replacement_codes: Sequence[Any] = ()
    ignored_codes: Sequence[Any] = ()
    after_failure: Literal["replace", "repair"] = "replace"
    mode: str | None = None
    failure_mode: Sequence[Any] = ()
    installed: Any = None
    removed: str | None = None
    observed_from: Any = None
    observed_until: Any = None
    covariates: Sequence[str] | None = None
    categorical: Sequence[str] = ()
    time_unit: str = "days"
    dates: DateOrder | None = None
    timezone: str | None = None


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


def entry_effects(log: Table, options: LogOptions) -> tuple[Flags, Flags]:
    """Per entry, whether it is a failure that counts, and whether it restarts the age."""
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
    return fails, renews
