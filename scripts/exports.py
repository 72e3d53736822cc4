"""SIMULATED exports. A seed draws one true history, and then each trait of its files by itself."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2018-01-01")
DAYS = 1800
LAYOUTS = (
    *("ages", "dates", "years", "inspections", "one column", "survivors apart"),
    *("status last", "status on every row", "table of lives", "all ran to failure"),
    *("log", "log", "log with register", "log with register", "log with readings", "one machine"),
    *("states", "states of one machine"),
)
FAULTS = ("opens late", "strays", "joiners", "leavers", "register lacks some")
NAMES = {
    "id": ["asset", "Pump ID", "machine", "unit", "EQUIPNUM", "Serial No", "crane", "loco_no"],
    "age": ["hours", "age_days", "Run Time", "cycles", "operating hours", "km", "TTF", "mileage"],
    "status": ["failed", "status", "Event", "is_failed", "State", "outcome"],
    "installed": ["installed", "Install Date", "commissioned", "start_date", "in_service_since"],
    "end": ["end_date", "last_date", "date", "Date of Failure", "until"],
    "built": ["year_built", "install_year", "Year Laid"],
    "broke": ["year_failed", "failure_year", "Last Year"],
    "date": ["date", "Timestamp", "reported", "Start Date", "occurred_at", "datetime"],
    "work": ["work", "type", "Order Type", "activity", "what"],
    "lower": ["lower", "last_ok", "Last Inspected"],
    "upper": ["upper", "found_at_hours", "time"],
    "count": ["count", "qty", "frequency"],
    "reading": ["vibration", "temp_c", "Oil Pressure"],
    "down": ["fault", "status", "is_down", "machine_state"],
    "duration": ["Duration (hours)", "downtime_h", "repair time"],
    "price": ["cost", "Price EUR"],
    "closed": ["closed", "Finish Date"],
    "order": ["order_no", "WO", "ticket id"],
    "site": ["site", "Plant", "hall"],
    "make": ["make", "Model", "supplier"],
    "who": ["technician", "crew", "reported_by"],
    "remark": ["remark", "Comments"],
    "power": ["rated_kw", "size", "Diameter mm"],
    "fitted": ["alarm_fitted", "spare_held", "critical"],
    "company": ["company", "currency"],
    "audit": ["next_audit", "export_date"],
}
# The option that names each column.
PARTS = {
    "id": "unit",
    "work": "action",
    **dict.fromkeys(["age", "end", "broke", "date", "upper"], "time"),
    **dict.fromkeys(["status", "down"], "event"),
    **dict.fromkeys(["installed", "built"], "installed"),
}
STATUS_WORDS = [
    (1, 0),
    (True, False),
    ("F", "S"),
    ("Failed", "Running"),
    ("yes", "no"),
    ("seized", "in use"),
]
WORK_WORDS = [
    ("breakdown", "overhaul", "inspection"),
    ("CM", "PM", "note"),
    ("Failure", "Replacement", "Inspected"),
    ("Unplanned stop", "Scheduled change", "Routine check"),
    ("ZM01", "ZM02", "ZM03"),
]
DATE_FORMS = [
    "%Y-%m-%d",
    "%Y-%m-%d",
    "%Y-%m-%d %H:%M",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d %b %Y",
    "%Y%m%d",
]


@dataclass
class Export:
    """The files, and the truth that they hold."""

    traits: dict
    tables: dict = field(default_factory=dict)
    """By the flag that names each; the main table has none."""
    assets: int = 0
    failures: int = 0
    renewals: int = 0
    ages: np.ndarray | None = None
    """At the failures, where the files give them."""
    failure_days: np.ndarray | None = None
    watched: float | None = None
    in_service: int | None = None
    yearly_failures: float | None = None

    description: dict = field(default_factory=dict)
    """What its owner knows: the layout, and the columns and words of the main parts."""

    def write(self, folder):
        """The files, as arguments of `read_fleet`."""
        files = {}
        for flag, table in self.tables.items():
            path = Path(folder, f"{flag.strip('-') or 'data'}.csv")
            table.to_csv(
                path,
                index=False,
                header=self.traits["layout"] != "one column"
                or self.traits["names"] != "meaningless",
            )
            files[flag.strip("-") or "path"] = str(path)
        return files


class Plant:
    def __init__(self, seed, **fixed):
        self.random = random = np.random.default_rng(seed)
        self.traits = {
            "layout": self.pick(LAYOUTS),
            "names": self.pick(["usual"] * 4 + ["meaningless"]),
            "dates": self.pick(DATE_FORMS),
            "shape": self.pick([1.0, 2.0, 3.5]),
            "size": self.pick([12, 30, 80]),
            "life": self.pick([120, 300]),
            "overhauls": random.random() < 0.3,
            "faults": [fault for fault in FAULTS if random.random() < 0.25],
        } | fixed
        self.export = Export(self.traits)
        self.names = {role: self.pick(names) for role, names in NAMES.items()}
        if self.traits["names"] == "meaningless":
            self.names = dict(
                zip(NAMES, (f"c{number}" for number in random.permutation(len(NAMES))), strict=True)
            )
        size = 1 if "one machine" in self.traits["layout"] else self.traits["size"]
        form = self.pick(["P{:02}", "EQ-{:04}", "K{}"])
        self.ids = np.array([form.format(number + 1) for number in range(size)])

    def pick(self, choices):
        return choices[self.random.integers(len(choices))]

    def lengths(self, count, scale=None):
        return np.ceil(
            (scale or self.traits["life"]) * self.random.weibull(self.traits["shape"], count)
        )

    def dates(self, days):
        stamps = FIRST_DAY + pd.to_timedelta(np.asarray(days, float), unit="D")
        return pd.Series(stamps.strftime(self.traits["dates"]))

    def status(self, failed):
        yes, no = self.pick(STATUS_WORDS)
        self.export.description["failure_codes"] = [str(yes)]
        return np.where(failed, yes, no)

    def distract(self, table, per_row=()):
        """With columns that play no part: traits of the asset, and any of `per_row`."""
        random, rows = self.random, len(table)
        asset = pd.factorize(table["id"])[0] if "id" in table else np.arange(rows)
        columns = {
            "site": random.choice(["North", "South", "East"], asset.max() + 1)[asset],
            "make": random.choice(["AX100", "BX220", "CX3"], asset.max() + 1)[asset],
            "power": random.choice([15, 22, 37, 55, 75], asset.max() + 1)[asset],
            "fitted": random.integers(0, 2, asset.max() + 1)[asset],
            "company": "ACME",
            "audit": self.dates(np.full(rows, DAYS + 20)).to_numpy(),
        }
        of_rows = {
            "order": 40_000_001 + np.arange(rows),
            "who": random.choice(["Ana", "Ben", "Chi", "Dev"], rows),
            "remark": [f"see sheet {number}" for number in random.integers(1, 999, rows)],
            "duration": random.lognormal(1, 1, rows).round(1),
            "price": random.lognormal(6, 1, rows).round(2),
        }
        columns |= {role: of_rows[role] for role in per_row}
        return table.assign(
            **{role: values for role, values in columns.items() if random.random() < 0.25}
        )

    def add(self, flag, table, *, shuffle=True):
        if shuffle and self.random.random() < 0.5:
            table = table[self.random.permutation(table.columns)]
        self.export.tables[flag] = table.rename(columns=self.names)
        for role in table.columns.intersection(list(PARTS)):
            self.export.description[PARTS[role]] = self.names[role]

    def first_lives(self):
        """Each asset's first life, watched for a time of its own or for one time for all."""
        size = len(self.ids)
        life = self.lengths(size, 1000)
        watched = (
            np.full(size, 1200.0)
            if self.random.random() < 0.5
            else self.random.integers(500, DAYS, size)
        )
        life[:3] = np.minimum(life[:3], watched[:3] - 1 - np.arange(3))
        life[-1] = watched[-1] + 1
        return np.minimum(life, watched), life <= watched, watched

    def settle(self, age, failed):
        self.export.assets, self.export.failures = len(age), int(failed.sum())
        self.export.ages = np.asarray(age, float)[failed]

    def lives(self):
        layout = self.traits["layout"]
        age, failed, watched = self.first_lives()
        table = pd.DataFrame(
            {"id": self.ids, "age": age.astype(int), "status": self.status(failed)}
        )
        if layout == "dates":
            end = self.dates(DAYS - watched + age)
            table = table.drop(columns="age").assign(installed=self.dates(DAYS - watched))
            table["end"] = end.where(failed) if self.random.random() < 0.4 else end
        elif layout == "years":
            age, built = np.ceil(age / 30), 2022 - np.ceil(watched / 30)
            table = table.drop(columns="age").assign(built=built.astype(int))
            table["broke"] = pd.Series(built + age).where(failed).astype("Int64")
        elif layout == "inspections":
            age = np.ceil(age / 250) * 250
            rows = {
                "lower": np.where(failed, age - 250, age),
                "upper": age,
                "status": np.where(failed, "Interval", "Right"),
            }
            self.export.description["failure_codes"] = ["Interval"]
            table = pd.DataFrame(rows).value_counts().rename("count").reset_index()
        elif layout == "one column":
            age = self.lengths(len(age), 1000)
            failed, table = age > 0, pd.DataFrame({"age": age.astype(int)})
        elif layout == "survivors apart":
            self.add("", table.loc[failed, ["id", "age"]])
            self.add("--assets", table.loc[~failed, ["id", "age"]])
        elif self.random.random() < 0.3:
            table = table.drop(columns="id")
        if layout != "survivors apart":
            self.add(
                "",
                table
                if layout in ("inspections", "one column")
                else self.distract(table, ["remark"]),
            )
        self.settle(age, failed)

    def readings(self):
        layout = self.traits["layout"]
        age, failed, _ = self.first_lives()
        failed |= layout == "all ran to failure"
        steps = np.ceil(age / 50).astype(int) + 1
        unit = np.repeat(np.arange(len(age)), steps)
        at = 50 * (np.arange(len(unit)) - np.repeat(np.cumsum(steps) - steps, steps) + 1)
        age = 50 * steps
        table = pd.DataFrame(
            {
                "id": self.ids[unit],
                "age": at,
                "reading": (1 + at / age[unit] + self.random.normal(0, 0.2, len(at))).round(2),
            }
        )
        if layout.startswith("status"):
            table["status"] = self.status(
                failed[unit] & ((at == age[unit]) | (layout != "status last"))
            )
        self.add("", self.distract(table))
        if layout == "table of lives":
            age = age + self.random.integers(0, 50, len(age)) * (self.random.random() < 0.5)
            self.add(
                self.pick(["--assets", "--log"]),
                pd.DataFrame({"id": self.ids, "age": age, "status": self.status(failed)}),
            )
        self.settle(age, failed)

    def windows(self):
        """Per asset, the days of its installation and its leaving."""
        faults, size = self.traits["faults"], len(self.ids)
        installed = self.random.integers(0, 60, size) - 3650 * ("opens late" in faults)
        left = np.full(size, DAYS)
        some = size // 4
        if "joiners" in faults:
            installed[:some] = self.random.integers(1000, 1300, some)
        if "leavers" in faults and some:
            left[-some:] = self.random.integers(400, 700, some)
        return installed, left

    def entries(self, installed, left):
        interval = 1.1 * self.traits["life"] if self.traits["overhauls"] else np.inf
        rows = []
        for name, first, last in zip(self.ids, installed, left, strict=True):
            lengths = self.lengths(
                400 if len(self.ids) > 1 else 2000, None if len(self.ids) > 1 else 40
            )
            days = first + np.minimum(lengths, interval).cumsum()
            kept = (days > 0) & (days <= last)
            rows.append(
                pd.DataFrame({"id": name, "day": days, "kind": 1 * (lengths > interval)})[kept]
            )
        return pd.concat(rows).sort_values("day", kind="stable").reset_index(drop=True)

    def register(self, installed, left, log):
        listed = left == DAYS
        if "register lacks some" in self.traits["faults"]:
            listed[len(self.ids) // 2] = False
        table = pd.DataFrame({"id": self.ids, "installed": self.dates(installed)})[listed]
        self.add("--assets", self.distract(table.reset_index(drop=True)))
        return listed | np.isin(self.ids, log["id"])

    def log(self):
        layout, export = self.traits["layout"], self.export
        installed, left = self.windows()
        log = self.entries(installed, left)
        export.failures, export.renewals = (int((log["kind"] == kind).sum()) for kind in (0, 1))
        export.failure_days = log.loc[log["kind"] == 0, "day"].to_numpy()
        has_words = export.renewals or self.random.random() < 0.5
        if has_words and self.random.random() < 0.5:
            log = pd.concat(
                [
                    log,
                    log.sample(frac=0.3, random_state=0)
                    .assign(day=lambda own: own["day"] - 3, kind=2)
                    .query("day > 60"),
                ]
            )
        if "strays" in self.traits["faults"] and layout in ("log", "one machine"):
            log = pd.concat(
                [
                    log,
                    log.sample(2, random_state=0).assign(day=lambda own: own["day"] - 3653, kind=0),
                ]
            )
        log = log.reset_index(drop=True)
        table = pd.DataFrame({"id": log["id"], "date": self.dates(log["day"])})
        if has_words:
            words = self.pick(WORK_WORDS)
            table["work"] = np.array(words)[log["kind"]]
            export.description |= {"failure_codes": [words[0]], "replacement_codes": [words[1]]}
        if self.random.random() < 0.2:
            table["closed"] = self.dates(log["day"] + self.random.integers(0, 3, len(log)))
        table = self.distract(table, ["order", "who", "remark", "duration", "price"])
        known = np.isin(self.ids, log["id"])
        if layout == "log with readings":
            days = [
                np.arange(max(first, 0), last + 1, 14)
                for first, last in zip(installed, left, strict=True)
            ]
            rows = {
                "id": self.ids.repeat(list(map(len, days))),
                "date": self.dates(np.concatenate(days)),
            }
            self.add(
                "",
                pd.DataFrame(rows).assign(
                    reading=lambda own: self.random.normal(5, 1, len(own)).round(2)
                ),
            )
            known[:] = True
        self.add(
            "--log" if layout == "log with readings" else "",
            table.drop(columns="id") if layout == "one machine" else table,
            shuffle="closed" not in table,
        )
        if layout == "log with register":
            known = self.register(installed, left, log)
        export.assets, export.in_service = int(known.sum()), int((known & (left == DAYS)).sum())
        export.watched = float((left - np.maximum(installed, 0))[known].sum())
        export.yearly_failures = 365 * (left == DAYS).sum() / self.traits["life"]

    def states(self):
        rows, ages = [], []
        for name in self.ids[:6]:
            up = self.lengths(200, 60) + 1
            down = self.random.integers(2, 7, 200)
            flags = np.repeat(
                np.tile([False, True], 200), np.column_stack([up, down]).ravel().astype(int)
            )[:900]
            ages += list(up[: (np.diff(flags.astype(int)) == 1).sum()])
            rows.append(
                pd.DataFrame({"id": name, "date": self.dates(np.arange(900)), "down": flags})
            )
        table = pd.concat(rows, ignore_index=True)
        yes, no = self.pick([(1, 0), (True, False), ("down", "up"), ("FAULT", "RUN")])
        self.export.description["failure_codes"] = [str(yes)]
        table = table.assign(
            down=np.where(table["down"], yes, no),
            reading=self.random.normal(60, 2, len(table)).round(1),
        )
        table = self.distract(table)
        self.add("", table if len(rows) > 1 else table.drop(columns="id"))
        self.export.assets, self.export.failures, self.export.ages = (
            len(rows),
            len(ages),
            np.array(ages),
        )


def draw(seed, **traits):
    plant = Plant(seed, **traits)
    place = LAYOUTS.index(plant.traits["layout"])
    layout = ["lives", "readings", "log", "states"][np.searchsorted([6, 10, 16], place, "right")]
    plant.export.description["layout"] = layout
    getattr(plant, layout)()
    if plant.traits["layout"] == "one column" and plant.traits["names"] == "meaningless":
        plant.export.description["time"] = "column 1"
    return plant.export
