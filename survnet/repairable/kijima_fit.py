"""The likelihood of a virtual-age model, its peaks and its profiles.

A row adds H(v) - H(v + x) for its length x and its virtual age v, and log h(v + x) if it fails.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from survnet.arrays import Floats, Ints
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.frailty import rates_integrated
from survnet.hazard.virtual_age import Kind, Runs
from survnet.repairable.kijima_law import ALIKE, Kijima

# A point holds these, and then the coefficients. The level is the log of H at a typical run.
LEVEL, LOG_SHAPE, AGE_KEPT, JOB_KEPT, SPREAD = range(5)
_BOUNDS = [(-700, 700), (-3, 4), (0, 1), (0, 1), (0, 3)]
# A peak may lie at a thousandth, with another far from it.
_KEPT = np.array([1, 0.93, 0.75, 0.5, 0.25, 0.1, 0.02, 0.002, 0])
_HALF_CHI_SQUARE_95 = 1.920729
_STEP = 1e-6


@dataclass(frozen=True)
class Likelihood:
    kind: Kind
    fleet: Fleet
    inputs: Floats

    @cached_property
    def _unit(self) -> float:
        return float(
            self.fleet.stop @ (self.fleet.event * self.fleet.weight) / self._weighted.sum()
        )

    @cached_property
    def _weighted(self) -> Floats:
        return self.fleet.event * self.fleet.weight

    @cached_property
    def runs(self) -> Runs:
        return Runs.of(self.fleet)

    @cached_property
    def _places(self) -> tuple[Ints, Ints]:
        """Per row, its run and its asset."""
        return np.cumsum(self.fleet.opens_run) - 1, self.fleet.groups[self.fleet.codes]

    def law(self, point: Floats) -> Kijima:
        shape = float(np.exp(point[LOG_SHAPE]))
        scale = self._unit * float(np.exp(np.clip(-point[LEVEL] / shape, -200, 200)))
        likeness = 1 / max(float(point[SPREAD]), 1 / ALIKE)
        age_kept, job_kept = map(float, point[AGE_KEPT:SPREAD])
        return Kijima(
            self.kind, shape, scale, age_kept, job_kept, likeness, point[SPREAD + 1 :].copy()
        )

    def at(self, point: Floats) -> tuple[float, Floats]:
        """Its logarithm, and per row the slope of that in the row's log risk."""
        fleet, law = self.fleet, self.law(point)
        run, asset = self._places
        begins, virtual = law.run_ages(self.runs, fleet)
        start, stop = (
            np.log(np.maximum((age - begins[run] + virtual[run]) / law.scale, 1e-300))
            for age in (fleet.start, fleet.stop)
        )
        risk = self.inputs @ law.coef
        expected = fleet.weight * (
            np.exp(np.minimum(risk + law.shape * stop, 300))
            - np.exp(np.minimum(risk + law.shape * start, 300))
        )
        value = self._weighted @ (risk + np.log(law.shape / law.scale) + (law.shape - 1) * stop)
        if law.likeness > 1e6:
            return value - expected.sum(), self._weighted - expected
        counts, totals = (np.bincount(asset, own) for own in (self._weighted, expected))
        own_rate = (law.likeness + counts) / (law.likeness + totals)
        value += rates_integrated(counts, totals, law.likeness).sum()
        return value, self._weighted - own_rate[asset] * expected

    def start(self) -> Floats:
        """A constant rate."""
        point = np.zeros(SPREAD + 1 + self.inputs.shape[1])
        point[LEVEL] = np.log(self._weighted.sum() * self._unit / self.fleet.exposure.sum())
        return point

    def peak(
        self, point: Floats, free: list[int], tolerance: float = 1e-15
    ) -> tuple[float, Floats]:
        """The nearest, over the `free` parameters."""
        from scipy.optimize import minimize

        bounds = np.array(_BOUNDS + [(-30, 30)] * self.inputs.shape[1], float)
        failures = self._weighted.sum()

        def loss(values: Floats) -> tuple[float, Floats]:
            whole = point.copy()
            whole[free] = values
            value, slopes = self.at(whole)
            gradient = np.append(np.zeros(SPREAD + 1), slopes @ self.inputs)
            gradient[LEVEL] = slopes.sum()
            # With late entry, the level also moves the virtual ages.
            for place in set(free) & set(
                range(not self.fleet.start[self.fleet.first].any(), SPREAD + 1)
            ):
                low, high = whole.copy(), whole.copy()
                step = _STEP * (100 if place == SPREAD else 1)
                low[place], high[place] = np.clip(
                    whole[place] + np.array([-step, step]), *bounds[place]
                )
                gradient[place] = (self.at(high)[0] - self.at(low)[0]) / (high - low)[place]
            # The constant makes it the same in any unit of time.
            return -value / failures - np.log(self._unit), -gradient[free] / failures

        options = {"ftol": tolerance, "gtol": 1e-9, "maxiter": 500}
        fit = minimize(
            loss, point[free], jac=True, method="L-BFGS-B", bounds=bounds[free], options=options
        )
        best = point.copy()
        best[free] = fit.x
        return float(self.at(best)[0]), best

    def held(
        self, point: Floats, free: list[int], place: int, value: float
    ) -> tuple[float, Floats]:
        """The peak with one parameter held at a value."""
        moved = point.copy()
        moved[place] = value
        # Another virtual age needs another level, which may be far off.
        slopes = self.at(moved)[1]
        failures = self._weighted.sum()
        moved[LEVEL] += np.log(failures / max(failures - slopes.sum(), 1e-9))
        return self.peak(moved, [own for own in free if own != place], 1e-9)

    def profile(
        self, point: Floats, free: list[int], place: int
    ) -> dict[float, tuple[float, Floats]]:
        """Over a share of age that is kept."""
        found = {}
        for kept in _KEPT:
            found[float(kept)] = _, point = self.held(point, free, place, kept)
        return found

    def highest(
        self, profile: dict[float, tuple[float, Floats]], free: list[int]
    ) -> tuple[float, Floats]:
        """Of the peaks that a profile shows."""
        heights = np.array([-np.inf, *(value for value, _ in profile.values()), -np.inf])
        is_peak = (heights[1:-1] >= heights[:-2]) & (heights[1:-1] > heights[2:])
        starts = (point for (_, point), own in zip(profile.values(), is_peak, strict=True) if own)
        return max((self.peak(point, free) for point in starts), key=lambda peak: peak[0])

    def limits(
        self,
        best: tuple[float, Floats],
        profile: dict[float, tuple[float, Floats]],
        free: list[int],
        place: int,
    ) -> list[float]:
        """The outermost shares at which the profile is within the 95% bound."""
        from scipy.optimize import brentq

        known = dict(sorted((profile | {float(best[1][place]): best}).items()))
        floor = best[0] - _HALF_CHI_SQUARE_95
        shares = list(known)
        inside = np.flatnonzero([value > floor for value, _ in known.values()])

        def crossing(within: int, beyond: int) -> float:
            if not 0 <= beyond < len(shares):
                return shares[within]

            def above(share: float) -> float:
                start = known[shares[within]][1]
                return (known.get(share) or self.held(start, free, place, share))[0] - floor

            return float(brentq(above, shares[within], shares[beyond], xtol=2e-5))

        return [crossing(inside[0], inside[0] - 1), crossing(inside[-1], inside[-1] + 1)]
