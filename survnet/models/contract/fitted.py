"""What a fit leaves behind, and how it follows units through their rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import State, category_codes, recall
from survnet.features.memory import Memory
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.cutting import cut_at
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import running_sum, runs_between_repairs
from survnet.fleet.table.repairs import renewing_failures
from survnet.hazard.life import HazardAhead
from survnet.models.contract.reference import Reference
from survnet.notices import give, held_notices, one_of_each
from survnet.options import Columns
from survnet.runtime.workers import in_forks
from survnet.storage import stored


class Law:
    """A fitted hazard, as a frozen dataclass of numbers and arrays.

    A subclass supplies `context` and `hazard`. Reliability, forecasts, replays and the monitor
    follow from those two; the other methods have defaults.
    """

    takes_plans: ClassVar[bool] = True
    reads_age: ClassVar[bool] = False
    """Whether a context depends on the age at which it is taken."""

    reads_strata: ClassVar[bool] = True

    def context(self, inputs: Floats, strata: Ints, age: Floats) -> Floats:
        """Per row, the few numbers that fix the hazard for as long as its conditions hold.

        Returns:
            (rows, any), from the scaled `inputs` as (rows, inputs).
        """
        raise NotImplementedError

    def follow(self, fleet: Fleet, before: State) -> tuple[Floats, Floats, State] | None:
        """A law that depends on the unit itself gives its contexts, outlooks and state here."""
        return None

    def with_record(
        self, contexts: Floats, fleet: Fleet, before: State
    ) -> tuple[Floats, Floats, State] | None:
        """The same, for a law that needs the rows' plain contexts too."""
        return self.follow(fleet, before)

    @property
    def columns(self) -> list[str]:
        """Those that it reads itself, beside its inputs. The first is then a unit's wear."""
        return []

    @property
    def jump_ages(self) -> Floats:
        """The ages at which the cumulative hazard steps up."""
        return np.zeros(0)

    @property
    def is_product_limit(self) -> bool:
        """Whether its steps are chances, as Kaplan and Meier's are."""
        return False

    @property
    def parts(self) -> dict[str, "Fitted"]:
        """Of a law that is made of other fits, those by name."""
        return {}

    def modes(self, context: Floats) -> dict[str, tuple["Law", Floats]]:
        """If the law tells failure modes apart: each one's law, and its part of the context."""
        return {}

    def by_mode(
        self, outlook: Floats, age: Floats, *, hold: bool = False
    ) -> dict[str, HazardAhead]:
        modes = self.modes(outlook).items()
        return {
            mode: (law.held if hold else law.ahead)(mode_outlook, age)
            for mode, (law, mode_outlook) in modes
        }

    @property
    def turning_ages(self) -> Floats:
        """The ages at which a covariate's effect changes."""
        return np.zeros(0)

    @property
    def moves(self) -> bool:
        """Whether `ahead` needs what `with_trend` adds."""
        return False

    def with_trend(self, contexts: tuple[Floats, Floats], rows: "Rows") -> tuple[Floats, Floats]:
        """The contexts and outlooks, with whatever more of each unit's past `ahead` needs."""
        return contexts

    def hazard(self, context: Floats, start: Floats, stop: Floats) -> Floats:
        """Per row of `context`, the hazard accumulated between two ages."""
        raise NotImplementedError

    def ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        """Per row of `outlook`, the hazard from `age` on, over whatever conditions may come."""
        return self.held(outlook, age)

    def failures_ahead(self, outlook: Floats, age: Floats) -> HazardAhead:
        """The failures to expect if each is repaired. Under minimal repair, that is the hazard."""
        return self.ahead(outlook, age)

    def held(self, outlook: Floats, age: Floats) -> HazardAhead:
        """The same, were the present conditions to last."""
        return lambda ahead: self.hazard(outlook, age, age + ahead)

    def risk(self, context: Floats, age: Floats) -> Floats:
        """A number that ranks units of one age as their hazard does."""
        return self.hazard(context, age * (1 - 1e-6), age)

    def rank(self, context: Floats, oldest: float) -> Floats:
        """One number for a whole life, which is higher where that is likely to be short."""
        ages = oldest * np.array([0.1, 0.25, 0.5, 1])
        return np.log(self.from_new(context, ages) + 1e-300).mean(axis=1)

    def from_new(self, context: Floats, ages: Floats) -> Floats:
        """(rows, ages): the cumulative hazard, were each row's conditions to last."""
        hazard = self.held(context, np.zeros(len(context)))
        return np.array([hazard(np.full(len(context), age)) for age in ages]).T

    @property
    def keeps_order(self) -> bool:
        """Whether, within a stratum, `rank` orders the hazards at every age."""
        return False

    def details(self, context: Floats, fleet: Fleet, cumulative: Floats) -> dict[str, Floats]:
        """Further columns for the table of reliability."""
        return {}


@dataclass(frozen=True)
class Rows:
    """What `Law.with_trend` may look at."""

    fleet: Fleet
    inputs: tuple[Floats, Floats]
    """At each row's start, and at its stop."""
    is_new: Flags
    """Per row, whether it opens with a new reading."""
    memory: Memory


@dataclass(frozen=True)
class Track:
    """A fleet's rows as a model sees them."""

    context: Floats
    """What governs each row."""
    outlook: Floats
    """What governs the time after each row, as far as is known at its stop."""
    hazard: Floats
    cumulative: Floats
    """The hazard since the unit's entry or its last repair."""
    outside_training: Flags
    """Per unit, whether its last row has a value beyond the training range."""
    after: State

    @classmethod
    def joined(cls, parts: list["Track"]) -> "Track":
        arrays = (own.name for own in fields(cls) if own.name != "after")
        whole = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
        after = {key: np.concatenate([part.after[key] for part in parts]) for key in parts[0].after}
        return cls(**whole, after=after)


# So many rows' features stay in the processor's cache.
_ROWS_AT_ONCE = 16_000
# The list, the demand and each other cost ratio ask for the same one. It goes with its fleet.
_LATEST_TRACKS: WeakKeyDictionary[Fleet, tuple[Law, Pipeline, Track]] = WeakKeyDictionary()


def _blocks(fleet: Fleet) -> list[Ints]:
    """Of rows. No asset is in two."""
    asset = fleet.groups
    is_apart = np.maximum.accumulate(asset)[:-1] < np.minimum.accumulate(asset[::-1])[::-1][1:]
    cuts = fleet.first[1:][is_apart]
    cuts = cuts[np.diff(cuts // _ROWS_AT_ONCE, prepend=0) > 0]
    return np.split(np.arange(len(fleet)), cuts)


class Adopted(Protocol):
    """What a model needs to know of the maintenance plan that it keeps."""

    @property
    def columns(self) -> list[str]: ...
    @property
    def parts(self) -> Mapping[str, "Adopted"]: ...
    def seen(self, fleet: Fleet) -> Fleet: ...


@stored("fitted")
@dataclass(frozen=True)
class Fitted:
    """Everything that a fit learns, as arrays and plain values."""

    pipeline: Pipeline
    """From a fleet's covariates to the law's inputs."""
    law: Law
    columns: Columns
    """How the training data was read, so that new data can be read alike."""
    strata: tuple[str, ...]
    oldest: float
    """The greatest age seen in training."""
    counts: dict[str, float]
    """The training fleet's rows, units, failures and censored units."""
    statistics: dict[str, Any] = field(default_factory=dict)
    """Whatever the model itself reports. Only its own class reads these."""
    plan: Adopted | None = None
    """A new fit drops it."""
    time_unit: str = "time units"
    """Of the ages, for wording."""
    reference: Reference | None = None

    @property
    def covariates(self) -> list[str]:
        """Those that new data must have: the model's, and any that its plan reads."""
        of_plan = self.plan.columns if self.plan else []
        of_parts = [name for fit in self.law.parts.values() for name in fit.covariates]
        return list(
            dict.fromkeys([*self.pipeline.encoding.names, *self.law.columns, *of_plan, *of_parts])
        )

    def seen(self, fleet: Fleet) -> Fleet:
        """With the readings as late as the model learnt them."""
        return self.plan.seen(fleet) if self.plan else fleet

    @property
    def renewing(self) -> float:
        """The share of failures after which a unit was new in training. The rest were repaired."""
        return renewing_failures(self.columns, self.counts)

    @property
    def knows_only_age(self) -> bool:
        """Whether all units of one age have one risk, so that any threshold on it is an age."""
        if self.law.parts:
            return not self.strata and all(fit.knows_only_age for fit in self.law.parts.values())
        law = type(self.law)
        learns_from_unit = (law.follow, law.with_record) != (Law.follow, Law.with_record)
        return not (self.pipeline.scaling.factor.any() or self.strata or learns_from_unit)

    @property
    def knows_only_failures(self) -> bool:
        """Whether it has no covariates, and at most learns from each unit's own failures."""
        return not (
            self.law.parts or self.law.columns or self.pipeline.scaling.factor.any() or self.strata
        )

    def unread(self, rows: int) -> dict[str, Any]:
        """Blanks, for the law's own columns."""
        return {name: np.full(rows, np.nan) for name in self.law.columns}

    def input_groups(self) -> dict[tuple[str, ...], list[int]]:
        """The inputs of each covariate, or of each set of covariates that move together."""
        by_covariate = self.pipeline.inputs_by_covariate()
        sets = {
            name: together
            for together in (self.reference.together if self.reference else ())
            for name in together
        }
        groups: dict[tuple[str, ...], list[int]] = {}
        for name, inputs in by_covariate.items():
            key = tuple(member for member in sets.get(name, (name,)) if member in by_covariate)
            groups.setdefault(key, []).extend(inputs)
        return groups

    def strata_of(self, fleet: Fleet) -> Ints:
        if not self.strata or not self.law.reads_strata:
            return np.zeros(len(fleet), int)
        name = str(self.columns.strata)
        values = fleet.covariates.get(name) if fleet.strata is None else fleet.strata
        if (
            values is None
            or ((codes := category_codes(values, self.strata, name, fleet)) < 0).any()
        ):
            raise SurvnetError(f"The model has a baseline per {name!r}. Pass strata={name!r}.")
        return codes

    def _pieces(self, fleet: Fleet, before: State) -> tuple[Fleet, Ints] | None:
        pieces = self.pipeline.pieces(fleet, before)
        if not len(self.law.turning_ages):
            return pieces
        fleet, row = pieces or (fleet, np.arange(len(fleet)))
        fleet, piece = cut_at(fleet, self.law.turning_ages, fleet.start)
        return fleet, row[piece]

    def in_pieces(self, fleet: Fleet) -> Fleet:
        """Cut so that one context holds over each row."""
        return (self._pieces(fleet, {}) or (fleet,))[0]

    def track(self, fleet: Fleet, before: State | None = None) -> Track:
        """Follow each unit through its rows, going on from `before` if given."""
        if before or len(fleet) < _ROWS_AT_ONCE / 4:
            return self._track_whole(fleet, before or {})
        law, pipeline, track = _LATEST_TRACKS.get(fleet, (None, None, None))
        if track is None or law is not self.law or pipeline is not self.pipeline:
            with held_notices() as notices:
                track = Track.joined(
                    in_forks(self._track_block, [(fleet, rows) for rows in _blocks(fleet)])
                )
            give(*one_of_each(notices))
            _LATEST_TRACKS[fleet] = self.law, self.pipeline, track
        return replace(track, after=dict(track.after))

    def _track_block(self, fleet: Fleet, rows: Ints) -> Track:
        return self._track_whole(fleet if len(rows) == len(fleet) else fleet.take(rows), {})

    def _track_whole(self, fleet: Fleet, before: State) -> Track:
        pieces = self._pieces(fleet, before)
        if pieces is None:
            return self._track(fleet, before)
        track = self._track(pieces[0], before)
        row = pieces[1]
        first = np.flatnonzero(np.diff(row, prepend=-1))
        last = np.append(first[1:], len(row)) - 1
        return replace(
            track,
            context=track.context[first],
            outlook=track.outlook[last],
            hazard=np.add.reduceat(track.hazard, first),
            cumulative=track.cumulative[last],
        )

    def _track(self, fleet: Fleet, before: State) -> Track:
        derived = self.pipeline.derive(fleet, before)
        strata = self.strata_of(fleet)
        matrix = self.pipeline.scaling.matrix
        inputs = later = matrix(derived.at_start, len(fleet))
        context = outlook = self.law.context(inputs, strata, fleet.start)
        if self.pipeline.history or self.pipeline.lag or self.law.reads_age:
            later = matrix(derived.at_stop, len(fleet))
            outlook = self.law.context(later, strata, fleet.stop)
        followed = self.law.with_record(context, fleet, before)
        context, outlook, learnt = followed or (context, outlook, {})
        if self.law.moves:
            memory = Memory(fleet, before, empties_at_once=False)
            changes = memory.changes("encoded", np.array(list(derived.encoded.values())))
            is_new = (changes != 0).any(axis=0) | fleet.opens_with_reading
            rows = Rows(fleet, (inputs, later), is_new, memory)
            context, outlook = self.law.with_trend((context, outlook), rows)
            learnt |= memory.after
        hazard = self.law.hazard(context, fleet.start, fleet.stop)
        carried = hazard.copy()
        carried[fleet.first] += np.nan_to_num(recall(before, "hazard", fleet.n_units))
        cumulative = running_sum(carried, runs_between_repairs(fleet))
        after = (
            derived.after | learnt | {"hazard": np.where(fleet.event, 0.0, cumulative)[fleet.last]}
        )
        outside = self.pipeline.encoding.outside_training(derived.encoded, fleet.last)
        return Track(context, outlook, hazard, cumulative, outside, after)


def strata_levels(fleet: Fleet) -> tuple[tuple[str, ...], Ints]:
    """The strata that occur, and each row's position among them."""
    if fleet.strata is None:
        return (), np.zeros(len(fleet), np.int8)
    strata = fleet.strata.remove_unused_categories()
    return tuple(strata.categories), strata.codes
