"""Each failure mode's chance, for a model that tells modes apart."""

from collections import deque

import numpy as np

from survnet.arrays import Floats
from survnet.hazard.incidence import cumulative_incidence
from survnet.hazard.life import HazardAhead
from survnet.models.contract.fitted import Law

_STEPS = 40
_FINE_STEPS = 1500
_MOST_CELLS = 20_000_000


def chances_within(
    law: Law, whole: HazardAhead, modes: dict[str, HazardAhead], age: Floats, horizon: float
) -> dict[str, Floats]:
    """The columns `probability_MODE` and `likeliest_mode`."""
    steps = int(np.clip(200_000 // len(age), _STEPS, 400))
    grid = horizon * np.linspace(0, 1, steps + 1)[1:, None] ** 2 * np.ones(len(age))
    jumps = law.jump_ages[(law.jump_ages > age.min()) & (law.jump_ages <= age.max() + horizon)]
    jumps = jumps[:: len(jumps) * len(age) // _MOST_CELLS + 1]
    grid = np.sort(np.vstack([grid, np.clip(jumps[:, None] - age, 0, horizon)]), axis=0)
    grid = grid[np.append(True, (np.diff(grid, axis=0) > 0).any(axis=1))]
    whole(grid[-1])  # so that a table ahead is built once
    for hazard in modes.values():
        hazard(grid[-1])
    hazards = ((whole(ahead), np.array([mode(ahead) for mode in modes.values()])) for ahead in grid)
    (last,) = deque(cumulative_incidence(hazards, product_limit=law.is_product_limit), 1)
    chances = {f"probability_{mode}": chance for mode, chance in zip(modes, last, strict=True)}
    return chances | {"likeliest_mode": np.array(list(modes), object)[last.argmax(axis=0)]}


def chances_from_new(law: Law, outlook: Floats, times: Floats, *, hold: bool) -> dict[str, Floats]:
    """The columns `probability_MODE`, at each of the times, for the one unit of `outlook`."""
    fine = times.max() * np.linspace(0, 1, _FINE_STEPS) ** 3
    grid = np.unique(np.concatenate([fine, times, law.jump_ages[law.jump_ages < times.max()]]))
    outlook = outlook.repeat(len(grid), axis=0)
    age = np.zeros(len(grid))
    modes = law.by_mode(outlook, age, hold=hold)
    if not modes:
        return {}
    whole = (law.held if hold else law.ahead)(outlook, age)(grid)
    each = np.array([hazard(grid) for hazard in modes.values()])
    hazards = zip(whole[:, None], each.T[:, :, None], strict=True)
    incidence = np.array(list(cumulative_incidence(hazards, product_limit=law.is_product_limit)))
    at_times = incidence[np.searchsorted(grid, times), :, 0].T
    return {f"probability_{mode}": at_time for mode, at_time in zip(modes, at_times, strict=True)}
