"""Sums that run along each unit's rows, and go on from a saved state."""

import numpy as np

from survnet.arrays import Flags, Floats, scan
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet


class Memory:
    """Decaying sums along each unit's rows, which a failure empties."""

    def __init__(self, fleet: Fleet, before: State, *, empties_at_once: bool = True) -> None:
        """Unless it `empties_at_once`, a failure's own row still has its sums at its stop."""
        self.fleet = fleet
        self.before = before
        self.empties_at_once = empties_at_once
        self.after: State = {}
        self.opens: Flags = fleet.opens_run

    def sums(self, key: str, keep: Floats, added: Floats) -> tuple[Floats, Floats]:
        """The sums at each row's start and at its stop, as (columns, rows)."""
        fleet = self.fleet
        carried = np.nan_to_num(self.before[key]).T if key in self.before else 0.0
        added[:, fleet.first] += keep[fleet.first] * carried
        at_stop = scan(np.where(self.opens, 0.0, keep), added)
        whole = at_stop if self.empties_at_once else at_stop.copy()
        at_stop[:, fleet.event] = 0
        at_start = np.roll(at_stop, 1, axis=1)
        at_start[:, fleet.first] = carried
        self.after[key] = at_stop[:, fleet.last].T
        return at_start, whole

    def changes(self, key: str, values: Floats) -> Floats:
        """(columns, rows): each value less that of the row before; 0 where a life opens."""
        marked = np.vstack([values, np.ones(len(self.fleet))])
        previous = self.sums(key, np.zeros(len(self.fleet)), marked)[0]
        return np.where(previous[-1] > 0, values - previous[:-1], 0)

    def latest(self, key: str, values: Floats, when: Flags) -> Floats:
        """(columns, rows): the values at the latest row marked in `when`, this one included."""
        before = self.sums(key, 1.0 * ~when, values * when)[0]
        return np.where(when, values, before)

    def time_since(self, key: str, when: Flags) -> tuple[Floats, Floats]:
        """Since the start of the latest marked row: at each row's start, before its own mark
        counts, and at its stop."""
        length = self.fleet.stop - self.fleet.start
        at_start, at_stop = self.sums(key, 1.0 * ~when, length[None])
        return at_start[0], at_stop[0]
