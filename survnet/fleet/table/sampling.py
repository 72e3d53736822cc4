"""Weights that stand for units which were not sampled, and so add no evidence."""

from dataclasses import replace

import numpy as np

from survnet.fleet.table.fleet import Fleet


def share_sampled(fleet: Fleet) -> float:
    """The factor under which its weights hold as much evidence as the sample; 1 for counts.

    It is the model's variance of the score over the sandwich's, sum(w m^2) / sum(w^2 m^2), where m
    is a unit's failures less those that its time at risk expects.
    """
    if fleet.columns.weight is None or not (
        fleet.columns.sampling_weights or (fleet.weight % 1).any()
    ):
        return 1.0
    time = fleet.stop - fleet.start
    expected = time * (fleet.weight @ fleet.event or 1) / (fleet.weight @ time)
    squares = np.bincount(fleet.codes, fleet.event - expected) ** 2 + 1e-9
    weight = fleet.weight[fleet.last]
    return float(weight @ squares / (weight**2 @ squares))


def as_sampled(fleet: Fleet) -> Fleet:
    share = share_sampled(fleet)
    return fleet if share == 1 else replace(fleet, weight=fleet.weight * share)
