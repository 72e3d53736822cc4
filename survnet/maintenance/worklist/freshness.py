"""Whether the readings that a unit's forecast rests on are there, and recent."""

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats
from survnet.features.encoding import State
from survnet.fleet.table.calendar import present
from survnet.fleet.table.fleet import Fleet
from survnet.models.contract.fitted import Fitted
from survnet.tables.cells.columns import match_name

OK = "ok"
_MISSED_READINGS = 2.5
# A covariate that was blank more often than this is not expected in every row.
_OFTEN_BLANK = 0.3


def _blank(fleet: Fleet, name: str) -> Flags:
    return np.asarray(pd.isna(fleet.covariates[match_name(name, list(fleet.covariates))]))


def _blank_shares(fitted: Fitted) -> dict[str, float]:
    known = {number.name: number.blank_share for number in fitted.pipeline.encoding.numbers}
    return {name: known.get(name, 0.0) for name in fitted.covariates}


def blank_state(fitted: Fitted, fleet: Fleet) -> State:
    """Per unit, which readings its last row lacks."""
    return {f"last blank {name}": _blank(fleet, name)[fleet.last] for name in fitted.covariates}


def _times_unread(fleet: Fleet, name: str) -> Floats:
    """Per unit, from its latest value of a covariate, or its entry, up to the fleet's present."""
    read = np.maximum.accumulate(np.where(_blank(fleet, name), 0, np.arange(len(fleet))))
    row = np.maximum(read[fleet.last], fleet.first)
    # Only a log's rows open with their readings; other tables vouch for theirs up to the stop.
    read_at = (fleet.start if fleet.rows_open_with_readings else fleet.stop)[row]
    now = present(fleet)
    if now is None or fleet.born is None:
        return fleet.stop[fleet.last] - read_at
    return np.maximum(now - fleet.born, fleet.stop[fleet.last]) - read_at


def _named(word: str, marks: dict[str, Flags], units: int) -> Array:
    texts = np.full(units, "", object)
    for name, marked in marks.items():
        texts[marked] += f", {name}"
    some = texts != ""
    texts[some] = [f"{word}: {text[2:]}" for text in texts[some]]
    return texts


def reading_flags(fitted: Fitted, state: State, fleet: Fleet | None = None) -> Array:
    """Per unit: "ok", or such as "missing: load" and "stale: vibration".

    `state` has each unit's `age` and its `blank_state`. Only a `fleet` shows what is stale.
    """
    units = len(state["age"])
    shares = _blank_shares(fitted)
    step = fitted.reference.reading_step if fitted.reference else 0.0
    missing = {}
    stale = {}
    for name, share in shares.items():
        blank = state.get(f"last blank {name}", np.zeros(units)) > 0
        never_read = np.isnan(state.get(f"last {name}", np.zeros(units)))
        stale[name] = np.zeros(units, bool)
        if fleet is not None and step:
            patience = _MISSED_READINGS * step / max(1 - share, 0.01)
            stale[name] = (_times_unread(fleet, name) > patience) & ~never_read
        missing[name] = blank & (never_read | (share < _OFTEN_BLANK)) & ~stale[name]
    first = _named("missing", missing, units)
    second = _named("stale", stale, units)
    texts = first + np.where((first != "") & (second != ""), "; ", "").astype(object) + second
    return np.where(texts == "", OK, texts)
