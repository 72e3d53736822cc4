"""One SIMULATED plant, exported in the ways that plants export. No disguise changes the truth."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from plants import Plant


@dataclass
class Export:
    readings: pd.DataFrame
    log: pd.DataFrame
    assets: pd.DataFrame
    planned: pd.DataFrame | None = None
    suffix: str = ".csv"
    mends: dict = field(default_factory=dict)
    """By a phrase of the message that the user is to get, the arguments that it offers."""

    @classmethod
    def clean(cls):
        readings, log, assets = Plant("age", assets=8, days=900, overhaul=280).export(1)
        readings["day"] += pd.Timedelta(hours=6)
        log["day"] += pd.Timedelta(hours=9)
        return cls(*(one.rename(columns={"day": "date"}) for one in (readings, log)), assets)

    def write(self, folder):
        """The command's arguments."""
        paths = {}
        for name in ("readings", "log", "planned", "assets"):
            if (frame := getattr(self, name)) is not None:
                paths[name] = folder / f"{'failures' if name == 'log' else name}{self.suffix}"
                if self.suffix == ".xlsx":
                    frame.to_excel(paths[name], index=False)
                else:
                    frame.to_csv(paths[name], index=False)
        logs = [
            one for name in ("log", "planned") if name in paths for one in ("--log", paths[name])
        ]
        return [paths["readings"], *logs, "--assets", paths["assets"]]


def _between_readings(export, generator, values):
    """Rows that hold no reading, an hour after some that do."""
    earlier = export.readings[export.readings["date"] < "2020"]
    some = earlier.sample(4, random_state=generator.integers(99))
    some = some.assign(date=some["date"] + pd.Timedelta(hours=1), **values)
    export.readings = pd.concat([export.readings, some], ignore_index=True)


def state_words(export, generator):
    _between_readings(export, generator, {"vibration": "Bad Input", "load": "I/O Timeout"})


def state_codes(export, generator):
    _between_readings(export, generator, {"vibration": -9999, "load": -9999})
    export.mends["--blank-codes"] = ["--blank-codes=-9999"]


def quality_column(export, generator):
    export.readings["quality"] = "Good"
    export.readings = export.readings.drop_duplicates(["asset", "date"])
    _between_readings(export, generator, {"vibration": 0.0, "load": 0.0, "quality": "Bad"})


def cancelled_orders(export, generator):
    some = export.log.sample(5, random_state=generator.integers(99))
    some = some.assign(date=some["date"] - pd.Timedelta(days=20), status="Cancelled")
    export.log = pd.concat([export.log.assign(status="Closed"), some], ignore_index=True)


def second_orders(export, generator):
    failed = export.log[export.log["work"] == "breakdown"].head(5)
    again = failed.assign(date=failed["date"] + pd.Timedelta(hours=2))
    export.log = pd.concat([export.log, again], ignore_index=True)
    export.mends["--merge-within 2h"] = ["--merge-within", "2h"]


def open_ended_service(export, generator):
    export.assets["removed"] = generator.choice(["2099-12-31", "9999-12-31"])


def long_rows(export, generator):
    keys = [name for name in ("asset", "date", "quality") if name in export.readings]
    export.readings = export.readings.melt(keys, var_name="tag")


def two_logs(export, generator):
    """The mend of each failure stands among the planned work too."""
    export.planned = export.log.drop(columns="work")
    export.log = export.planned[export.log["work"] == "breakdown"]


def _each(export, change):
    for name in ("readings", "log", "planned", "assets"):
        if (frame := getattr(export, name)) is not None:
            setattr(export, name, change(frame))


def _dates_as(export, write):
    _each(export, lambda f: f.assign(**{n: write(f[n]) for n in ("date", "installed") if n in f}))


def written_dates(export, generator):
    form = generator.integers(4)
    if form == 0:
        _dates_as(export, lambda dates: (dates - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1))
    elif form == 1:
        _dates_as(export, lambda dates: dates.dt.strftime("%d.%m.%Y %H:%M"))
    else:
        whole = "%Y%m%d" if form == 2 else "%Y-%m-%d"

        def apart(frame):
            if "date" not in frame:
                return frame
            dates = frame["date"].dt
            return frame.assign(date=dates.strftime(whole), time=dates.strftime("%H:%M"))

        _each(export, apart)


def ids_of_two_columns(export, generator):
    def apart(frame):
        number = frame["asset"].str[1:].astype(int)
        return frame.assign(
            site=np.where(number < 4, "N", "S"), asset="A" + (number % 4).astype(str)
        )

    _each(export, apart)
    export.mends["different assets"] = ["--unit", "site+asset"]


def other_names_in_the_log(export, generator):
    if "site" not in export.log:
        export.log = export.log.rename(columns={"asset": "EQUIPNUM", "work": "WORKTYPE"})


def shuffled(export, generator):
    _each(export, lambda frame: frame.sample(frac=1, random_state=generator.integers(99)))


def packed(export, generator):
    export.suffix = generator.choice([".csv.gz", ".csv.xz", ".csv.zip", ".xlsx"])


DISGUISES = [
    state_words,
    state_codes,
    quality_column,
    cancelled_orders,
    second_orders,
    open_ended_service,
    long_rows,
    two_logs,
    written_dates,
    ids_of_two_columns,
    other_names_in_the_log,
    shuffled,
    packed,
]
