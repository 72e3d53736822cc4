"""From a fleet's covariates to a model's inputs, as learnt on the training units."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.features.encoding import Encoding, NamedColumns, State
from survnet.features.history import History
from survnet.features.lag import lagged
from survnet.features.regimes import Regimes
from survnet.features.scaling import Scaling
from survnet.fleet.table.cutting import cut_at
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.wild import wild_rows
from survnet.notices import doubt, remark
from survnet.storage import stored
from survnet.tables.cells.columns import match_name

# The columns that define operating regimes; "auto" looks for regimes in all numeric ones.
RegimeColumns = Literal["auto"] | tuple[str, ...]

_DEVIATIONS_WORTH_A_LOOK = 6.0
_NOTHING = Scaling((), np.zeros(0), np.zeros(0), {})


def _unit_means(values: Floats, fleet: Fleet) -> Floats:
    length = fleet.stop - fleet.start
    means = np.bincount(fleet.codes, length * values) / np.bincount(fleet.codes, length)
    return means[fleet.codes]


@dataclass(frozen=True)
class Derived:
    """A fleet's unscaled inputs."""

    encoded: NamedColumns
    at_start: NamedColumns
    """These govern a row: a failure cuts its row short, so history up to the stop would leak it."""
    at_stop: NamedColumns
    """These govern what follows a row. Without history they are `at_start`."""
    after: State


@stored("pipeline")
@dataclass(frozen=True)
class Pipeline:
    """Encoding, regimes, history, then scaling. The default one reads no covariates."""

    encoding: Encoding = Encoding(())
    scaling: Scaling = _NOTHING
    unit_means: bool = False
    """Take each unit's whole-life mean: the one step that looks ahead."""
    regimes: Regimes | None = None
    history: History | None = None
    lag: int = 0

    def _within_regimes(self, encoded: NamedColumns, rows: int) -> NamedColumns:
        return self.regimes.apply(encoded, rows) if self.regimes else encoded

    def pieces(self, fleet: Fleet, before: State) -> tuple[Fleet, Ints] | None:
        """If inputs change within a row: the fleet cut there, and each piece's row."""
        if self.history is None or not self.history.fading:
            return None
        columns = self._within_regimes(self.encoding.apply(fleet, before)[0], len(fleet))
        since = self.history.time_since_reading(columns, fleet, before)
        return cut_at(fleet, np.array(self.history.fading), since)

    def in_pieces(self, fleet: Fleet) -> Fleet:
        return (self.pieces(fleet, {}) or (fleet,))[0]

    def derive(self, fleet: Fleet, before: State) -> Derived:
        encoded, last = self.encoding.apply(fleet, before)
        columns = self._within_regimes(encoded, len(fleet))
        if self.unit_means:
            columns = {name: _unit_means(values, fleet) for name, values in columns.items()}
        if self.lag:
            at_start, at_stop, memory = lagged(columns, fleet, before, self.lag)
            return Derived(encoded, at_start, at_stop, last | memory)
        if self.history is None:
            return Derived(encoded, columns, columns, last)
        at_start, at_stop, memory = self.history.apply(columns, fleet, before)
        return Derived(encoded, columns | at_start, columns | at_stop, last | memory)

    @property
    def inputs_of_history(self) -> Flags:
        """Which inputs sum up a unit's past."""
        readings = self.history.scaling.names if self.history else self.scaling.names
        return np.array(
            [name[-1:] == ")" and name not in readings for name in self.scaling.names], bool
        )

    def inputs_by_covariate(self) -> dict[str, list[int]]:
        """Which inputs each covariate gives rise to."""
        groups: dict[str, list[int]] = {}
        longest_first = sorted(self.encoding.names, key=len, reverse=True)
        for index, column in enumerate(self.scaling.names):
            owners = (
                name
                for name in longest_first
                if column == name or column.startswith((f"{name}=", f"{name} (", f"{name} is "))
            )
            if self.scaling.factor[index]:
                other = "(regime)" if column.startswith("(regime") else column
                groups.setdefault(next(owners, other), []).append(index)
        return groups


def _learn_regimes(encoding: Encoding, fleet: Fleet, wanted: RegimeColumns) -> Regimes | None:
    numbers = [number.name for number in encoding.numbers]
    if not wanted or (wanted == "auto" and len(numbers) < 2):
        return None
    defining = None
    if wanted != "auto":
        defining = [match_name(name, numbers, "numeric covariate") for name in wanted]
    found = Regimes.learn(encoding.apply(fleet, {})[0], defining, numbers, fleet.exposure)
    if found is None and defining:
        remark(
            "no regimes",
            f"The values of {listing(defining)} form no distinct regimes, so none is used.",
        )
    return found


def _has_own_blanks(fleet: Fleet, name: str) -> bool:
    """A life from a log is blank until its first reading, though the user's file has no blank."""
    blank = np.isnan(fleet.covariates[name])
    if fleet.rows_open_with_readings:
        if fleet.columns.logs.tag:  # each tag has its own clock
            return False
        blank &= fleet.opens_with_reading
        blank[fleet.first] = False
    return bool(blank.any())


def report_wild_values(fleet: Fleet, encoding: Encoding, scaling: Scaling) -> None:
    """A model that is linear in a reading bends to its few wildest values."""
    examples = {}
    for number in encoding.numbers:
        index = scaling.names.index(number.name)
        farthest = max(number.high - scaling.centre[index], scaling.centre[index] - number.low)
        if farthest * scaling.factor[index] < min(
            _DEVIATIONS_WORTH_A_LOOK, 0.6 * len(fleet) ** 0.5
        ):
            continue
        values = fleet.covariates[number.name]
        if number.name not in fleet.ledger.wild and (rows := wild_rows(values)).size:
            examples[number.name] = (
                f"{number.name!r} is {values[rows[0]]:g} for {fleet.place(rows[0])}, where most "
                f"lie near {np.nanmedian(values):g}"
            )
    if examples:
        doubt(
            "wild values",
            f"There are wild values in {listing(examples)} ({next(iter(examples.values()))}). They "
            "can decide a linear fit. Blank them if they are errors; if they are real, take "
            "logarithms or use CoxNet.",
        )


class Prepared(NamedTuple):
    pipeline: Pipeline
    fleet: Fleet
    """In pieces, over each of which the inputs hold."""
    columns: NamedColumns
    """The unscaled inputs at each piece's start."""


def learn_pipeline(
    fleet: Fleet, *, unit_means: bool = False, network: bool = False
) -> tuple[Pipeline, NamedColumns]:
    """The pipeline, and the unscaled inputs of each row, for a model that takes no history."""
    prepared = prepare(fleet, unit_means=unit_means, network=network)
    return prepared.pipeline, prepared.columns


def prepare(
    fleet: Fleet,
    *,
    unit_means: bool = False,
    network: bool = False,
    regimes: RegimeColumns = (),
    history: bool = False,
    tame_tails: bool = True,
) -> Prepared:
    """Learn the pipeline, and apply it to the training fleet.

    For a `network`, heavy tails are tamed and inputs are put in name order, so that the order of a
    table's columns cannot change the starting weights.
    """
    if history and unit_means:
        raise SurvnetError("history follows a unit row by row. Set dynamic=True, or leave it out.")
    encoding = Encoding.learn(fleet)
    blanks = [number.name for number in encoding.numbers if number.blank_share]
    if given := [name for name in blanks if _has_own_blanks(fleet, name)]:
        filler = "the unit's last reading" if len(fleet) > fleet.n_units else "a typical value"
        remark("blanks filled", f"Blanks in {listing(given)} take {filler}.")
    found = _learn_regimes(encoding, fleet, regimes)
    pipeline = Pipeline(encoding, unit_means=unit_means, regimes=found)
    as_they_are = not (blanks or found or unit_means) and len(encoding.numbers) == len(
        encoding.names
    )
    columns = dict(fleet.covariates) if as_they_are else pipeline.derive(fleet, {}).at_start
    readings = set(columns)
    if history:
        numbers = {number.name: columns[number.name] for number in encoding.numbers}
        pipeline = replace(pipeline, history=History.learn(numbers, fleet))
        fleet = pipeline.in_pieces(fleet)
        columns = pipeline.derive(fleet, {}).at_start
        if not network:  # to a linear model, these are the middle mean and the trends over again
            repeats = {f"{name} ({span} mean)" for name in numbers for span in ("short", "long")}
            columns = {name: values for name, values in columns.items() if name not in repeats}
    if network:
        columns = dict(sorted(columns.items()))
    scaling = Scaling.learn(
        columns,
        fleet.exposure,
        tame_tails=network and tame_tails,
        tamed=set(columns) - readings if network else (),
    )
    fixed = {number.name for number in encoding.numbers if number.low == number.high}
    # A setting that only marks the regime is constant within it, and is not worth a notice.
    constant = [name for name in scaling.constant if name in fixed or not (found or history)]
    if constant:
        remark(
            "constant covariates",
            f"Constant in the training data, so without effect: {listing(constant)}.",
        )
    if not network:
        report_wild_values(fleet, encoding, scaling)
    return Prepared(replace(pipeline, scaling=scaling), fleet, columns)
