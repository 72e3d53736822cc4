"""A Weibull hazard on a virtual age, which follows each machine's own record."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from survnet.arrays import Floats, Ints, bounded_exp, chunks
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import running_sum
from survnet.hazard.life import HazardAhead
from survnet.hazard.virtual_age import Kind, Runs, unseen_past
from survnet.models.contract.fitted import Law
from survnet.storage import stored

# Machines that are this alike have one rate.
ALIKE = 1e12
_PATHS = 64
_SHARES = np.linspace(0, 1, 25) ** 2
_MOST_REPAIRS = 150


@stored("kijima")
@dataclass(frozen=True)
class Kijima(Law):
    """With H(v) = (v / scale)^shape, a machine's hazard accumulates as risk x z x H(virtual age).

    Its own z is Gamma(seen) / (expected + risk x H), given its record so far. A context is the
    risk, the virtual age less the age, seen, expected, and the age at which its run began.
    """

    takes_plans: ClassVar[bool] = False

    kind: Kind
    shape: float
    scale: float
    age_kept: float
    job_kept: float
    likeness: float
    coef: Floats

    def _so_far(self, virtual: Floats) -> Floats:
        return bounded_exp(self.shape * np.log(np.maximum(virtual / self.scale, 1e-300)))

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        risk = np.exp(np.clip(inputs @ self.coef, -60, 60))
        others = np.tile([0, self.likeness, self.likeness, 0], (len(risk), 1))
        return np.column_stack([risk, others])

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        risk, shift, seen, expected, _ = context.T
        before, after = (risk * self._so_far(age + shift) for age in (start, stop))
        return seen * np.log1p((after - before) / np.maximum(expected + before, self.likeness))

    def run_ages(
        self, runs: Runs, fleet: Fleet, known: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Per run, the age at which it began and its virtual age then. `known` is per unit."""
        opening = np.zeros((fleet.n_units, 2))
        entry = fleet.start[fleet.first]
        if (late := entry > 0).any():
            past = unseen_past(self.kind, self.age_kept, self.shape, entry[late] / self.scale)
            opening[late] = self.scale * past
        if known is not None:
            opening = np.where(np.isnan(known), opening, known)
        begins, virtual = runs.begins.copy(), np.zeros(len(runs.begins))
        begins[~runs.follows_repair], virtual[~runs.follows_repair] = opening.T
        runs = replace(runs, begins=begins)
        return begins, runs.virtual_ages(self.kind, self.age_kept, self.job_kept, virtual)

    def _repaired(self, virtual: Floats, run: Floats) -> Floats:
        """After a run of this length."""
        return self.age_kept * run + virtual * (self.age_kept if self.kind == "kijima-2" else 1)

    def with_record(
        self, contexts: Floats, fleet: Fleet, before: State
    ) -> tuple[Floats, Floats, State]:
        risk = contexts[:, 0]
        run = np.cumsum(fleet.opens_run) - 1
        begins, virtual = (
            own[run] for own in self.run_ages(Runs.of(fleet), fleet, before.get("evidence"))
        )
        start, stop = (
            risk * self._so_far(age - begins + virtual) for age in (fleet.start, fleet.stop)
        )
        added = np.array([fleet.event, stop - start])
        earlier = np.nan_to_num(before.get("last record", np.zeros((fleet.n_units, 2))))
        record = np.array([running_sum(own, fleet.groups[fleet.codes]) for own in added])
        record += earlier.T[:, fleet.codes]
        seen, expected = self.likeness + record
        context = [risk, virtual - begins, seen - added[0], expected - stop, begins]
        virtual = np.where(fleet.event, self._repaired(virtual, fleet.stop - begins), virtual)
        begins = np.where(fleet.event, fleet.stop, begins)
        so_far = risk * self._so_far(fleet.stop - begins + virtual)
        outlook = [risk, virtual - begins, seen, expected - so_far, begins]
        after = {"evidence": np.column_stack([begins, virtual]), "last record": record.T}
        return (
            np.transpose(context),
            np.transpose(outlook),
            {k: own[fleet.last] for k, own in after.items()},
        )

    def failures_ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        """Imperfect repairs are simulated, as far as is first asked."""
        risk, shift, seen, expected, begins = outlook.T
        rate = risk * seen / (expected + risk * self._so_far(age + shift))
        if self.age_kept == 1:
            return lambda ahead: (
                rate * (self._so_far(age + shift + ahead) - self._so_far(age + shift))
            )
        reach, table = np.zeros(len(age)), np.zeros((len(age), len(_SHARES)))

        def failures(ahead: Floats) -> Floats:
            nonlocal reach, table
            if (ahead > reach).any():
                reach = np.maximum(ahead, 1e-9 * self.scale)
                table = np.vstack(
                    [
                        self._simulated(
                            *(own[part] for own in (rate, begins + shift, begins - age, reach))
                        )
                        for part in chunks(len(age), 512)
                    ]
                )
            share = np.divide(ahead, reach, out=np.zeros(len(age)), where=reach > 0)
            place = np.searchsorted(_SHARES[1:-1], share)
            low, high = (table[np.arange(len(age)), place + side] for side in (0, 1))
            return low + (high - low) * (share - _SHARES[place]) / np.diff(_SHARES)[place]

        return failures

    def _simulated(self, rate: Floats, virtual: Floats, begins: Floats, reach: Floats) -> Floats:
        """(machines, shares of the reach): the mean hazard over some paths. Times are from now."""
        size = len(rate)
        totals = np.zeros((size, len(_SHARES)))
        machine, path = np.divmod(np.arange(size * _PATHS), _PATHS)
        rate, virtual, begins, times = (
            rate[machine],
            virtual[machine],
            begins[machine],
            np.outer(reach, _SHARES)[machine],
        )
        generator = np.random.default_rng(0)
        for repair in range(_MOST_REPAIRS + 1):
            now = np.maximum(begins, 0)
            had = self._so_far(virtual + now - begins)
            luck = -np.log(
                (generator.permutation(_PATHS) + generator.random(_PATHS))[path] / _PATHS
            )
            fails = self.scale * (had + luck / rate) ** (1 / self.shape) - virtual + begins
            passed = np.clip(times, now[:, None], np.maximum(fails, now)[:, None])
            added = rate[:, None] * (
                self._so_far((virtual - begins)[:, None] + passed) - had[:, None]
            )
            if repair == _MOST_REPAIRS:  # the rest come at the mean rate so far
                added = np.maximum(times - now[:, None], 0) * (repair / now)[:, None]
            firsts = np.flatnonzero(np.diff(machine, prepend=-1))
            totals[machine[firsts]] += np.add.reduceat(added, firsts)
            if not (on := fails < times[:, -1]).any():
                break
            virtual = self._repaired(virtual, fails - begins)[on]
            machine, path, rate, begins, times = (
                machine[on],
                path[on],
                rate[on],
                fails[on],
                times[on],
            )
        return totals / _PATHS
