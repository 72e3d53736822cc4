"""Wear as a Wiener process with a pace for each unit (Lu and Meeker 1993; Si et al. 2011).

    level(t) = start + pace x clock(t) + diffusion x W(clock(t))

A reading is the level with the gauge's noise. Starts are normal and paces log-normal. A path bends
through its clock, or through a Box-Cox transform of the reading. Arrays have a first axis of
variants, which are sets of parameters.
"""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.storage import stored

FAMILIES = ("straight", "power of age", "exponential in age", "power of the reading")
STRAIGHT, POWER, EXPONENTIAL, OF_READING = range(4)
# A point holds these, and then the covariates' coefficients. The pace and the deviations are logs.
START, PACE, START_SPREAD, PACE_SPREAD, DIFFUSION, NOISE, BEND, NOISE_POWER, BY_LIMIT = range(9)
COEFFICIENTS = 9
# What the readings have shown. Given its pace, a unit's level is LEVEL + GAIN x pace, with the
# VARIANCE. They alone put the pace at SEEN_PACE, with that PRECISION.
LEVEL, GAIN, VARIANCE, SEEN_PACE, PRECISION = range(5)
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


@stored("wear-scale")
@dataclass(frozen=True)
class WearScale:
    """Levels are 0 at the `middle` reading, and rise by 1 over the `travel`, towards the limit."""

    middle: float
    travel: float
    oldest: float
    usual_limit: float
    resolution: float
    """The step to which readings are rounded."""


@dataclass(frozen=True)
class Paths:
    scale: WearScale
    family: Ints
    points: Floats

    def of(self, place: int) -> Floats:
        return self.points[:, place, None]

    def variance(self, place: int) -> Floats:
        return np.exp(2 * self.of(place).clip(-30, 30)) + 1e-10

    def _bend(self, family: int) -> Floats:
        return self.of(BEND) * (self.family == family)[:, None]

    def clock(self, age: Floats) -> Floats:
        """It shows 1 at the oldest age."""
        share, bend = np.maximum(age, 0) / self.scale.oldest, self.of(BEND)
        clock = np.tile(share, (len(self.family), 1))
        if (bent := self.family == POWER).any():
            clock[bent] = share ** np.exp(np.minimum(bend[bent], 2))
        if (bent := (self.family == EXPONENTIAL) & (bend[:, 0] != 0)).any():
            clock[bent] = np.expm1(np.minimum(bend[bent] * share, 200)) / np.expm1(bend[bent])
        return clock

    def _log_ratio(self, reading: Floats) -> Floats:
        if not (self.family == OF_READING).any():
            return np.zeros(reading.shape)
        return np.log(np.maximum(reading / self.scale.middle, 1e-6))

    def level(self, reading: Floats) -> Floats:
        from scipy.special import exprel

        level = np.tile((reading - self.scale.middle) / self.scale.travel, (len(self.family), 1))
        bent = self.family == OF_READING
        log_ratio = self._log_ratio(reading)
        box_cox = log_ratio * exprel((1 + self.of(BEND)[bent]) * log_ratio)
        level[bent] = box_cox * self.scale.middle / self.scale.travel
        return level

    def reading(self, level: Floats) -> Floats:
        """The reverse."""
        from scipy.special import inv_boxcox

        reading = self.scale.middle + level * self.scale.travel
        for row in np.flatnonzero(self.family == OF_READING):
            box_cox, power = reading[row] / self.scale.middle - 1, 1 + self.points[row, BEND]
            inside = np.where(power * box_cox > -1 + 1e-9, box_cox, (1e-9 - 1) / (power or 1))
            reading[row] = self.scale.middle * np.minimum(inv_boxcox(inside, power), 1e6)
        return reading

    def log_slope(self, reading: Floats) -> Floats:
        """Of the level in the reading, less that at the middle."""
        return self._bend(OF_READING) * self._log_ratio(reading)

    def noise_variance(self, reading: Floats) -> Floats:
        of_gauge = self.variance(NOISE) * np.exp(
            np.clip(2 * self.of(NOISE_POWER) * self._log_ratio(reading), -60, 60)
        )
        of_rounding = (self.scale.resolution / self.scale.travel) ** 2 / 12
        return (of_gauge + of_rounding) * np.exp(np.clip(2 * self.log_slope(reading), -60, 60))

    def log_speed(self, inputs: Floats) -> Floats:
        return np.clip(self.points[:, COEFFICIENTS:] @ inputs.T, -20, 20)

    def when_new(self, limit: Floats) -> Floats:
        """The state. A unit with a higher limit may start higher."""
        beyond_usual = self.level(limit) - self.level(np.array([self.scale.usual_limit]))
        state = np.zeros((5, *beyond_usual.shape))
        state[LEVEL] = self.of(START) + self.of(BY_LIMIT) * beyond_usual
        state[VARIANCE], state[PRECISION] = self.variance(START_SPREAD), 1e-12
        return state

    def filtered(
        self, state: Floats, counts: Ints, reading: Floats, passed: Floats
    ) -> tuple[Floats, Floats]:
        """Kalman's filter over series of so many readings, each from its own `state`.

        `passed` is the clock since the reading before.

        Returns:
            The state after each reading, and the log likelihood of all at their `SEEN_PACE`.
        """
        longest = np.argsort(-counts, kind="stable")
        first = (np.cumsum(counts) - counts)[longest]
        going = len(counts) - np.cumsum(np.bincount(counts))[:-1]
        levels, noises, diffusion = (
            self.level(reading),
            self.noise_variance(reading),
            self.variance(DIFFUSION),
        )
        states, misfit = np.empty((5, *levels.shape)), np.zeros(len(levels))
        state = state[..., longest]
        for number, count in enumerate(going):
            at = first[:count] + number
            level, gain, variance, pace, precision = state = state[..., :count]
            gain += passed[:, at]
            variance += diffusion * passed[:, at]
            total = variance + noises[:, at]
            surprise = levels[:, at] - level
            residual, earlier = surprise - gain * pace, precision.copy()
            precision += gain * gain / total
            pace += gain * residual / (total * precision)
            misfit += (np.log(total) + residual**2 * earlier / (total * precision)).sum(axis=1)
            kept = noises[:, at] / total
            level += (1 - kept) * surprise
            gain *= kept
            variance *= kept
            states[..., at] = state
        return states, -misfit / 2

    def paces(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        """The mean and deviation of the log pace, and the log of its likelihood's mean.

        They come from Gauss-Hermite quadrature around the peak.
        """
        seen, precision = state[SEEN_PACE], state[PRECISION]
        usual, prior = self.of(PACE), 1 / self.variance(PACE_SPREAD)
        own = precision * np.maximum(seen, 0) ** 2
        peak = (prior * usual + own * np.log(np.maximum(seen, 1e-30))) / (prior + own)
        for _ in range(6):
            pace = np.exp(peak.clip(-60, 60))
            curvature = prior + precision * pace * np.maximum(pace, 2 * pace - seen)
            slope = precision * pace * (seen - pace) - prior * (peak - usual)
            peak = peak + np.clip(slope / curvature, -2, 2)
        width = curvature**-0.5
        tried = peak + width * _NODES[:, None, None]
        logs = (
            -(precision * (np.exp(tried.clip(-60, 60)) - seen) ** 2 + prior * (tried - usual) ** 2)
            / 2
        )
        logs += (np.log(_WEIGHTS / _WEIGHTS.sum()) + _NODES**2 / 2)[:, None, None]
        highest = logs.max(axis=0)
        weights = np.exp(logs - highest)
        total = weights.sum(axis=0)
        mean, square = (np.tensordot(_NODES**power, weights, 1) / total for power in (1, 2))
        deviation = width * np.sqrt(np.maximum(square - mean**2, 0.1))
        return peak + width * mean, deviation, highest + np.log(total * width * prior**0.5)


def log_not_crossed(
    clock: Floats,
    room: Floats,
    gain: Floats,
    variance: Floats,
    pace: Floats,
    deviation: Floats,
    diffusion: Floats,
) -> Floats:
    """The log chance that the limit is not reached within `clock` of a reading.

    It is reached when pace x (gain + clock), with the noise, fills the `room`. For a known pace
    and level this is the inverse Gaussian, and with no noise the log-normal. In between, the pace
    is made linear by its secant.
    """
    from scipy.special import erfcx, exprel, log_ndtr

    worn, ahead = np.maximum(pace * (gain + clock), 1e-30), np.maximum(room, 1e-30)
    of_pace = deviation * ahead * exprel(np.log(worn / ahead))
    wandered = np.sqrt(diffusion * clock + 1e-60)
    spread = np.sqrt(of_pace**2 + variance + wandered**2)
    z = np.minimum((worn - room) / spread, 1e5)
    below = log_ndtr(-z)
    # Some paths cross and come back.
    mirrored = (pace * clock + np.abs(room - pace * gain)) / wandered
    returned = wandered / spread * erfcx(mirrored / 2**0.5) / 2 * np.exp(-(z**2) / 2 - below)
    return below + np.log1p(-np.minimum(returned, 1 - 1e-6))
