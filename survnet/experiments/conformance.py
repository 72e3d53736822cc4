"""What every model must do, checked on simulated pumps."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from survnet.arrays import spread_evenly
from survnet.datasets.simulated import simulate_fleet
from survnet.errors import SurvnetError, suggestion
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.saved import load
from survnet.maintenance.spares.demand import demand
from survnet.maintenance.worklist.monitor import Monitor
from survnet.models.contract.model import Model
from survnet.models.wear.degradation import Degradation
from survnet.notices import quietly
from survnet.reading.route import fleet_of_rows

HORIZON = 900.0
_TIMES = ["age", "mean_life", "life_q05", "life_median", "life_q95"]
Tables = Sequence[pd.DataFrame]


def with_modes(fleet: Fleet) -> Fleet:
    """Odd and even pumps fail in different ways."""
    odd = np.array([int(unit[-1]) % 2 for unit in fleet.units])[fleet.codes]
    modes = pd.Categorical.from_codes(np.where(fleet.event, odd, -1), ["seal", "shaft"])
    return replace(fleet, mode=modes)


def as_fleet(frame: pd.DataFrame, **more: Any) -> Fleet:
    columns: dict[str, Any] = {"time": "stop", "event": "event", "unit": "unit", "start": "start"}
    return with_modes(fleet_of_rows(frame, **columns, **more))


@cache
def _frames() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Training and test pumps, with a text column, late entry, and repairs in mid-life."""
    frame = simulate_fleet(170, seed=3).to_frame().drop(columns="vibration")
    number = frame["unit"].str[1:].astype(int)
    frame["site"] = np.array(["north", "south", "west"])[number % 3]
    frame.loc[(number % 9 == 0) & (frame["stop"] == 2400), "event"] = True
    frame = frame[(number % 4 > 0) | (frame["stop"] > 600)]
    return frame[number[frame.index] > 20], frame[number[frame.index] <= 20]


def _with_wear(frame: pd.DataFrame, model: Degradation) -> pd.DataFrame:
    """Each pump wears at its own pace, from half of the limit or from below it."""
    limit = 10.0 if isinstance(model.limit, str) else model.limit
    number = frame["unit"].str[1:].astype(int)
    noise = np.random.default_rng(0).normal(0, 0.01, len(frame))
    worn = 0.6 + 0.6 * spread_evenly(number.to_numpy())
    wear = {
        model.reading: limit - (abs(limit) or 1) / 2 * (1 - worn * frame["start"] / 9000 + noise)
    }
    return frame.assign(**wear, **({model.limit: limit} if isinstance(model.limit, str) else {}))


def _predictions(model: Model, frame: pd.DataFrame, scale: float = 1.0) -> Tables:
    fleet = as_fleet(frame)
    forecast = model.forecast(fleet, HORIZON * scale, cap=30_000 * scale)
    forecast[_TIMES] /= scale
    reliability = model.reliability(fleet)[["unit", "time", "cumulative_hazard", "reliability"]]
    return reliability.assign(time=reliability["time"] / scale), forecast


def require_same(got: Tables, wanted: Tables, tolerance: float = 1e-9) -> None:
    for left, right in zip(got, wanted, strict=True):
        pd.testing.assert_frame_equal(
            left.reset_index(drop=True), right.reset_index(drop=True), rtol=tolerance, atol=1e-14
        )


def _require(holds: Any, otherwise: str) -> None:
    if not np.all(holds):
        raise AssertionError(otherwise)


class Conformance:
    """Each `check_` method raises AssertionError if the model lacks its property."""

    def __init__(self, model: Model, tolerance: float) -> None:
        self.model = model
        self.tolerance = tolerance
        self.train, self.test = (
            _with_wear(own, model) if isinstance(model, Degradation) else own for own in _frames()
        )

    def _fit(self, fleet: Fleet) -> Model:
        return self.model.fresh_copy().fit(fleet)

    @cached_property
    def fitted(self) -> Model:
        return self._fit(as_fleet(self.train))

    @cached_property
    def expected(self) -> Tables:
        """The reliability and the forecast of the test pumps."""
        return _predictions(self.fitted, self.test)

    def _refit(self, change: Callable[[pd.DataFrame], pd.DataFrame], scale: float = 1.0) -> None:
        model = self._fit(as_fleet(change(self.train)))
        require_same(_predictions(model, change(self.test), scale), self.expected, self.tolerance)

    def check_finite_results(self) -> None:
        fleet = as_fleet(self.test)
        forecast = self.fitted.forecast(fleet, HORIZON)
        for table in (self.fitted.reliability(fleet), forecast, self.fitted.summary()):
            numbers = table.select_dtypes("number").to_numpy(float)
            _require(np.isfinite(numbers), "a result is not finite")
        _require(np.isfinite(self.fitted.score(fleet)), "the score is not finite")
        _require(forecast["failure_probability"].between(0, 1), "a chance is outside 0 to 1")
        _require(np.diff(forecast[_TIMES[2:]]) >= 0, "quantiles are out of order")

    def check_row_order(self) -> None:
        self._refit(lambda frame: frame.sample(frac=1, random_state=0).iloc[:, ::-1])

    @cached_property
    def _in_halves(self) -> Tables:
        middle = 0.3 * self.test["start"] + 0.7 * self.test["stop"]
        halves = [self.test.assign(stop=middle, event=False), self.test.assign(start=middle)]
        return _predictions(self.fitted, pd.concat(halves))

    def check_split_rows_forecast(self) -> None:
        require_same(self._in_halves[1:], self.expected[1:])

    def check_split_rows_reliability(self) -> None:
        require_same([self._in_halves[0].iloc[1::2]], self.expected[:1])

    def _in_another_unit(self, scale: float) -> None:
        self._refit(
            lambda frame: frame.assign(start=frame["start"] * scale, stop=frame["stop"] * scale),
            scale,
        )

    def check_time_unit(self) -> None:
        self._in_another_unit(1e-6)
        self._in_another_unit(1e6)

    def check_shifted_covariate(self) -> None:
        name = "temperature" if "load" in self.fitted.fitted_.law.columns else "load"
        self._refit(lambda frame: frame.assign(**{name: frame[name] + 1e6}))

    def check_one_unit_alone(self) -> None:
        alone = _predictions(self.fitted, self.test[self.test["unit"] == "P0008"])
        require_same(alone, [table[table["unit"] == "P0008"] for table in self.expected])

    def check_no_look_ahead(self) -> None:
        whole = self.expected[0]
        early = _predictions(self.fitted, self.test[self.test["stop"] <= 2000])[0]
        require_same([early], [whole[whole["time"] <= 2000]])

    def check_falling_reliability(self) -> None:
        fleet = as_fleet(self.test)
        change = np.diff(self.expected[0]["reliability"])
        same_unit = np.diff(fleet.codes) == 0
        repaired = fleet.event[:-1]
        _require(change[same_unit & ~repaired] <= 0, "reliability rises without a repair")
        restored = (change > 0) | (self.expected[0]["reliability"][1:] > 1 - 1e-12)
        _require(restored[same_unit & repaired].any(), "a repair does not restore it")

    def check_saving(self) -> None:
        with TemporaryDirectory() as folder:
            self.fitted.save(Path(folder, "model"))
            loaded = load(Path(folder, "model"), getattr(self.model, "network", None))
        require_same(_predictions(loaded, self.test), self.expected)
        require_same([loaded.summary()], [self.fitted.summary()])

    def check_monitor(self) -> None:
        """Across restarts, it must equal the answers for the whole table."""
        reliability, forecast = self.expected
        monitor = Monitor(self.fitted)
        updates = []
        with TemporaryDirectory() as folder:
            for _, rows in self.test.groupby(self.test["stop"] // 1300):
                updates.append(monitor.update(rows))
                monitor.save(Path(folder, "state"))
                monitor = Monitor.load(Path(folder, "state"), getattr(self.model, "network", None))
        require_same([pd.concat(updates).sort_values(["unit", "time"])], [reliability])
        columns = ["unit", "age", "failure_probability"]
        require_same([monitor.status(HORIZON).sort_values("unit")[columns]], [forecast[columns]])

    def check_demand(self) -> None:
        fleet = as_fleet(self.test[(self.test["stop"] <= 2000) & ~self.test["event"]])
        needs = demand(self.fitted, fleet, period=100, periods=3)
        expected = self.fitted.forecast(fleet, 100)["failure_probability"].sum()
        close = abs(needs["failures"][0] - expected) <= 0.05 * expected + 1e-12
        _require(close, "demand does not begin as the forecast says")
        _require(needs["failures_low"] <= needs["failures"], "its limits are out of order")

    def check_counts(self) -> None:
        """Rows that count units must fit as those units would."""
        counted = self.train.assign(count=1 + self.train["unit"].str[1:].astype(int) % 3)
        copies = counted.loc[counted.index.repeat(counted["count"])].drop(columns="count")
        # The copy's number goes before the last digit, which says how the pump fails.
        number = copies.groupby(level=0).cumcount().astype(str)
        copies["unit"] += "-" + number + copies["unit"].str[-1]
        require_same(
            _predictions(self._fit(as_fleet(counted, weight="count")), self.test),
            _predictions(self._fit(as_fleet(copies)), self.test),
            self.tolerance,
        )

    def check_curve(self) -> None:
        curve = self.fitted.curve([0, 3000, 6000])[["low", "reliability", "high"]]
        _require(curve.loc[0] == 1, "a new unit's reliability is not 1")
        _require(np.diff(curve.loc[1:]) > 0, "the curve is not within its limits")
        usual: dict[str, object] = {"load": 60, "temperature": 70, "site": "north"}
        usual = {
            name: usual[name]
            for name in self.fitted.fitted_.covariates
            if name in usual and name not in self.fitted.fitted_.law.columns
        }
        b10 = self.fitted.b_life(usual, [0.1])["median"][0]
        before, after = self.fitted.curve([0.97 * b10, 1.03 * b10], usual)["reliability"]
        _require(before > 0.9 > after, "B10 is not where the curve passes 0.9")


CHECKS = [name.removeprefix("check_") for name in vars(Conformance) if name.startswith("check_")]


def check_conformance(
    model: Model, *, skip: Collection[str] = (), tolerance: float = 1e-4
) -> list[str]:
    """Run on your own model the checks that survnet's own models pass.

    Args:
        model: Copies of it are fitted.
        skip: The names of checks that cannot hold for it.
        tolerance: How far two fits on equivalent data may differ, relatively.

    Returns:
        The names of the checks that passed. If any fails, the error lists all that do.
    """
    for name in set(skip) - set(CHECKS):
        raise SurvnetError(f"There is no check {name!r}. {suggestion(name, CHECKS)}")
    suite = Conformance(model, tolerance)
    names = [name for name in CHECKS if name not in skip]
    faults = []
    for name in names:
        try:
            with quietly():
                getattr(suite, f"check_{name}")()
        except (AssertionError, SurvnetError) as error:
            faults.append(f"{name}: {' '.join(str(error).split())[:160]}")
    if faults:
        raise SurvnetError("\n  ".join([f"{type(model).__name__} fails these checks:", *faults]))
    return names
