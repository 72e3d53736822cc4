"""The dynamic Bayesian network of an inspected process variable (BahooToroody's thesis, ch. 5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
import pandas as pd
from annotated_types import Ge

from survnet.arrays import Floats
from survnet.errors import SurvnetError
from survnet.monitoring.limits import checked_limits
from survnet.settings import Count, Finite, NonNegative, Positive, Probability, check_settings

# A state from 1 up, 0 for an inspection that detected nothing, or None for no inspection.
Inspection = int | None
MOST_JOINT_STATES = 3000
_POINTS_PER_STATE = 9


def _normal_levels(count: int, mean: float, sd: float) -> tuple[Floats, Floats]:
    """A few values and their chances, with a normal's moments."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(count if sd else 1)
    return mean + sd * nodes, weights / weights.sum()


@dataclass(frozen=True, kw_only=True)
class InspectionNetwork:
    """A variable in `states` equal steps from `low` to `high`; the end states take all beyond.

    Each period adds a perturbation: the unit's own lasting drift, the season's change, and fresh
    noise. The hidden state is the variable's step, the drift and the sensor's bias. Arrays are over
    those, flattened.

    Args:
        low: The bottom of state 1.
        high: The top of the last state.
        initial_shape: With `initial_scale`, the Weibull of the variable before the first period.
        initial_scale: See `initial_shape`.
        set_point: Where the variable should be.
        lower: The limit below which it has failed, if any.
        upper: The limit above which it has failed, if any.
        states: Of the variable.
        drift: The mean drift per period.
        drift_sd: How far units' drifts differ.
        drift_levels: States of the drift.
        noise_sd: Of each period's fresh perturbation.
        season: What the season adds to the variable in periods 1, 2 and so on. It then repeats.
        detection: The largest probability of detection, Eq. 5.8's P0.
        detectable: Its lambda: the deviation from the set point that is detected 63% as often.
        sensor_bias_sd: Of the sensor's lasting error, which has three states.
        sensor_noise_sd: Of a single reading.
    """

    low: Finite
    high: Finite
    initial_shape: Positive
    initial_scale: Positive
    set_point: Finite
    lower: Finite | None = None
    upper: Finite | None = None
    states: Annotated[int, Ge(2)] = 10
    drift: Finite = 0.0
    drift_sd: NonNegative = 0.0
    drift_levels: Count = 5
    noise_sd: NonNegative = 0.0
    season: tuple[Finite, ...] = ()
    detection: Probability = 1.0
    detectable: NonNegative = 0.0
    sensor_bias_sd: NonNegative = 0.0
    sensor_noise_sd: NonNegative = 0.0

    def __post_init__(self) -> None:
        check_settings(self)
        lower, upper = checked_limits(self.lower, self.upper)
        if not max(self.low, lower) < self.set_point < min(self.high, upper):
            raise SurvnetError("set_point must lie between low and high, and within the limits.")
        if any(np.isfinite(one) and not self.low < one < self.high for one in (lower, upper)):
            raise SurvnetError("A limit lies outside the states. Widen low and high beyond it.")
        if self.size > MOST_JOINT_STATES or self.drift_levels > 100:
            raise SurvnetError(
                f"The network has {self.size:,} joint states, and takes {MOST_JOINT_STATES:,} with "
                "100 drift levels at most. Lower states or drift_levels."
            )

    @property
    def shape(self) -> tuple[int, int, int]:
        return (
            self.states,
            self.drift_levels if self.drift_sd else 1,
            3 if self.sensor_bias_sd else 1,
        )

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1] * self.shape[2]

    @cached_property
    def edges(self) -> Floats:
        return np.linspace(self.low, self.high, self.states + 1)

    @cached_property
    def points(self) -> Floats:
        """(states, any): values spread evenly through each state."""
        shares = (np.arange(_POINTS_PER_STATE) + 0.5) / _POINTS_PER_STATE
        return self.edges[:-1, None] + np.diff(self.edges)[:, None] * shares

    def binned(self, values: Floats, sd: float) -> Floats:
        """(..., any) values with normal noise, as the mean chance of each state (..., states)."""
        from scipy.special import ndtr

        gaps = np.concatenate([[-np.inf], self.edges[1:-1], [np.inf]]) - values[..., None]
        z = gaps / max(sd, 1e-12 * (self.high - self.low))
        # From the nearer tail, so that a far state keeps its small chance.
        return np.where(z[..., 1:] > 0, -np.diff(ndtr(-z)), np.diff(ndtr(z))).mean(axis=-2)

    def over_joint(self, per_state: Floats) -> Floats:
        return np.repeat(per_state, self.size // self.states, axis=0)

    @cached_property
    def drifts(self) -> tuple[Floats, Floats]:
        return _normal_levels(self.drift_levels, self.drift, self.drift_sd)

    @cached_property
    def biases(self) -> tuple[Floats, Floats]:
        return _normal_levels(3, 0, self.sensor_bias_sd)

    @cached_property
    def initial(self) -> Floats:
        with np.errstate(over="ignore"):
            power = (np.maximum(self.edges[1:-1], 0) / self.initial_scale) ** self.initial_shape
        variable = -np.diff([1, *np.exp(-power), 0])
        return np.einsum("k,d,b->kdb", variable, self.drifts[1], self.biases[1]).ravel()

    @cached_property
    def transitions(self) -> list[Floats]:
        """For each period of the season: (from, to)."""
        same_drift = np.eye(self.shape[1])
        same_bias = np.eye(self.shape[2])
        tables = []
        for change in self.season or (0.0,):
            reached = self.points[:, None] + self.drifts[0][:, None] + change
            moves = self.binned(reached, self.noise_sd)
            joint = np.einsum("kdl,de,bc->kdblec", moves, same_drift, same_bias)
            tables.append(joint.reshape(self.size, -1))
        return tables

    def transition(self, period: int) -> Floats:
        """(from, to), up to the inspection of this period, counted from 1."""
        return self.transitions[(period - 1) % len(self.transitions)]

    @cached_property
    def deviation(self) -> Floats:
        """Per state, its mean distance from the set point."""
        return np.abs(self.points - self.set_point).mean(axis=1)

    @cached_property
    def observation(self) -> Floats:
        """(joint state, result of an inspection)."""
        missed = np.exp(-self.deviation / self.detectable) if self.detectable else 0
        detected = self.over_joint(self.detection * (np.ones(self.states) - missed))[:, None]
        read = self.binned(self.points[:, None] + self.biases[0][:, None], self.sensor_noise_sd)
        read = np.repeat(read[:, None], self.shape[1], axis=1).reshape(self.size, -1)
        return np.hstack([1 - detected, detected * read])

    @cached_property
    def failure(self) -> Floats:
        """Per joint state, the share of its step that lies beyond a limit."""
        safe = np.diff(np.clip(self.edges, *checked_limits(self.lower, self.upper)))
        return self.over_joint(np.clip(1 - safe / np.diff(self.edges), 0, 1))

    def inspected(self, belief: Floats, inspection: Inspection) -> Floats:
        if inspection is None:
            return belief
        if not isinstance(inspection, int | np.integer) or not 0 <= inspection <= self.states:
            raise SurvnetError(
                f"An inspection is a state from 1 to {self.states}, 0 for nothing detected, or "
                f"None for no inspection; not {inspection!r}."
            )
        joint = belief * self.observation[:, inspection]
        if not joint.sum() > 0:
            raise SurvnetError(
                f"The inspection result {inspection} is impossible in this network. Check it, or "
                "allow more noise or missed detections."
            )
        return joint / joint.sum()

    def filter(self, inspections: Sequence[Inspection]) -> pd.DataFrame:
        """Per period, with no maintenance: the chance of being beyond a limit, `predicted` before
        its inspection and `filtered` after it. End with None to look further ahead.
        """
        belief = self.initial
        rows = []
        for period, inspection in enumerate(inspections, 1):
            before = belief @ self.transition(period)
            belief = self.inspected(before, inspection)
            mean = belief @ self.over_joint(self.points.mean(axis=1))
            rows.append((before @ self.failure, belief @ self.failure, mean))
        index = pd.RangeIndex(1, len(rows) + 1, name="period")
        return pd.DataFrame(rows, index, ["predicted", "filtered", "mean"])
