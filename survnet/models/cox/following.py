"""Following each unit's level of risk through its rows."""

import numpy as np

from survnet.arrays import Floats
from survnet.hazard.movement import Movement, bounded
from survnet.models.contract.fitted import Rows


def follow_movement(movement: Movement, log_risk: Floats, rows: Rows) -> tuple[Floats, Floats]:
    """Each array is (2, rows): at a row's start, and at its stop.

    Args:
        log_risk: Without its fixed part.

    Returns:
        The level as it will be when the present reading runs out, and the time until then.
    """
    fleet = rows.fleet
    memory = rows.memory
    log_risk = bounded(log_risk)
    since_start, since_stop = memory.time_since("since new readings", rows.is_new)
    # A reading that was taken at its row's stop says nothing more of the time after it.
    step = movement.reading_step if fleet.known_at_start else 0.0
    holds_for = np.maximum(step - np.array([since_start * ~rows.is_new, since_stop]), 0)
    of_guides = movement.weights[1 + len(movement.half_lives) :]
    levels = movement.weights[0] * log_risk
    by_input = np.bincount(movement.guides, of_guides, rows.inputs[0].shape[1])
    levels += [inputs @ by_input for inputs in rows.inputs]
    length = fleet.stop - fleet.start
    values = np.array([log_risk[0], np.ones(len(fleet))])
    for index, half_life in enumerate(movement.half_lives):
        rate = np.log(2) / half_life
        added = -np.expm1(-rate * length) * values
        sums = memory.sums(f"risk mean {index}", np.exp(-rate * length), added)
        for side, so_far in enumerate(sums):
            fade = -rate * holds_for[side]
            total, weight = so_far * np.exp(fade) - np.expm1(fade) * values
            mean = np.divide(total, weight, out=log_risk[0].copy(), where=weight > 0)
            levels[side] += movement.weights[index + 1] * mean
    return levels, holds_for
