"""The readings that a fit of wear learns from, checked."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from survnet.arrays import Flags, Floats, Ints
from survnet.errors import SurvnetError, listing
from survnet.fleet.table.fleet import Fleet
from survnet.fleet.table.lives import running_sum
from survnet.fleet.table.wear_readings import WearReadings, limits_by_row
from survnet.hazard.wear_paths import WearScale
from survnet.notices import doubt, read_as
from survnet.tables.cells.columns import as_label

# More than these tell little more of the fleet. Each unit's own forecast uses all of its readings.
_MOST_PER_PATH, _MOST_READINGS = 25, 20_000


def _limits(fleet: Fleet, read: WearReadings, limit: float | str) -> Floats:
    limits = (
        pd.Series(limits_by_row(fleet, limit)).groupby(fleet.codes).bfill().to_numpy()[read.rows]
    )
    if np.isnan(limits).any():
        units = fleet.units[np.unique(read.unit[np.isnan(limits)])]
        raise SurvnetError(
            f"Column {limit!r} has no limit for {listing(map(as_label, units), 5)}. Fill it in."
        )
    return limits


def _direction(fleet: Fleet, read: WearReadings, limits: Floats, name: str) -> tuple[float, Flags]:
    """1 if the reading rises to its limit, and -1 if it falls; and the readings to learn from."""
    room = (limits - read.value)[read.is_first]
    direction = float(np.sign(np.sign(room).sum()) or 1)
    past = read.unit[read.is_first][direction * room <= 0]
    usable = ~np.isin(read.unit, past)
    if len(past):
        text = (
            f"The first reading of {name!r} is already past the limit for "
            f"{listing(map(as_label, fleet.units[past]), 5)}."
        )
        moves = np.diff(read.value)[(usable & ~read.is_first)[1:]].sum()
        if not fleet.pools_categories or direction * moves <= 0:
            mend = "Check those readings and the limit, or leave those units out (--drop)."
            raise SurvnetError(f"{text} {mend}")
        mend = "Nothing is learnt from those units. Check their readings, and the limit."
        doubt("past the limit", f"{text} {mend}", name)
    return direction, usable


def _renewal_jump(read: WearReadings) -> float:
    """Far beyond both the gauge's noise and a small part of the wear on record."""
    steps = np.diff(read.value)[~read.is_first[1:]]
    deviation = np.quantile(np.abs(steps - np.median(steps)), 0.8) / 1.28
    values = pd.Series(read.value).groupby(read.unit)
    return float(max(8 * deviation, 0.3 * (values.max() - values.min()).max()))


def _resolution(values: Floats) -> float:
    """The coarsest power of ten, up to 1, of which all are multiples."""
    for step in 10.0 ** -np.arange(7):
        if np.allclose(values / step, np.round(values / step), rtol=0, atol=1e-4):
            return float(min(step, np.ptp(values) / 20))
    return 0.0


@dataclass(frozen=True)
class Evidence:
    """Series of readings, each of one path."""

    scale: WearScale
    renewal_jump: float
    reading_step: float
    counts: Ints
    limit: Floats
    """Per series."""
    age: Floats
    value: Floats
    inputs: Floats
    """Their means since the reading before."""
    nominal: float | None = None
    """The value at which every path starts, if the records state one."""

    @classmethod
    def of(cls, fleet: Fleet, name: str, limit: float | str, inputs: Floats) -> Self:
        read = WearReadings.of(fleet, name)
        if read.is_first.all():
            raise SurvnetError(
                f"No unit has more than a single reading of {name!r}, so nothing shows how fast it "
                "wears. Give two or more for some units, and name their id with unit (--unit). A "
                "reading at age 0 counts if the table is read with limit (--limit)."
            )
        limits = _limits(fleet, read, limit)
        direction, usable = _direction(fleet, read, limits, name)
        read, limits = read[usable], limits[usable]
        jump = _renewal_jump(read)
        renewed = (-direction * np.diff(read.value, prepend=0) > jump) & ~read.is_first
        if renewed.any():
            read_as(
                "renewals in readings",
                f"{name!r} jumps far back from its limit {renewed.sum():,} time(s), as in "
                f"{fleet.place(read.rows[renewed][0])}. Each is taken as a renewal, which starts "
                "a new path.",
            )
        opens = read.is_first | renewed
        series, first = np.cumsum(opens) - 1, np.flatnonzero(opens)
        counts = np.bincount(series)
        age = read.age - (read.age * renewed)[first][series]

        place = np.arange(len(age)) - first[series]
        stride = np.maximum((counts - 1) / (_MOST_PER_PATH - 1), 1)[series]
        kept = np.floor(place / stride + 1e-9) > np.floor((place - 1) / stride + 1e-9)
        kept &= series % (kept.sum() // _MOST_READINGS + 1) == 0
        ended = np.where(np.diff(fleet.codes, prepend=-1) > 0, 0, np.roll(fleet.stop, 1))
        means = np.zeros((kept.sum(), inputs.shape[1]))
        rows, is_first = read.rows[kept], opens[kept]
        for column, own in enumerate(inputs.T):
            total = running_sum(own * (fleet.stop - ended), fleet.codes)[rows] - own[rows] * (
                fleet.stop[rows] - read.age[kept]
            )
            gained, time = (
                np.where(is_first, values, np.diff(values, prepend=0))
                for values in (total, read.age[kept])
            )
            means[:, column] = np.divide(gained, time, out=own[rows], where=time > 0)

        travel = np.abs(read.value[first + counts - 1] - read.value[first])[counts > 1]
        positive = min(read.value.min(), limits.min()) > 0
        scale = WearScale(
            middle=float(np.exp(np.log(read.value).mean())) if positive else 0.0,
            travel=direction
            * float(travel.mean() if travel.any() else np.abs(limits - read.value).mean()),
            oldest=float(age.max()),
            usual_limit=float(np.median(limits[first])),
            resolution=_resolution(read.value[kept]),
        )
        step = float(np.median(np.diff(read.age)[~read.is_first[1:]]))
        kept_counts = np.unique(series[kept], return_counts=True)[1]
        return cls(
            scale,
            jump,
            step,
            kept_counts,
            limits[kept][is_first],
            age[kept],
            read.value[kept],
            means,
        )

    @property
    def first(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    def with_nominal_start(self) -> Self:
        """Equal readings at age 0 were not measured, and so say nothing of the gauge."""
        at_birth = self.age < 1e-6 * self.scale.oldest
        if at_birth.sum() < max(len(self.counts) / 2, 2) or np.ptp(self.value[at_birth]) > 0:
            return self
        nominal = float(self.value[at_birth][0])
        counts = self.counts - np.add.reduceat(at_birth * 1, self.first)
        rest = {name: getattr(self, name)[~at_birth] for name in ("age", "value", "inputs")}
        # At the middle, every family has the level 0.
        scale = replace(self.scale, middle=nominal if self.scale.middle else 0.0)
        return replace(
            self,
            scale=scale,
            counts=counts[counts > 0],
            limit=self.limit[counts > 0],
            nominal=nominal,
            **rest,
        )

    def chance_of_no_rise(self) -> float:
        """The one-sided p-value of the slope within paths. Near 1, they leave the limit."""
        from scipy.special import stdtr

        series = np.arange(len(self.counts)).repeat(self.counts)
        age, level = (
            own - (np.bincount(series, own) / self.counts)[series]
            for own in (self.age / self.scale.oldest, self.value / self.scale.travel)
        )
        spread = max(float(age @ age), 1e-300)
        slope = age @ level / spread
        scores = age * (level - slope * age)
        free: int = len(age) - len(self.counts) - 1
        if (paths := int((self.counts > 1).sum())) > 3:
            scores, free = np.bincount(series, scores).astype(float), paths - 1
        error = float(np.sqrt(scores @ scores * len(scores) / max(free, 1))) / spread
        return float(stdtr(max(free, 1), -slope / max(error, 1e-9)))
