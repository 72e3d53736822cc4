"""SIMULATED plants with any mix of features, and a set of mixes that holds every pair of them."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd

import survnet
from survnet.maintenance import Terms

FEATURES = (
    "modes",
    "components",
    "counts",
    "asset costs",
    "capacity",
    "lead time",
    "late entry",
    "practice",
    "delay",
    "dates",
)
# Only a log has components, and only a table has counts.
IMPOSSIBLE = {"components", "counts"}
STEP, DAYS, OVERHAUL = 5, 900, 200
FIRST_DAY = pd.Timestamp("2020-01-01")


def every_pair(seed):
    """Mixes drawn at random, of which each adds the most pairs that are still missing."""
    generator = np.random.default_rng(seed)
    missing = {pair for pair in combinations(FEATURES, 2) if set(pair) != IMPOSSIBLE}
    mixes = []
    while missing:
        drawn = (tuple(generator.choice(FEATURES, 6, replace=False)) for _ in range(30))
        possible = [
            tuple(sorted(own, key=FEATURES.index)) for own in drawn if not set(own) >= IMPOSSIBLE
        ]
        mixes.append(max(possible, key=lambda own: len(missing & set(combinations(own, 2)))))
        missing -= set(combinations(mixes[-1], 2))
    return [tuple(map(str, mix)) for mix in mixes]


@dataclass(frozen=True)
class Mix:
    features: tuple
    seed: int

    def __contains__(self, feature):
        return feature in self.features

    def __str__(self):
        return "+".join(self.features)

    def terms(self, scale=1):
        by_name = {"seal": 5, "shaft": 25} if "modes" in self else {}
        by_name |= {"belt": 6} if "components" in self else {}
        return Terms(
            interval=STEP / 2 * scale,
            lead_time=scale * ("lead time" in self),
            preventive_by="job_cost" if "asset costs" in self else None,
            corrective_by=by_name or None,
            capacity=1 if "capacity" in self else None,
        )

    def fleet(self, *, scale=1, names=str, shuffle=False, repeat=False, cut=False):
        """With times in `scale` parts of a day, other names, and rows shuffled, repeated or cut."""
        rows = _rows(self).assign(asset=lambda own: own["asset"].map(names))
        if cut:
            middle = rows["start"] + 0.4 * (rows["stop"] - rows["start"])
            early = rows.assign(stop=middle, status="running", cause=None)
            rows = pd.concat([early, rows.assign(start=middle)], ignore_index=True)
        if repeat:
            rows = rows.loc[rows.index.repeat(rows["count"])]
            copies = rows.groupby(level=0).cumcount().astype(str)
            rows = rows.assign(asset=rows["asset"] + "/" + copies, count=1).reset_index(drop=True)
        rows = rows.sample(frac=1, random_state=1) if shuffle else rows
        options = {"time_unit": {1: "days", 24: "hours"}[scale]}
        options |= {"mode": "cause"} if "modes" in self else {}
        options["covariates"] = ["wear", "current", *["job_cost"] * ("asset costs" in self)]
        return (self._log if "components" in self else self._table)(rows, scale, options)

    def _clock(self, days, scale):
        return FIRST_DAY + pd.to_timedelta(days, unit="D") if "dates" in self else days * scale

    def _table(self, rows, scale, options):
        frame = rows.assign(unit=rows["asset"] + "-" + rows["life"].astype(str))
        if "late entry" in self:
            frame = frame[frame["born"] + frame["start"] >= 100]
        since = frame["born"] * ("dates" in self)
        frame = frame.assign(
            **{end: self._clock(since + frame[end], scale) for end in ("start", "stop")}
        )
        if "dates" in self:
            frame["born"] = self._clock(frame["born"], scale)
            options["installed"] = "born"
        options |= {"weight": "count"} if "counts" in self else {}
        return survnet.Fleet.from_frame(
            frame, unit="unit", start="start", time="stop", event="status", **options
        )

    def _log(self, rows, scale, options):
        bearing = rows[rows["component"] == "bearing"]
        readings = bearing.assign(at=self._clock(bearing["born"] + bearing["start"] + 1, scale))
        ends = rows[rows["status"] != "running"]
        log = ends.assign(at=self._clock(ends["born"] + ends["stop"], scale))
        return survnet.Fleet.from_logs(
            readings[["asset", "at", "wear", "current"]],
            log[["asset", "at", "status", "component", "cause"]],
            rows[["asset", "job_cost"]].drop_duplicates(),
            unit="asset",
            time="at",
            action="status",
            component="component",
            installed=self._clock(0, scale),
            observed_from=self._clock(100 * ("late entry" in self), scale),
            observed_until=self._clock(DAYS, scale),
            **options,
        )


def _life(mix, generator, born, component):
    warns = component == "bearing" and ("delay" in mix or mix.seed % 2)
    length = 40 + generator.exponential(150) if warns else 220 * generator.weibull(3.5)
    failure = STEP * int(length / STEP + 2)
    planned = OVERHAUL if "practice" in mix and component == "bearing" else np.inf
    end = min(failure, planned, DAYS - born)
    start = np.arange(0, end, STEP)
    left = failure - start
    wear = np.maximum(45 - left, 0) * (warns and generator.random() < 0.75)
    status = "failed" if end == failure else "overhaul" if end == planned else "running"
    last = start == start[-1]
    cause = "shaft" if generator.random() < failure / 400 else "seal"
    rows = {
        "born": born,
        "start": start,
        "stop": start + STEP,
        "status": np.where(last, status, "running"),
        "cause": np.where(last & (status == "failed"), cause, None),
        "wear": (wear + generator.normal(0, 1, len(start))).round(2),
        # The order is dated after the stop, so the last reading is of a machine at rest.
        "current": np.where((left <= STEP) & bool(warns) & ("delay" in mix), 0, 50),
    }
    return pd.DataFrame(rows).assign(component=component), born + int(end)


@cache
def _rows(mix):
    generator = np.random.default_rng(mix.seed)
    lives = []
    for asset in range(16):
        traits = {"asset": f"A{asset}", "job_cost": 1 + asset % 3 / 2}
        traits["count"] = 1 + asset % 3 * ("counts" in mix)
        for component in ("bearing", "belt") if "components" in mix else ("bearing",):
            day = 0
            while day < DAYS:
                life, day = _life(mix, generator, day, component)
                lives.append(life.assign(life=len(lives), **traits))
    return pd.concat(lives, ignore_index=True)
