"""The maintenance that a policy calls for along monitored conditions (Leoni et al. 2022)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from survnet.errors import SurvnetError
from survnet.fleet.table.fleet import Fleet, require_fleet
from survnet.maintenance.rules.adoption import adopt
from survnet.maintenance.rules.policies import Policy
from survnet.maintenance.rules.terms import Terms
from survnet.maintenance.worklist.actions import SERVICE
from survnet.maintenance.worklist.monitor import Monitor
from survnet.models.contract.model import Model


def schedule(
    model: Model, fleet: Fleet, policy: Policy, *, standby: Sequence[bool] | None = None
) -> pd.DataFrame:
    """Follow each unit's rows, and renew it at each failure and whenever `policy` says so.

    The fleet's times are a clock that runs on through renewals. Nothing ages in the rows marked in
    `standby`, or in gaps between rows. Gives each row's `age`, `reliability` and `action`: blank,
    "preventive", "corrective" or "standby". Decisions fall at each row's end, with no lead time.
    """
    require_fleet(fleet)
    idle = np.zeros(len(fleet), bool) if standby is None else np.asarray(standby, bool)
    if idle.shape != (len(fleet),):
        raise SurvnetError(f"standby needs one flag for each of the {len(fleet)} rows.")
    monitor = Monitor(model)
    length = fleet.stop - fleet.start
    adopt(monitor._model, policy, Terms(float(np.median(length[length > 0]))))
    age = np.zeros(len(fleet))
    reliability = np.ones(len(fleet))
    action = np.where(fleet.event, "corrective", np.where(idle, "standby", "")).astype(object)
    for first, last in zip(fleet.first, fleet.last, strict=True):
        unit = fleet.units[fleet.codes[first]]
        now = fleet.start[first]
        survival = 1.0
        for row in range(first, last + 1):
            if not idle[row] and length[row] > 0:
                # The monitor is told ages, since idle time before its first reading is none.
                next_row = replace(
                    fleet.take(np.array([row])),
                    columns=replace(fleet.columns, start="start"),
                    start=np.array([now]),
                    stop=np.array([now + length[row]]),
                    event=np.array([False]),
                )
                now = now + length[row]
                survival = np.exp(-monitor._advance(next_row)[0])
                if not action[row] and monitor._actions(np.array([monitor._slot(unit)])) == SERVICE:
                    action[row] = "preventive"
            age[row] = now
            reliability[row] = survival
            if action[row] in ("preventive", "corrective"):
                monitor._forget(unit)
                now = 0.0
                survival = 1.0
    return pd.DataFrame(
        {
            "unit": fleet.units[fleet.codes],
            "time": fleet.stop,
            "age": age,
            "reliability": reliability,
            "action": action,
        }
    )
