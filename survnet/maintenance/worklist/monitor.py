"""Following a fleet reading by reading, with a small state per unit."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from survnet import storage
from survnet.arrays import TIME_TOLERANCE, Array, Floats, Ints
from survnet.errors import SurvnetError, suggestion
from survnet.features.encoding import State
from survnet.fleet.table.fleet import Fleet
from survnet.maintenance.rules.adoption import causal, default_horizon, plan_of
from survnet.maintenance.rules.delay import WaitingReadings
from survnet.maintenance.rules.saved import opened
from survnet.maintenance.worklist.actions import planned, watched_state, with_actions
from survnet.maintenance.worklist.reasons import at_rest
from survnet.models.composite.by_component import ByComponent
from survnet.models.contract.forecast import forecast_ahead
from survnet.models.contract.model import Model
from survnet.models.store.new_data import fleet_for
from survnet.models.store.registry import rebuild
from survnet.runtime.files import PathLike
from survnet.settings import positive
from survnet.tables.cells.columns import as_label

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
        self._model.set_fitted(model.fitted_)
        self._slots: dict[str, int] = {}
        self._state: State = {}
        plan = plan_of(model)
        self._waiting = WaitingReadings(plan.delay) if plan and plan.delay else None
        parts = model.models_ if isinstance(model, ByComponent) else {}
        self._parts = {name: Monitor(component_model) for name, component_model in parts.items()}

    def _of(self, component: str | None) -> list["Monitor"]:
        """That component's monitor, or those of them all."""
        if component is not None and component not in self._parts:
            raise SurvnetError(
                f"There is no component {component!r}. {suggestion(component, self._parts)}"
            )
        return [monitor for name, monitor in self._parts.items() if component in (None, name)]

    def observe(
        self,
        unit: object,
        time: float,
        readings: Mapping[str, object] | None = None,
        *,
        failed: bool | str = False,
    ) -> float:
        """Take readings that held since the unit's last time, and give its reliability.

        Of an asset with components, `failed` names the one that did.
        """
        if isinstance(failed, str):
            self._of(failed)
        elif failed and self._parts:
            raise SurvnetError(
                f"Say which component failed, as in failed={next(iter(self._parts))!r}."
            )
        if self._parts:
            each = (
                monitor.observe(unit, time, readings, failed=name == failed)
                for name, monitor in self._parts.items()
            )
            return float(np.prod(list(each)))
        columns = self._model.fitted_.columns
        frame = pd.DataFrame([{**(readings or {}), columns.time: time}])
        new_row = replace(
            columns, unit=None, event=None, start=None, weight=None, gaps=False, installed=None
        )
        fleet = fleet_for(self._model, frame, new_row)
        fleet = replace(fleet, units=np.array([as_label(unit)], object), event=np.array([failed]))
        return float(np.exp(-self._advance(fleet)[0]))

    def update(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Take new rows under the training table's column names, and give their reliability."""
        columns = self._model.fitted_.columns
        if columns.unit is None or columns.gaps or self._parts:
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
        if self._parts:
            for monitor in self._of(None):
                monitor.standby(unit, until)
            return
        slot = self._slot(unit)
        age = self._state["age"][slot]
        idle = self._state["idle"][slot]
        if positive("until", until) < (age + idle) * (1 - TIME_TOLERANCE):
            raise SurvnetError(f"Unit {unit!r} is at time {age + idle:g}, after until={until:g}.")
        self._state["idle"][slot] = until - age

    def repair(self, unit: object, *, as_new: bool = False, component: str | None = None) -> None:
        """Reliability is 1 again and the history is forgotten. `as_new` restarts the age too.

        Without a `component`, it is of them all.
        """
        if parts := self._of(component):
            for monitor in parts:
                monitor.repair(unit, as_new=as_new)
            return
        slot = self._slot(unit)
        state = self._state
        if self._waiting:
            self._waiting.forget(as_label(unit))
        for key, values in state.items():
            kept = key in _OUTLASTS_REPAIR or key.startswith("last ")
            if key.startswith("alarm "):
                values[slot] = np.nan
            elif not kept and (as_new or not key.startswith("evidence")):
                values[slot] = 0
        if as_new:
            state["idle"][slot] += state["age"][slot]
            state["age"][slot] = 0
        state["origin"][slot] = state["age"][slot]
        fitted = self._model.fitted_
        before = self._recall(np.array([slot]))
        if (
            fitted.pipeline.history
            or fitted.law.reads_age
            or fitted.law.moves
            or "evidence" in state
        ):
            state["outlook"][slot] = fitted.track(at_rest(fitted, before), before).outlook[0]

    def status(self, horizon: float | None = None) -> pd.DataFrame:
        """Every unit, ranked: its action, its reliability and its forecast."""
        horizon = default_horizon(self._model) if horizon is None else horizon
        return planned(self._unranked(horizon), self._model)

    def _unranked(self, horizon: float) -> pd.DataFrame:
        if self._parts:
            tables = [monitor._unranked(horizon) for monitor in self._parts.values()]
            for name, table in zip(self._parts, tables, strict=True):
                table.insert(1, "asset", table.pop("asset"))
                table.insert(2, "component", name)
                table["unit"] += f" {name}"
            return pd.concat(tables, ignore_index=True)
        if not self._slots:
            raise SurvnetError("The monitor has seen no readings. Call observe or update first.")
        state = self._recall(np.arange(len(self._slots)))
        fitted = self._model.fitted_
        age = state["age"]
        outlook = state["outlook"]
        table = forecast_ahead(
            fitted,
            outlook,
            units=np.array(list(self._slots), object),
            age=age,
            horizon=horizon,
            cap=None,
            outside_training=state["outside"] > 0,
        )
        table.insert(2, "reliability", np.exp(-state["hazard"]))
        table = with_actions(
            table, self._model, state, np.full(len(age), "", object), horizon=horizon
        )
        return table.assign(asset=table["unit"])

    def _units_and_state(self) -> dict[str, Any]:
        state = self._recall(np.arange(len(self._slots)))
        waiting = self._waiting.rows if self._waiting else []
        return {"units": list(self._slots), "state": state, "waiting": waiting}

    def _restore(self, content: dict[str, Any]) -> None:
        self._slots = {str(unit): slot for slot, unit in enumerate(content["units"])}
        if self._waiting:
            self._waiting.restore(content["waiting"])
        for key, values in content["state"].items():
            self._state[key] = np.array(values, float).reshape(len(self._slots), *values.shape[1:])

    def save(self, path: PathLike) -> None:
        """Write the model and every unit's state to one file."""
        content = {
            "kind": self._model.kind,
            "model": self._model.stored_content(),
            **self._units_and_state(),
            "parts": {name: monitor._units_and_state() for name, monitor in self._parts.items()},
        }
        storage.write(path, _KIND, content)

    @classmethod
    def load(cls, path: PathLike, network: Any = None) -> Self:
        """Go on from a file that `save` wrote. `network` is as for `survnet.load`."""
        kind, build = opened(path, network)
        if kind != _KIND:
            raise SurvnetError(f"{path} holds a model, not a monitor. Open it with survnet.load.")
        with storage.damage_reported(path):
            model_kind = build(("kind",))["kind"]
            monitor = cls(rebuild(path, model_kind, lambda: build(("model",))["model"]))
            monitor._restore(build(("units", "state", *(["waiting"] if monitor._waiting else []))))
            for name, component_monitor in monitor._parts.items():
                component_monitor._restore(build(("parts",))["parts"][name])
        return monitor

    def _slot(self, unit: object) -> int:
        if as_label(unit) not in self._slots:
            raise SurvnetError(f"The monitor has no unit {unit!r}. Give it a reading first.")
        return self._slots[as_label(unit)]

    def _actions(self, slots: Ints) -> Array:
        state = self._recall(slots)
        table = pd.DataFrame({"unit": slots})
        return with_actions(table, self._model, state, np.full(len(slots), "", object))[
            "action"
        ].to_numpy()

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
        fitted = self._model.fitted_
        fleet = replace(fleet, start=start, stop=stop, goes_on=None)
        if self._waiting:
            fleet = self._waiting.passed(replace(fleet, columns=fitted.columns), labels)
        track = fitted.track(fleet, before)
        np.maximum.at(origin, fleet.codes[fleet.event], fleet.stop[fleet.event])
        of_monitor = {
            "age": fleet.stop[fleet.last],
            "idle": idle,
            "origin": origin,
            "outside": track.outside_training,
            "outlook": track.outlook[fleet.last],
        }
        self._remember(labels, track.after | of_monitor | watched_state(self._model, fleet, before))
        # A delay may have cut the rows.
        return (
            track.cumulative
            if fleet.goes_on is None
            else track.cumulative[~np.roll(fleet.goes_on, -1)]
        )

    def _remember(self, labels: list[str], after: State) -> None:
        slots = [self._slots.setdefault(label, len(self._slots)) for label in labels]
        for key, values in after.items():
            held = self._state.get(key, np.zeros((0, *values.shape[1:])))
            if len(held) < len(self._slots):  # doubling keeps the work per new unit constant
                held = np.concatenate([held, np.zeros((len(self._slots), *held.shape[1:]))])
            held[slots] = values
            self._state[key] = held
