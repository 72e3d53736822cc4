"""Work orders that were cancelled, or are not done yet."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import Flags
from survnet.errors import SurvnetError, as_flags
from survnet.notices import doubt, read_as
from survnet.options import LogOptions
from survnet.reading.columns import hints
from survnet.reading.columns.hints import suggests
from survnet.reading.event_log.entries import FAILURE_KINDS, actions
from survnet.tables.cells.codes import kinds_of
from survnet.tables.cells.columns import Table, as_category, holds_any, name_key
from survnet.tables.cells.dates import holds_dates
from survnet.tables.cells.preparing import CANCELLED, found_in

# With the statuses of Maximo and of SAP.
_OPEN = re.compile(
    r"open|pending|new|requested|approved|planned|scheduled|released|assigned|in progress|on hold"
    r"|not started|deferred|postponed"
    r"|(a?waiting|wait) .*|wappr|appr|wsch|wmatl|inprg|sched|crtd( .*)?|rel"
)
_DONE = re.compile(r"done|comp(leted?)?|closed?|finished|(teco|clsd)( .*)?")


def is_usually_done(word: str) -> bool:
    return bool(_DONE.fullmatch(name_key(word)))


def usual_status(word: str) -> str:
    """The list of codes to which it belongs unless told otherwise; a blank if it means done."""
    key = name_key(word).replace("_", " ")
    return (
        "cancelled_codes" if CANCELLED.fullmatch(key) else "open_codes" * bool(_OPEN.fullmatch(key))
    )


def require_order_status(logs: list[Table], options: LogOptions) -> None:
    if options.order_status is None and (options.open_codes or options.cancelled_codes):
        raise SurvnetError(
            "open_codes and cancelled_codes are values of the orders' status. Name that column "
            "with order_status (--order-status)."
        )
    if (
        options.order_status
        and logs
        and not any(found_in(log, options.order_status) for log in logs)
    ):
        logs[0].name(options.order_status)  # refuses it, with the nearest name


def _has_status(log: Table, options: LogOptions, kind: str) -> Flags:
    if (column := found_in(log, options.order_status)) is None:
        return np.zeros(len(log), bool)
    statuses = as_category(log[column])
    words = [*map(name_key, statuses.categories), ""]
    given = {
        own: list(map(name_key, getattr(options, own))) for own in ("cancelled_codes", "open_codes")
    }
    kinds = kinds_of(words, given, {word: usual_status(word) for word in words})
    return (np.array(kinds) == kind)[statuses.codes]


def report_done(log: Table, options: LogOptions) -> None:
    """Any status that is neither listed nor usual means done, so the user must see them."""
    if (column := found_in(log, options.order_status)) is None or holds_dates(log[column]):
        return
    done = pd.Series(as_category(log[column]))[_has_status(log, options, "")].value_counts()
    if done.any():
        counted = ", ".join(f"{word!r} ({count:,})" for word, count in done[done > 0][:12].items())
        text = (
            f"Orders count as done where {column!r} is {counted}. List any of those that are not, "
            "with --open-codes or --cancelled-codes."
        )
        read_as("orders done", text, log.role)


def _signs_of_open_orders(log: Table) -> Iterator[tuple[Any, Flags, str]]:
    """Each column that may tell them, with the rows that it marks and the flags that say so."""
    for name, values in log.frame.items():
        flags = as_flags({"order_status": name})
        if suggests(name, hints.COMPLETION) and holds_dates(values):
            yield name, values.isna().to_numpy(), f"{flags} --open-codes ''"
        elif suggests(name, hints.ORDER_STATUS):
            words = as_category(values).categories
            usual = [word for word in words if usual_status(word) == "open_codes"]
            yield name, holds_any(values, usual), flags


def report_unfinished(log: Table, options: LogOptions) -> None:
    """Where no status is named, a planned job counts as done although it may still be open."""
    if options.order_status or not options.action:
        return
    for name, is_open, flags in _signs_of_open_orders(log):
        if name_key(name) == name_key(options.action) or not is_open.any():
            continue
        is_job = actions(log, options)[0] == "replacement_codes"
        if 0 < (undone := (is_job & is_open).sum()) < is_job.sum():
            doubt(
                "open orders",
                f"{undone:,} planned job(s) count as done, but look open in the column {name!r}. "
                f"If they are still open, add {flags}.",
                name,
            )


def cancelled_orders(log: Table, options: LogOptions) -> Flags:
    return _has_status(log, options, "cancelled_codes")


def open_jobs(log: Table, options: LogOptions) -> Flags:
    """An open order for a breakdown is none of these, since that failure has happened."""
    is_open = _has_status(log, options, "open_codes")
    return is_open & ~np.isin(actions(log, options)[0], FAILURE_KINDS) if is_open.any() else is_open
