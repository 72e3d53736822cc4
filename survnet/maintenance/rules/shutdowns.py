"""When the shutdowns of a dated fleet fall."""

from typing import cast

import numpy as np

from survnet.fleet.records import Ending
from survnet.fleet.table.calendar import present
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.terms import Terms


def shutdown_date(fleet: Fleet, terms: Terms) -> float | None:
    """Of one shutdown: by the beat of the logged jobs; or, with none, as the records end."""
    now = present(fleet)
    if terms.shutdown_every is None or fleet.born is None or now is None:
        return None
    dates = (fleet.born + fleet.stop[fleet.last])[fleet.endings == Ending.RENEWAL]
    beat = np.exp(2j * np.pi * dates / terms.shutdown_every)
    if len(beat) < 3 or abs(beat.mean()) < 0.8:
        return now + terms.lead_time
    return float(dates[np.argmax((beat / beat.mean()).real)])


def time_to_shutdown(fleet: Fleet | None, terms: Terms) -> float:
    """Beyond the lead time. A list from just after a shutdown is still the list for it."""
    date = None if fleet is None else shutdown_date(fleet, terms)
    if fleet is None or date is None:
        return 0.0
    slack = min(terms.interval, terms.step / 10)
    wait = (date - cast(float, present(fleet)) - terms.lead_time + slack) % terms.step - slack
    return max(wait, 0.0)
