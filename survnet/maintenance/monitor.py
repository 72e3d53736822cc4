"""Following a fleet reading by reading, with a small state per unit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet import storage
from survnet.arrays import TIME_TOLERANCE, Array, Floats, Ints
from survnet.errors import SurvnetError
from survnet.features.encoding import Category, State
from survnet.files import PathLike
from survnet.fleet.columns import as_label
from survnet.fleet.fleet import Fleet
from survnet.maintenance.actions import alarm_state, default_horizon, due, ranked
from survnet.maintenance.decisions import causal
from survnet.maintenance.freshness import blank_state, reading_flags
from survnet.models.base import Model
from survnet.models.forecast import forecast_ahead
from survnet.models.reading import fleet_for
from survnet.models.registry import rebuild
from survnet.models.trial_run import one_row
from survnet.settings import positive

_KIND = "monitor"
# What a repair leaves of a unit's state; `last ...` entries, the latest readings, stay too.
_OUTLASTS_REPAIR = ("age", "idle", "origin", "stratum", "outside", "outlook")


class Monitor:
    """A fitted model that is told each new reading. Its answers equal the batch ones.

    Times are on each unit's own clock, as in the training table. The clock runs on through standby
    and replacement; the monitor keeps the unit's age apart from it.
    """

    def __init__(self, model: Model) -> None:
        causal(model)
        # A copy, so that fitting `model` again cannot change the meaning of the state.
        self._model = replace(model)
        self._model._keep(model._fitted)
        self._slots: dict[str, int] = {}
        self._state: State = {}

    def observe(
        self,
        unit: object,
        time: float,
        readings: Mapping[str, object] | None = None,
        *,
        failed: bool = False,
    ) -> float:
        """Take readings that held since the unit's last time, and give its reliability."""
        columns = self._model._fitted.columns
        frame = pd.DataFrame([{**(readings or {}), columns.time: time}])
        own = replace(
            columns, unit=None, event=None, start=None, weight=None, gaps=False, installed=None
        )
        fleet = fleet_for(self._model, frame, own)
        fleet = replace(fleet, units=np.array([as_label(unit)], object), event=np.array([failed]))
        return float(np.exp(-self._advance(fleet)[0]))

    def update(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Take new rows under the training table's column names, and give their reliability."""
        columns = self._model._fitted.columns
        if columns.unit is None or columns.gaps:
            raise SurvnetError("The model knows no unit column with ages. Use observe instead.")
        fleet = fleet_for(self._model, rows)
        cumulative = self._advance(fleet)
        return pd.DataFrame(
            {
                "unit": fleet.units[fleet.codes],
                "time": fleet.stop,
                "cumulative_hazard": cumulative,
                "reliability": np.exp(-cumulative),
            }
        )

    def standby(self, unit: object, until: float) -> None:
        """The unit stood idle from its last time `until` this one: no age, no hazard."""
        slot = self._slot(unit)
        age, idle = self._state["age"][slot], self._state["idle"][slot]
        if positive("until", until) < (age + idle) * (1 - TIME_TOLERANCE):
            raise SurvnetError(f"Unit {unit!r} is at time {age + idle:g}, after until={until:g}.")
        self._state["idle"][slot] = until - age

    def repair(self, unit: object, *, as_new: bool = False) -> None:
        """Reliability is 1 again and the history is forgotten. `as_new` restarts the age too."""
        slot, state = self._slot(unit), self._state
        for key, values in state.items():
            kept = key in _OUTLASTS_REPAIR or key.startswith("last ")
            if key.startswith("alarm "):
                values[slot] = np.nan
            elif not kept and (as_new or key != "evidence"):
                values[slot] = 0
        if as_new:
            state["idle"][slot] += state["age"][slot]
            state["age"][slot] = 0
        state["origin"][slot] = state["age"][slot]
        fitted, before = self._model._fitted, self._recall(np.array([slot]))
        if (
            fitted.pipeline.history
            or fitted.law.reads_age
            or fitted.law.moves
            or "evidence" in state
        ):
            state["outlook"][slot] = fitted.track(self._at_rest(before), before).outlook[0]

    def status(self, horizon: float | None = None) -> pd.DataFrame:
        """Every unit, ranked by risk: its action, its reliability and its forecast."""
        if not self._slots:
            raise SurvnetError("The monitor has seen no readings. Call observe or update first.")
        state, fitted = self._recall(np.arange(len(self._slots))), self._model._fitted
        age, outlook = state["age"], state["outlook"]
        table = forecast_ahead(
            fitted,
            outlook,
            units=np.array(list(self._slots), object),
            age=age,
            horizon=default_horizon(self._model) if horizon is None else horizon,
            cap=None,
            outside_training=state["outside"] > 0,
        )
        table.insert(1, "action", self._actions(np.arange(len(age))))
        table.insert(3, "reliability", np.exp(-state["hazard"]))
        return ranked(table.assign(readings=reading_flags(fitted, state)))

    def save(self, path: PathLike) -> None:
        """Write the model and every unit's state to one file."""
        content = {
            "kind": self._model.kind,
            "model": self._model._content(),
            "units": list(self._slots),
            "state": self._recall(np.arange(len(self._slots))),
        }
        storage.write(path, _KIND, content)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Go on from a file that `save` wrote."""
        kind, build = storage.read(path)
        if kind != _KIND:
            raise SurvnetError(f"{path} holds a model, not a monitor. Open it with survnet.load.")
        with storage.damage_reported(path):
            model_kind = build(("kind",))["kind"]
            monitor = cls(rebuild(path, model_kind, lambda: build(("model",))["model"]))
            content = build(("units", "state"))
            monitor._slots = {str(unit): slot for slot, unit in enumerate(content["units"])}
            shape = len(monitor._slots)
            for key, values in content["state"].items():
                monitor._state[key] = np.array(values, float).reshape(shape, *values.shape[1:])
        return monitor

    def _slot(self, unit: object) -> int:
        if as_label(unit) not in self._slots:
            raise SurvnetError(f"The monitor has no unit {unit!r}. Give it a reading first.")
        return self._slots[as_label(unit)]

    def _actions(self, slots: Ints) -> Array:
        return due(self._model, self._recall(slots))

    def _forget(self, unit: object) -> None:
        """Make it a new unit at age 0, which only keeps its latest readings."""
        if as_label(unit) in self._slots:
            self.repair(unit, as_new=True)
            self._state["idle"][self._slot(unit)] = 0

    def _recall(self, slots: Ints) -> State:
        """The state of these units; -1 is a new one."""
        state = {key: values[slots] for key, values in self._state.items()}
        for values in state.values():
            values[slots < 0] = np.nan
        return state

    def _advance(self, fleet: Fleet) -> Floats:
        labels = [as_label(unit) for unit in fleet.units]
        before = self._recall(np.array([self._slots.get(label, -1) for label in labels]))
        age, idle, origin = (
            np.nan_to_num(before.get(key, np.zeros(len(labels))))
            for key in ("age", "idle", "origin")
        )
        start, stop = fleet.start - idle[fleet.codes], fleet.stop - idle[fleet.codes]
        slack = (age + idle) * TIME_TOLERANCE
        if fleet.columns.start is None:
            start[fleet.first] = age
        if (early := (stop[fleet.first] <= age + slack) | (start[fleet.first] < age - slack)).any():
            unit = int(np.argmax(early))
            raise SurvnetError(
                f"The monitor is at time {age[unit] + idle[unit]:g} for "
                f"{fleet.place(fleet.first[unit])}. Give only later rows; none was taken."
            )
        start[fleet.first] = np.maximum(start[fleet.first], age)
        fitted = self._model._fitted
        track = fitted.track(replace(fleet, start=start, stop=stop), before)
        np.maximum.at(origin, fleet.codes[fleet.event], stop[fleet.event])
        own = {
            "age": stop[fleet.last],
            "idle": idle,
            "origin": origin,
            "stratum": fitted.strata_of(fleet)[fleet.last],
            "outside": track.outside_training,
            "outlook": track.outlook[fleet.last],
        }
        own |= blank_state(fitted, fleet)
        self._remember(labels, track.after | own | alarm_state(self._model, fleet, before))
        return track.cumulative

    def _remember(self, labels: list[str], after: State) -> None:
        slots = [self._slots.setdefault(label, len(self._slots)) for label in labels]
        for key, values in after.items():
            held = self._state.get(key, np.zeros((0, *values.shape[1:])))
            if len(held) < len(self._slots):  # doubling keeps the work per new unit constant
                held = np.concatenate([held, np.zeros((len(self._slots), *held.shape[1:]))])
            held[slots] = values
            self._state[key] = held

    def _at_rest(self, state: State) -> Fleet:
        """A row of no length with one unit's latest readings."""
        fitted = self._model._fitted
        covariates: dict[str, Any] = {}
        for one in fitted.pipeline.encoding.covariates:
            last = state[f"last {one.name}"]
            if isinstance(one, Category):
                covariates[one.name] = pd.Categorical([one.levels[int(last[0])]])
            else:
                covariates[one.name] = last
        age = state["age"][0]
        return one_row(fitted, covariates, int(state["stratum"][0]), age, age)
