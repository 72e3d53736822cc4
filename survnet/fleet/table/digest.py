"""A digest that is equal for fleets which give equal fits."""

import hashlib

import numpy as np
import pandas as pd

from survnet.fleet.table.fleet import Fleet


def fleet_digest(fleet: Fleet) -> str:
    traits = (fleet.columns, fleet.known_at_start, fleet.pools_categories, *fleet.covariates)
    digest = hashlib.sha256(repr(traits).encode())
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
