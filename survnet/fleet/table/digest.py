"""A digest that is equal for fleets which give equal fits.

Checkpoints are signed with it, so it must stay as it was in format 3.
"""

import hashlib
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from survnet.fleet.table.fleet import Fleet
from survnet.options import Columns, LogOptions

# Options that are newer than that, or whose effect is in the rows.
_UNSIGNED = {
    *("conventions", "after_failure", "components", "joined", "count", "exposure", "fleet_size"),
    *("restored_codes", "order_status", "open_codes", "cancelled_codes"),
}


def _conventions(options: Columns | LogOptions) -> dict[str, str] | None:
    texts = {name: usual for name, usual in vars(options.conventions).items() if usual}
    if texts.pop("knows_good_quality", False):
        texts["quality"] = "known"
    if isinstance(options, LogOptions):
        joined = options.joined or ()
        texts |= {"components": "\n".join(options.components)} if options.components else {}
        texts["parts"] = " ".join(part for part in joined if part != "readings")
        texts["readings"] = "yes" if "readings" in joined else "no"
    return texts or None


def _signed(options: Any) -> str:
    """The options as format 3 spelt them."""
    if not isinstance(options, Columns | LogOptions):
        return repr(options)
    values = vars(options) | {"time_unit": options.time_unit or "days"}
    texts = []
    for name in (each.name for each in fields(options)):
        if name not in _UNSIGNED:
            texts.append(f"{name}={_signed(values[name])}")
        if name == "bad_rows":
            texts.append(f"habits={_conventions(options)!r}")
        if name == "ignored_codes":
            texts.append(f"after_failure={options.after_failure!r}")
    return f"{type(options).__name__}({', '.join(texts)})"


def fleet_digest(fleet: Fleet) -> str:
    traits = (fleet.columns, fleet.known_at_start, fleet.pools_categories, *fleet.covariates)
    digest = hashlib.sha256(f"({', '.join(map(_signed, traits))})".encode())
    parts = (fleet.codes, fleet.start, fleet.stop, fleet.event, fleet.weight, fleet.strata)
    for values in (
        *parts,
        fleet.mode,
        fleet.last_ok,
        fleet.oldest_entry,
        fleet.units,
        fleet.groups,
        *fleet.covariates.values(),
    ):
        plain = isinstance(values, np.ndarray) and values.dtype != object
        if values is not None:
            digest.update(
                np.ascontiguousarray(values if plain else pd.util.hash_array(values)).data
            )
    return digest.hexdigest()
