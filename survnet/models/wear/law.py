"""The hazard of reaching a limit, which follows each unit's own readings."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from survnet.arrays import Floats, Ints, chunks
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wear_readings import WearReadings, limits_by_row
from survnet.hazard.life import HazardAhead
from survnet.hazard.wear_paths import (
    DIFFUSION,
    GAIN,
    LEVEL,
    VARIANCE,
    Paths,
    WearScale,
    log_not_crossed,
)
from survnet.models.contract.fitted import Law
from survnet.storage import stored

# A context holds these, and then seven numbers for each variant.
ORIGIN, IS_PAST, LATEST, LIMIT = range(4)
_SHARED = 4
# Per oldest age, the hazard of a unit whose reading is past its limit.
_AT_ONCE = 1e9


@stored("wear-law")
@dataclass(frozen=True)
class WearLaw(Law):
    """A mixture of variants, which stand for what is not known of the bend."""

    takes_plans: ClassVar[bool] = False

    reading: str
    limit: float | str
    scale: WearScale
    renewal_jump: float
    """A step back from the limit by so much shows that the unit was renewed."""
    family: Ints
    points: Floats
    weights: Floats

    @property
    def paths(self) -> Paths:
        return Paths(self.scale, self.family, self.points)

    @property
    def columns(self) -> list[str]:
        return [self.reading, *([self.limit] if isinstance(self.limit, str) else [])]

    def _packed(
        self, shared: Floats, speed: Floats, base: Floats, state: Floats, paces: Floats
    ) -> Floats:
        """The clock since the latest reading is base + speed x that of the age."""
        origin, latest, limit = shared
        is_past = (latest - limit) * self.scale.travel >= 0
        room = self.paths.level(limit) - state[LEVEL]
        own = [speed, base, room, state[GAIN], state[VARIANCE], np.exp(paces[0]), paces[1]]
        return np.vstack([origin, is_past, np.nan_to_num(latest), limit, *own]).T

    def _by_variant(self, context: Floats) -> Floats:
        return context.T[_SHARED:].reshape(7, len(self.weights), -1)

    def speeds(self, context: Floats) -> Floats:
        """(variants, rows): of the clock, under the covariates."""
        return self._by_variant(context)[0]

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        """Of a unit with no readings."""
        paths = self.paths
        usual = np.array([[0], [np.nan], [self.scale.usual_limit]])
        state = paths.when_new(usual[2])
        one = np.ones(state[LEVEL].shape)
        new = self._packed(usual, one, 0 * one, state, np.array(paths.paces(state)))
        context = new.repeat(len(inputs), axis=0)
        context[:, _SHARED : _SHARED + len(one)] = np.exp(paths.log_speed(inputs)).T
        return context

    def with_record(
        self, contexts: Floats, fleet: Fleet, before: State
    ) -> tuple[Floats, Floats, State]:
        """A node is a unit as it stood before these rows, or after one of their readings."""
        paths, units, variants = self.paths, fleet.n_units, len(self.weights)
        kept = np.nan_to_num(before.get("evidence", np.zeros((units, 4 + 6 * variants)))).T
        has_past, origin, latest, until = kept[:4]
        since, *state = kept[4:].reshape(6, variants, units)
        latest = np.where(has_past > 0, latest, np.nan)
        limit = limits_by_row(fleet, self.limit, before.get("last limit", np.nan))
        limit = np.where(np.isnan(limit), self.scale.usual_limit, limit)

        read = WearReadings.of(fleet, self.reading, latest)
        own_node = units + np.arange(len(read.rows))
        previous = np.where(read.is_first, read.unit, own_node - 1)
        latest = np.append(latest, read.value)
        renewed = (latest[previous] - read.value) * np.sign(self.scale.travel) > self.renewal_jump
        series = np.flatnonzero(read.is_first | renewed)
        counts = np.diff(series, append=len(read.rows))
        origin = np.append(
            origin, np.where(renewed, read.age, origin[read.unit])[series].repeat(counts)
        )

        after = np.full(len(fleet), -1)
        after[read.rows] = own_node
        after = np.maximum.accumulate(after)
        is_own = np.concatenate([np.full(units, -1), read.unit, [-1]])[after] == fleet.codes
        after = np.where(is_own, after, fleet.codes)
        during = after.copy()
        if not read.open_rows:
            during[read.rows] = previous

        speed = self.speeds(contexts)
        ended = np.roll(fleet.stop, 1)
        ended[fleet.first] = until
        at_end, at_start, at_stop = (
            speed * paths.clock(age - origin[during]) for age in (ended, fleet.start, fleet.stop)
        )
        stops = pd.DataFrame((at_stop - at_end).T).groupby(fleet.codes).cumsum().to_numpy().T
        stops = stops + since[:, fleet.codes]
        starts = stops - (at_stop - at_start)
        clocks = np.hstack([0 * since, (starts if read.open_rows else stops)[:, read.rows]])

        opening = np.where(has_past > 0, state, paths.when_new(limit[fleet.first]))
        begins = np.where(
            renewed[series],
            paths.when_new(limit[read.rows[series]]),
            opening[..., read.unit[series]],
        )
        passed = np.maximum(clocks[:, units:] - clocks[:, previous], 0) * ~renewed
        states = np.concatenate(
            [opening, paths.filtered(begins, counts, read.value, passed)[0]], axis=-1
        )
        paces = np.concatenate(
            [paths.paces(states[..., part])[:2] for part in chunks(len(latest), 8192)], axis=-1
        )

        def seen_from(node: Ints, age: Floats, clock: Floats) -> Floats:
            base = clock - clocks[:, node] - speed * paths.clock(age - origin[node])
            shared = np.array([origin[node], latest[node], limit])
            return self._packed(shared, speed, base, states[..., node], paces[..., node])

        last = after[fleet.last]
        evidence = [
            ~np.isnan(latest[last]),
            origin[last],
            np.nan_to_num(latest[last]),
            fleet.stop[fleet.last],
        ]
        evidence += [stops[:, fleet.last] - clocks[:, last], *states[..., last]]
        learnt = {"evidence": np.vstack(evidence).T, "last limit": limit[fleet.last]}
        return seen_from(during, fleet.start, starts), seen_from(after, fleet.stop, stops), learnt

    def log_survivals(self, context: Floats, age: Floats) -> Floats:
        """Per variant, since the latest reading."""
        speed, base, room, gain, variance, pace, deviation = self._by_variant(context)
        clock = np.maximum(base + speed * self.paths.clock(age - context[:, ORIGIN]), 0)
        return log_not_crossed(
            clock, room, gain, variance, pace, deviation, self.paths.variance(DIFFUSION)
        )

    def _log_survival(self, context: Floats, age: Floats) -> Floats:
        logs = self.log_survivals(context, age)
        highest = logs.max(axis=0)
        return highest + np.log1p(self.weights @ np.expm1(logs - highest))

    def held(self, outlook: Floats, age: Floats) -> HazardAhead:
        outlook = np.asfortranarray(outlook)
        so_far = self._log_survival(outlook, age)
        rate = outlook[:, IS_PAST] * _AT_ONCE / self.scale.oldest
        return lambda ahead: (
            np.maximum(so_far - self._log_survival(outlook, age + ahead), 0) + rate * ahead
        )

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        return np.concatenate(
            [
                self.held(context[part], start[part])((stop - start)[part])
                for part in chunks(len(start), 8192)
            ]
            or [start]
        )

    def fan(self, outlook: Floats, age: Floats) -> Floats:
        """(3, rows): the 5%, 50% and 95% points of the true reading at these ages."""
        speed, base, room, gain, variance, pace, deviation = self._by_variant(outlook)
        paths = self.paths
        clock = np.maximum(base + speed * paths.clock(age - outlook[:, ORIGIN]), 0)
        worn = pace * (gain + clock)
        middle = paths.level(outlook[:, LIMIT]) - room + worn
        noise = 1.645 * np.sqrt(variance + paths.variance(DIFFUSION) * clock)
        sides = [
            side * np.hypot(worn * np.expm1(side * 1.645 * deviation), noise) for side in (-1, 0, 1)
        ]
        low, median, high = (paths.reading(middle + side) for side in sides)
        mean = self.weights @ median
        between = 1.645**2 * self.weights @ (median - mean) ** 2
        below, above = (
            np.sqrt(self.weights @ (own - median) ** 2 + between) for own in (low, high)
        )
        sign = np.sign(self.scale.travel)
        return np.sort([mean - sign * below, mean, mean + sign * above], axis=0)
