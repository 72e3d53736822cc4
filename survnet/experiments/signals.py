"""The process signal of a study: a user's file, or the simulated station."""

from typing import Self

import pandas as pd
from pydantic import model_validator

from survnet.datasets.processes import simulate_pressure
from survnet.errors import SurvnetError
from survnet.experiments.fleet_data import FileData
from survnet.experiments.schema import Section
from survnet.options import DateOrder
from survnet.reading.signals import Signal, read_signal
from survnet.settings import Count


class SignalData(FileData):
    time: str | None = None
    value: str | None = None
    dates: DateOrder | None = None
    timezone: str | None = None
    days: Count = 1095

    def load(self, seed: int, time_unit: str) -> Signal:
        if self.path is None:
            frame: pd.DataFrame = simulate_pressure(self.days, seed)
            return Signal.of(frame["pressure"], frame["day"], name="Pressure (bar)")
        return read_signal(
            self.path,
            self.time,
            self.value,
            time_unit=time_unit,
            dates=self.dates,
            timezone=self.timezone,
            **self.reading,
        )

    def source(self) -> str:
        return self.path or "Simulated pressure of a gas station"


class Limits(Section):
    lower: float | None = None
    upper: float | None = None

    @model_validator(mode="after")
    def _one_at_least(self) -> Self:
        if self.lower is None and self.upper is None:
            raise SurvnetError("give a lower or an upper safe limit, or both.")
        if self.lower is not None and self.upper is not None and self.lower >= self.upper:
            raise SurvnetError("lower must be below upper.")
        return self
