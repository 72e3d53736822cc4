"""SIMULATED plants whose true costs are known. Times are days, and readings are weekly.

A rule's true cost comes from many complete lives, walked here without survnet's pricing.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

import survnet
from survnet import maintenance

TERMS = maintenance.Terms(interval=7, preventive_cost=1, corrective_cost=10)
FIRST_DAY = pd.Timestamp("2018-01-01")
WEEKS = 160
SITE_MEANS = {"coast": 100.0, "inland": 600.0}


@dataclass(frozen=True)
class Lives:
    """Lives left alone until they fail. Reading k is taken at age first_reading + 7k."""

    first_reading: np.ndarray
    failure: np.ndarray
    readings: dict

    @property
    def ages(self):
        weeks = next(iter(self.readings.values())).shape[1]
        return self.first_reading[:, None] + 7 * np.arange(weeks)

    def first_age_with(self, raised):
        return np.where(raised, self.ages, np.inf).min(axis=1)


def draw_lives(process, generator, first_reading, site=None):
    count = len(first_reading)
    if process == "wear":
        pace = generator.lognormal(0, 0.25, (count, 1))
        steps = pace * generator.gamma(2, 0.01, (count, WEEKS))
        wear = np.cumsum(steps, axis=1)
        fails = generator.random(wear.shape) < 0.5 * wear**10
        fails[:, -1] = True
        failure = first_reading + 7 * fails.argmax(axis=1) + generator.integers(1, 7, count)
        vibration = 2 + 4 * (wear - steps) ** 2 + generator.normal(0, 0.25, wear.shape)
        return Lives(first_reading, failure, {"vibration": vibration.round(2)})
    shape = {"age": 3.0, "mild": 1.5, "random": 1.0, "sites": 1.0}[process]
    failure = np.ceil(SITE_MEANS.get(site, 365.0) * generator.weibull(shape, count))
    noise = generator.normal(size=(2, count, max(WEEKS, int(failure.max()) // 7 + 2)))
    readings = {"vibration": (3 + 0.3 * noise[0]).round(2), "load": (60 + 6 * noise[1]).round(1)}
    return Lives(first_reading, failure, readings)


@dataclass(frozen=True)
class Plant:
    process: str
    assets: int = 100
    days: int = 5 * 365
    overhaul: float = np.inf
    alarm: float = np.inf
    unseen_days: int = 0
    """For how long it had run before the records begin. A multiple of 7."""
    order_lag: int = 0
    """An order is dated up to this long after the stop, while the sensor logs on."""

    @property
    def sites(self):
        return list(SITE_MEANS) if self.process == "sites" else [None]

    def planned_ages(self, lives):
        return np.minimum(
            lives.first_age_with(lives.readings["vibration"] >= self.alarm), self.overhaul
        )

    def _asset(self, generator, name, site):
        """Its readings and orders, and the day on which its first recorded life began."""
        readings, orders, day, installed = [], [], 0, 0
        last_day = self.unseen_days + self.days
        while day < last_day:
            life = draw_lives(self.process, generator, np.array([7 - day % 7]), site)
            planned, stop = self.planned_ages(life)[0], life.failure[0]
            end = planned if planned < stop else stop + generator.integers(self.order_lag + 1)
            ages = life.ages[0]
            taken = (ages <= end) & (day + ages >= self.unseen_days) & (day + ages <= last_day)
            values = {key: own[0, taken] for key, own in life.readings.items()}
            if self.order_lag:
                values["vibration"] = np.where(ages[taken] >= stop, 0.1, values["vibration"])
            readings.append(pd.DataFrame({"asset": name, "day": day + ages[taken], **values}))
            day += int(end)
            if day <= self.unseen_days:
                installed = day
            elif day <= last_day:
                orders.append((name, day, "overhaul" if planned < stop else "breakdown"))
        return pd.concat([one for one in readings if len(one)]), orders, installed

    def export(self, seed):
        """Readings, work orders and a register of assets, as the plant would hand them over."""
        generator = np.random.default_rng(seed)
        register = pd.DataFrame({"asset": [f"A{number}" for number in range(self.assets)]})
        sites = np.resize(np.array(self.sites, object), self.assets)
        made = [self._asset(generator, *one) for one in zip(register["asset"], sites, strict=True)]
        readings, orders, installed = zip(*made, strict=True)
        log = pd.DataFrame([one for own in orders for one in own], columns=["asset", "day", "work"])
        register["installed"] = _dates(np.array(installed))
        if self.process == "sites":
            register["site"] = sites
        dated = [
            one.assign(day=_dates(one["day"].to_numpy(int))) for one in (pd.concat(readings), log)
        ]
        return *(one.reset_index(drop=True) for one in dated), register

    def fleet(self, seed):
        return survnet.Fleet.from_logs(
            *self.export(seed),
            unit="asset",
            time="day",
            action="work",
            installed="installed",
            observed_from=_dates(self.unseen_days),
            observed_until=_dates(self.unseen_days + self.days),
        )

    def true_cost(self, policy=None, model=None, *, with_practice=True):
        """Per asset and day, under `policy`, current practice, or whichever comes first."""
        rates = []
        for site in self.sites:
            lives = _many_lives(self.process, site)
            planned = np.full(len(lives.failure), np.inf)
            if policy is not None:
                planned = _action_ages(policy, model, lives, site)
            if with_practice:
                planned = np.minimum(planned, self.planned_ages(lives))
            cost = np.where(planned < lives.failure, TERMS.preventive_cost, TERMS.corrective_cost)
            rates.append(cost.sum() / np.minimum(planned, lives.failure).sum())
        return float(np.mean(rates))

    def best_cost(self):
        """Of the best age or limit on vibration, on top of any practice that hides the rest."""
        rules = [maintenance.AgeReplacement(age) for age in range(70, 400, 7)]
        if self.process == "wear":
            rules += [maintenance.AlarmLimit("vibration", step / 10) for step in range(32, 44)]
        costs = [self.true_cost(rule, with_practice=_on_top(self, rule)) for rule in rules]
        return min(*costs, self.true_cost())


def _on_top(plant, rule):
    return np.isfinite(plant.alarm) or isinstance(rule, maintenance.AlarmLimit)


def _dates(days):
    return FIRST_DAY + pd.to_timedelta(days, unit="D")


@cache
def _many_lives(process, site, count=30_000):
    generator = np.random.default_rng(2**31)
    return draw_lives(process, generator, generator.integers(1, 8, count), site)


def _action_ages(policy, model, lives, site):
    if isinstance(policy, maintenance.RunToFailure):
        return np.full(len(lives.failure), np.inf)
    if isinstance(policy, maintenance.AgeReplacement):
        return np.full(len(lives.failure), policy.age)
    if isinstance(policy, maintenance.AlarmLimit):
        level = lives.readings[policy.reading]
        if policy.smoothing > 1:
            level = (
                pd.DataFrame(level.T).rolling(policy.smoothing, min_periods=1).mean().to_numpy().T
            )
        return lives.first_age_with(
            level <= policy.limit if policy.below else level >= policy.limit
        )
    weekly, so_far = _hazards(model, lives, site)
    if isinstance(policy, maintenance.ReliabilityThreshold):
        return lives.first_age_with(np.exp(-so_far) <= policy.threshold)
    if isinstance(policy, maintenance.ExpectedCost):
        at_stake = TERMS.corrective_cost - TERMS.preventive_cost
        return lives.first_age_with(at_stake * weekly >= policy.cost_rate * 7)
    return lives.first_age_with(-np.expm1(-weekly) >= policy.threshold)


def _hazards(model, lives, site):
    """The model's hazard over the week after each reading, and up to that reading."""
    ages = lives.ages
    life, week = np.nonzero(ages < lives.failure[:, None])
    read = pd.DataFrame({"life": life, "start": ages[life, week], "stop": ages[life, week] + 7})
    read = read.assign(**{name: own[life, week] for name, own in lives.readings.items()})
    unread = pd.DataFrame({"life": np.arange(len(ages)), "start": 0, "stop": lives.first_reading})
    frame = pd.concat([unread, read]).assign(site=site or "")
    fleet = survnet.Fleet.from_frame(frame, unit="life", start="start", time="stop")
    cumulative = model.reliability(fleet)["cumulative_hazard"].to_numpy()
    rows = np.flatnonzero(fleet.start > 0)
    weekly, so_far = np.zeros((2, *ages.shape))
    weekly[life, week] = cumulative[rows] - cumulative[rows - 1]
    so_far[life, week] = cumulative[rows - 1]
    return weekly, so_far


PLANTS = {
    "age, overhauled at 91": Plant("age", overhaul=91),
    "age, overhauled at 140": Plant("age", overhaul=140),
    "age, overhauled at 252": Plant("age", overhaul=252),
    "wear, alarm at 3.4": Plant("wear", alarm=3.4),
    "wear, alarm at 3.8": Plant("wear", alarm=3.8),
    "wear, alarm at 4.2": Plant("wear", alarm=4.2),
    "wear, overhauled at 217": Plant("wear", overhaul=217),
    "wear, overhauled at 154": Plant("wear", overhaul=154),
    "age, 4,000 new for 200 days": Plant("age", assets=4000, days=200),
    "age, 120 days from random ages": Plant("age", days=120, unseen_days=1400),
    "the same, 1,000 assets": Plant("age", assets=1000, days=120, unseen_days=1400),
    "shape 1.5, about 40 failures": Plant("mild", assets=20, days=760),
    "exponential, a rate per site": Plant("sites"),
    "no warning, orders dated late": Plant("random", order_lag=7),
    **{f"wear, {size} assets": Plant("wear", size) for size in (20, 40, 200)},
    **{f"age, {size} assets": Plant("age", size) for size in (20, 40, 200)},
    **{f"exponential, {size} assets": Plant("random", size) for size in (20, 40, 200)},
}
