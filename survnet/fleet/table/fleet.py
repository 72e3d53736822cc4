"""The one data type: validated start-stop rows."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from survnet.arrays import Array, Flags, Floats, Ints, to_digits
from survnet.errors import SurvnetError, listing, suggestion
from survnet.fleet.records import PER_ROW, PER_UNIT, Ending, Records
from survnet.fleet.table.windows import as_dates, window_table
from survnet.options import Columns, declared
from survnet.settings import probability
from survnet.tables.cells.columns import as_label, as_list

_MOST_EXPANDED_ROWS = 2_000_000
Frames: TypeAlias = pd.DataFrame | Sequence[pd.DataFrame] | None


@dataclass(frozen=True, eq=False, repr=False)
class Fleet(Records):
    """Rows `(unit, start, stop]` with covariates that hold over them and a failure flag at `stop`.

    Build one with `from_frame` or `read_fleet`. Rows are sorted by unit, then time.
    """

    @classmethod
    def of(cls, records: Records) -> Self:
        return cls(**{each.name: getattr(records, each.name) for each in fields(records)})

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        *,
        time: str | None = None,
        event: str | None = None,
        unit: str | None = None,
        start: str | None = None,
        covariates: Sequence[str] | None = None,
        weight: str | None = None,
        strata: str | None = None,
        categorical: Sequence[str] = (),
        failure_codes: Sequence[object] = (),
        censored_codes: Sequence[object] = (),
        all_failed: bool = False,
        last_ok: str | None = None,
        gaps: bool = False,
        installed: object = None,
        observed_until: object = None,
        time_unit: str | None = None,
        dates: str | None = None,
        timezone: str | None = None,
        replacement_codes: Sequence[object] = (),
        removal_codes: Sequence[object] = (),
        removed: str | None = None,
        last_seen: str | None = None,
        position: str | None = None,
        usage: str | None = None,
        date_numbers: str | None = None,
        meter: str | float | None = None,
        cost: str | None = None,
        keep: Sequence[str] = (),
        drop: Sequence[str] = (),
        blank_codes: Sequence[object] = (),
        skip_bad_rows: bool = False,
        bad_rows: str | None = None,
        mode: str | None = None,
        failure_mode: Sequence[object] = (),
        sampling_weights: bool = False,
        layout: str | None = None,
        survivors: Sequence[str] = (),
        limit: str | float | None = None,
        count: str | None = None,
        exposure: str | None = None,
        after_failure: str | None = None,
    ) -> "Fleet":
        """Check a table and make a fleet of it.

        Args:
            frame: One row per unit, or per unit and interval, in any order.
            time: Age at the end of the row, or its date.
            event: Whether the row ends in a failure. Not needed to predict.
            unit: The unit's id. Without it, each row is a unit.
            start: Age at the start of the row. Without it, a row begins where the unit's last
                one ended, the first at 0.
            covariates: Default: every other column but dates. `[]` for none.
            weight: How many units the row stands for.
            strata: Groups that each get their own baseline.
            categorical: Covariates to take as categories although they hold numbers.
            failure_codes: Further values of `event` that mean a failure.
            censored_codes: Further values of `event` that mean none.
            all_failed: Every row ends in a failure; there is no `event` column.
            last_ok: For failures found at an inspection, the age last seen working.
            gaps: `time` is the time since the unit's previous row, in the table's order.
            installed: With dates, the column of installation dates, or one date for all.
            observed_until: The date of the rows whose `time` is blank: they were still running.
            time_unit: Of the ages. Dates become days, unless it is given.
            dates: "day-first" or "month-first", where the dates leave that open.
            timezone: Of the times that name none.
            replacement_codes: Further values of `event` that mean a planned renewal.
            removal_codes: Further values of `event` that mean that the unit left service.
            removed: Whether the unit has left service: yes or no, or a date that is blank if not.
            last_seen: Beside ages, each row's date. It shows which records have stopped.
            position: Where each unit is one life, the asset that it stood in.
            usage: The covariate by which units age, such as a meter of running hours.
            date_numbers: "yyyymmdd", "spreadsheet" or "unix" for dates that are written as
                numbers, or "none" if they only look so.
            meter: Where `time` falls as the dates rise: the value at which the meter wraps,
                "replaced" if a new one began at 0, or "trusted".
            cost: The price of the failure or job that ends the row.
            keep: Such as "site=north,south": only the rows with these values.
            drop: The same, for rows to leave out.
            blank_codes: Values of a covariate that mean no reading.
            skip_bad_rows: Leave out rows that cannot be right, with a notice.
            bad_rows: Do that, and write them to this CSV file.
            mode: How each failure came about. Several columns of flags, as in "seized+burnt", give
                a mode each; a failure with two flags is of a mode of its own.
            failure_mode: Only these modes count as failures. The others censor.
            sampling_weights: Take `weight` as R's survival does: each row is one sampled unit, in
                ties, clustered errors and splits. So are weights that are no whole numbers.
            layout: "lives": each row is a life, and a repeated id an asset's next one. "readings":
                a unit's rows are one life, which ends as its last row says. "log": each row is a
                failure or a job. "states": `event` says, row by row, whether the machine is down.
                "inspections": a row is a check, and `event` says whether the unit was found
                failed. "counts": a row has an asset's `count` of failures over an `exposure`.
            survivors: Beside a list of failures, such as "362@1000": so many units at that age.
            limit: Such as "wall=5": a reading of wear, with its limit or the column that has it.
            count: In a table of counts, the number of failures.
            exposure: In that table, the time in which they came. It takes the place of `time`.
            after_failure: "replace", "repair" or "remove". Default: as the records show.

        Returns:
            The fleet. Its `account` says what became of every row.

        >>> lives = pd.DataFrame({"hours": [90, 140, 200], "failed": [1, 1, 0]})
        >>> Fleet.from_frame(lives, time="hours", event="failed").n_failures
        2
        """
        arguments = locals()
        options = {name: arguments[name] for name in declared(Columns) if name in arguments}
        return cls._read({"path": frame}, options)

    @classmethod
    def from_logs(
        cls,
        readings: pd.DataFrame | None,
        log: Frames,
        assets: pd.DataFrame | None = None,
        *,
        planned: Frames = None,
        alarms: Frames = None,
        **options: Any,
    ) -> "Fleet":
        """Join readings, a failure and maintenance log, and a table of assets.

        Each life of an asset becomes a unit: `P7`, then `P7 #2`. A reading applies from when it
        was taken until the next one or a replacement. `survnet inspect --help` lists the options.

        `log` may be several tables. Every entry of `planned` is a planned renewal, and those of
        `alarms` are counted as covariates. With no log, `assets` may be a table of lives, which
        has the `event`.
        """
        if log is None and not {"event", "layout"} & set(options):
            log = pd.DataFrame()  # nothing has happened so far
        logs = {"log": log, "planned": planned, "alarms": alarms}
        return cls._read({"path": readings, "assets": assets, **logs}, options)

    @classmethod
    def _read(cls, frames: dict[str, Any], options: dict[str, Any]) -> "Fleet":
        # The reader fits models to fleets, so it lies above this module and is loaded late.
        from survnet.reading.route import fleet_of_frames

        return cls.of(fleet_of_frames(frames, options))

    @property
    def shape(self) -> tuple[int]:
        """With `__getitem__`, this lets scikit-learn divide a fleet."""
        return (len(self),)

    def __getitem__(self, key: Any) -> Self:
        """The fleet of some rows, which must hold their assets whole."""
        rows = key[0] if isinstance(key, tuple) else key
        if not isinstance(rows, np.ndarray):
            raise TypeError("A fleet is no list. Use select for some units, or to_frame.")
        wanted = np.zeros(len(self), bool)
        wanted[rows] = True
        asset = self.groups[self.codes]
        if np.isin(asset[wanted], asset[~wanted]).any():
            raise SurvnetError(
                "This split puts rows of one asset on both sides, which would flatter any model. "
                "Pass cv=fleet.cv()."
            )
        return self.take(wanted)

    def cv(self, count: int = 5, seed: int = 0) -> list[tuple[Ints, Ints]]:
        """The `folds` for scikit-learn: per fold, the training rows and the held-out rows."""
        held_out = (units[self.codes] for units in self.folds(count, seed))
        return [(np.flatnonzero(~rows), np.flatnonzero(rows)) for rows in held_out]

    def __repr__(self) -> str:
        return f"Fleet({self.describe()}; covariates: {listing(self.covariates) or 'none'})"

    @property
    def n_failures(self) -> int:
        return int(self.weight @ self.event if self.is_grouped else self.event.sum())

    @cached_property
    def is_grouped(self) -> bool:
        """Whether its weights count units, and some unit stands for several."""
        if self.columns.weight is None or self.columns.sampling_weights:
            return False
        counts = self.weight[self.first]
        whole = (counts % 1 == 0).all() and (counts[self.codes] == self.weight).all()
        return bool(whole and counts.max() > 1)

    def expanded(self) -> Self:
        """With a unit of its own for each that is counted. Where those are millions, only for
        those that failed, which is all that ties need."""
        if not self.is_grouped:
            return self
        counts = self.weight[self.first].astype(int)
        rows = self.last - self.first + 1
        copies = counts
        if counts @ rows > _MOST_EXPANDED_ROWS:
            copies = np.where(np.bincount(self.codes, self.event) > 0, counts, 1)
        if copies @ rows > 4 * _MOST_EXPANDED_ROWS:
            return self
        unit = np.repeat(np.arange(self.n_units), copies)
        fleet = self.of_units(unit)
        weight = (counts / copies)[unit][fleet.codes]
        return replace(fleet, units=np.arange(len(unit)), weight=weight)

    def of_units(self, unit: Ints) -> Self:
        """The units at these positions, in this order."""
        rows = (self.last - self.first + 1)[unit]
        codes = np.repeat(np.arange(len(unit)), rows)
        row = np.arange(len(codes)) + (self.last[unit] + 1 - np.cumsum(rows))[codes]
        per_unit = self._indexed((*PER_UNIT, "ended"), unit)
        return replace(
            self, codes=codes, **self._columns_at(row), **self._indexed(PER_ROW, row), **per_unit
        )

    def as_shown(self, ages: Floats) -> Floats:
        """Without the noise of subtracting dates, or the instant that a log's last reading gets."""
        return ages if self.born is None and not self.columns.logs else to_digits(ages, 8)

    @property
    def groups(self) -> Ints:
        """Per unit, a number shared by the units that must stay on one side of a split."""
        return np.arange(self.n_units) if self.assets is None else pd.factorize(self.assets)[0]

    @property
    def opens_with_reading(self) -> Flags:
        """Per row. Only a log says so; in a table, a repeated value may be the same reading."""
        if not self.rows_open_with_readings:
            return np.zeros(len(self), bool)
        return np.ones(len(self), bool) if self.goes_on is None else ~self.goes_on

    @property
    def account(self) -> pd.DataFrame:
        """What became of the rows that were read: per `file`, how many `rows` `became` what, and
        `why`. Each file's first line is its total."""
        return self.ledger.table()

    @property
    def assumptions(self) -> pd.DataFrame:
        """What the fleet rests on beyond its rows, by name, such as `after_failure`: the `value`,
        whether its `basis` is "stated" or "inferred", and the `evidence`."""
        return self.assumed.table()

    @property
    def windows(self) -> pd.DataFrame:
        """Per asset: `watched_from` and `watched_until`, as dates or ages; whether it is still
        `in_service`; and the `basis`, which says how each is known."""
        return window_table(self)

    @property
    def component_names(self) -> list[str]:
        """Of a fleet whose units are parts of assets. Each part is a stratum."""
        if self.strata is None or not (self.columns.logs and self.columns.logs.component):
            return []
        return list(self.strata.remove_unused_categories().categories)

    def of_component(self, name: str) -> Self:
        """The lives of one part."""
        if self.strata is None or name not in self.component_names:
            raise SurvnetError(
                f"There is no component {name!r}. {suggestion(name, self.component_names)}"
            )
        part = self.take(np.asarray(self.strata == name))
        return replace(part, strata=None, columns=replace(part.columns, strata=None))

    def pooling(self) -> Self:
        return self if self.pools_categories else replace(self, pools_categories=True)

    def describe(self) -> str:
        return describe(self.counts())

    def to_frame(self, *, lives: bool = False) -> pd.DataFrame:
        """The rows as `unit`, `start`, `stop`, `event`, any `weight` and `stratum`, covariates.

        With `lives`, each row also has its `asset`, its life's `ending`, and where they are known
        the `date` of its stop and the age `last_ok` at which it was last seen working.
        """
        frame = pd.DataFrame(
            {
                "unit": self.units[self.codes],
                "start": self.start,
                "stop": self.stop,
                "event": self.event,
                **({"weight": self.weight} if self.columns.weight else {}),
                **({} if self.strata is None else {"stratum": self.strata}),
                **({} if self.mode is None else {"mode": self.mode}),
                **(self._of_lives() if lives else {}),
            }
        )
        return pd.concat([frame, pd.DataFrame(self.covariates, index=frame.index)], axis=1)

    def _of_lives(self) -> dict[str, Any]:
        endings = np.array([ending.name.lower().replace("_", " ") for ending in Ending])
        columns = {
            "asset": (self.units if self.assets is None else self.assets)[self.codes],
            "ending": endings[self.endings][self.codes],
        }
        if self.born is not None:
            columns["date"] = as_dates(self.born[self.codes] + self.stop, self)
        return columns if self.last_ok is None else columns | {"last_ok": self.last_ok}

    def select(self, units: Sequence[object] | Array) -> Self:
        """The fleet of the units with these ids."""
        known = pd.Index(map(as_label, self.units))
        wanted = list(map(as_label, as_list(units)))
        if missing := [label for label in wanted if label not in known]:
            raise SurvnetError(f"The fleet has no unit {listing(missing)}. Check the ids.")
        return self.take(known.isin(wanted)[self.codes])

    def divide(self, held_out: Flags) -> tuple[Self, Self]:
        """The other units, and those marked in `held_out`."""
        return self.take(~held_out[self.codes]), self.take(held_out[self.codes])

    def split(self, test_size: float = 0.3, seed: int = 0) -> tuple[Self, Self]:
        """Training and test fleets that share no unit, with failures in proportion.

        Units that a row only counts are split one by one, and come numbered.
        """
        fleet = self.expanded()
        return fleet.divide(fleet.held_out(test_size, seed))

    def held_out(self, test_size: float, seed: int) -> Flags:
        """Which units `split` would hold out."""
        share = probability("test_size", test_size)
        # Evenly spaced picks along the shuffled order give each kind of unit its share.
        rank = self._shuffled_rank(seed, parts=2)
        total = int(rank.max()) + 1
        picks = min(max(round(share * total), 1), total - 1)
        return np.isin(rank, ((np.arange(picks) + 0.5) * total / picks).astype(int))

    def folds(self, count: int = 5, seed: int = 0) -> list[Flags]:
        """For each fold, which units it holds out; see `divide`."""
        if not isinstance(count, int | np.integer) or count < 2:
            raise SurvnetError(f"The number of folds must be 2 or more, not {count!r}.")
        rank = self._shuffled_rank(seed, parts=count)
        return [rank % count == fold for fold in range(count)]

    def _shuffled_rank(self, seed: int, parts: int) -> Ints:
        groups = self.groups
        failed = np.bincount(groups[self.codes], self.event) > 0
        if len(failed) < parts:
            raise SurvnetError(
                f"{len(failed)} unit(s) cannot be split into {parts} parts. Add units."
            )
        noise = np.random.default_rng(seed).random(len(failed))
        return np.argsort(np.argsort(noise - failed))[groups]

    def spells(self) -> tuple[Self, Ints]:
        """One row per unbroken run up to a failure, without covariates; and each run's last row."""
        joins = (self.codes[1:] == self.codes[:-1]) & (self.start[1:] == self.stop[:-1])
        joins &= ~self.event[:-1] & (self.weight[1:] == self.weight[:-1])
        if self.strata is not None:
            joins &= self.strata.codes[1:] == self.strata.codes[:-1]
        ends = np.flatnonzero(np.append(~joins, True))
        merged = replace(self, covariates={}).take(ends)
        return replace(merged, start=self.start[np.append(0, ends[:-1] + 1)]), ends


def describe(counts: dict[str, float]) -> str:
    return ", ".join(f"{count:,.10g} {name}" for name, count in counts.items())


def require_fleet(fleet: object) -> None:
    if not isinstance(fleet, Fleet):
        raise SurvnetError(
            f"Expected a Fleet, not {type(fleet).__name__}. Make one with Fleet.from_frame or "
            "read_fleet. A model's fit and score also take X with y."
        )


def require_exact_failures(fleet: Fleet, who: str, *, counts_suffice: bool = False) -> None:
    if fleet.columns.layout == "counts" and not counts_suffice:
        raise SurvnetError(f"{who} needs the times of the failures. {fleet.why_no_ages}")
    if fleet.last_ok is not None:
        raise SurvnetError(
            f"{who} needs exact failure times, but these failures were found at inspections, and "
            "lie in intervals. Use LifeDistribution or a Bayesian life model"
            + (", or leave out last_ok." if fleet.columns.last_ok else ".")
        )
