"""SIMULATED plants, drawn from independent traits. Times are days, and readings are weekly.

True costs come from many whole lives of each position, walked here without survnet's pricing.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd

import survnet
from survnet.maintenance.rules import policies

FIRST_DAY = pd.Timestamp("2016-01-04")
DAYS = 1826
AGES = 7 * np.arange(1, 301)
LAWS = {
    "Weibull 1.5": lambda draw, size: 365 * draw.weibull(1.5, size),
    "Weibull 3": lambda draw, size: 365 * draw.weibull(3, size),
    "Weibull 5": lambda draw, size: 365 * draw.weibull(5, size),
    "exponential": lambda draw, size: draw.exponential(300, size),
    "log-normal 0.4": lambda draw, size: draw.lognormal(np.log(300), 0.4, size),
    "log-normal 1": lambda draw, size: draw.lognormal(np.log(250), 1, size),
    "bathtub": lambda draw, size: np.where(
        draw.random(size) < 0.15, draw.exponential(20, size), 420 * draw.weibull(5, size)
    ),
}
TRAITS = {
    "law": list(LAWS),
    "types": [1, 1, 2],
    "usage": [False, False, False, True],
    "signal": ["none", "none", "one level", "own levels"],
    "practice": ["none", "none", "early", "middle", "late", "alarm"],
    "scatter": [0, 0.3],
    "change": ["none", "none", "none", "practice", "design"],
    "window": ["from new", "from new", "opens late"],
    "size": [20, 60, 150],
    "ratio": [4, 10, 25],
    "repair": ["renews", "renews", "renews", "minimal", "imperfect"],
}
PRACTISED_AGES = {"early": 84, "middle": 154, "late": 266}
SHAPES = {"exponential": 1, "Weibull 1.5": 1.5, "Weibull 2": 2, "Weibull 3": 3}


@dataclass(frozen=True)
class Lives:
    """(assets, lives), each left alone until it fails. Readings have a last axis of `AGES`."""

    failure: np.ndarray
    vibration: np.ndarray
    luck: np.ndarray
    """From -1 to 1: how early or late its scheduled job comes."""
    repairs: np.ndarray = None
    """With a last axis of failures: the ages of those that are repaired."""

    def first_age_with(self, raised):
        return np.where(raised.any(axis=-1), AGES[raised.argmax(axis=-1)], np.inf)


def smoothed(values, count):
    totals = values.cumsum(axis=-1, dtype=float)
    totals[..., count:] -= totals[..., :-count].copy()
    return totals / np.minimum(np.arange(1, len(AGES) + 1), count)


@dataclass(frozen=True)
class RandomPlant:
    seed: int
    law: str
    types: int
    usage: bool
    signal: str
    practice: str
    scatter: float
    change: str
    window: str
    size: int
    ratio: float
    repair: str = "renews"
    word: str = "breakdown"
    """For a failure, in the log."""
    ages_in_use: ClassVar = PRACTISED_AGES

    @classmethod
    def drawn(cls, seed, **fixed):
        draw = np.random.default_rng([seed, 0])
        traits = {name: own[draw.integers(len(own))] for name, own in TRAITS.items()} | fixed
        if traits["practice"] == "alarm" and traits["signal"] == "none":
            traits["practice"] = "none"
        if traits["repair"] == "renews":
            return cls(seed, **traits)
        # Machines that are repaired have no signal, and some of the other traits mean more.
        traits |= {"signal": "none", "law": list(SHAPES)[draw.integers(len(SHAPES))]}
        traits |= {"ratio": [0.3, 1, 3][draw.integers(3)], "size": traits["size"] // 2}
        traits |= {
            key: "none" for key in ("practice", "change") if traits[key] in ("alarm", "design")
        }
        word = ["repair", "breakdown"][draw.integers(2)]
        return RepairedPlant(seed, **traits | {"word": word} | fixed)

    @cached_property
    def register(self):
        """Each column is (assets, 1)."""
        draw = np.random.default_rng([self.seed, 1])
        even = draw.permuted(np.tile((np.arange(self.size) + 0.5) / self.size, (3, 1)), axis=1)
        make, duty, level = even[:, :, None]
        return {
            "make": np.where(make < 0.5, "A", "B"),
            "scale": np.where((make < 0.5) | (self.types == 1), 1, 0.45),
            "duty": 0.3 + 0.7 * duty if self.usage else np.full(duty.shape, 0.65),
            "level": 0.6 + 1.2 * level if self.signal == "own levels" else np.ones(level.shape),
        }

    def lives(self, stream, count, scale=1.0):
        draw = np.random.default_rng([self.seed, stream])
        register = self.register
        failure = LAWS[self.law](draw, (self.size, count)) * scale * register["scale"]
        failure = np.minimum(np.ceil(failure * 0.65 / register["duty"]), AGES[-1])
        luck = draw.uniform(-1, 1, failure.shape)
        if self.signal == "none":
            return Lives(failure, None, luck)
        wear = np.minimum(AGES / failure[..., None], 1).astype(np.float32)
        noise = np.exp(0.05 * draw.standard_normal(wear.shape, np.float32))
        return Lives(failure, 2 * register["level"][..., None] * (1 + 0.6 * wear) * noise, luck)

    def practised(self, lives, practice=None):
        """The age of each life's planned job."""
        practice = practice or self.practice
        if practice == "alarm":
            return lives.first_age_with(lives.vibration >= 3.1 * self.register["level"][..., None])
        return np.round(self.ages_in_use.get(practice, np.inf) * (1 + self.scatter * lives.luck))

    def _hours(self):
        return 24 * self.register["duty"][..., None] * AGES

    def _by_model(self, rule, model, lives):
        running = lives.failure[..., None] > AGES - 7
        asset, life, week = np.nonzero(running)
        frame = pd.DataFrame({"start": AGES[week] - 7, "stop": AGES[week]})
        frame["life"] = asset * lives.failure.shape[1] + life
        frame["make"] = self.register["make"][asset, 0]
        # A row runs from one reading to the next, so the first has none.
        read = np.where(week > 0, 1, np.nan)
        frame["run_hours"] = (self._first_hours[asset] + self._hours()[asset, 0, week - 1]) * read
        if lives.vibration is not None:
            frame["vibration"] = lives.vibration[asset, life, week - 1] * read
        fleet = survnet.Fleet.from_frame(frame, unit="life", start="start", time="stop")
        fleet = replace(fleet, assets=fleet.units.astype(int) // lives.failure.shape[1])
        after = model.reliability(fleet)["cumulative_hazard"].to_numpy()
        rows = np.flatnonzero(week > 0)
        weekly, so_far = np.zeros((2, *running.shape))
        places = (asset[rows], life[rows], week[rows] - 1)
        weekly[places], so_far[places] = after[rows] - after[rows - 1], after[rows - 1]
        if isinstance(rule, policies.ReliabilityThreshold):
            return lives.first_age_with(np.exp(-so_far) <= rule.threshold)
        if isinstance(rule, policies.ExpectedCost):
            return lives.first_age_with((self.ratio - 1) * weekly >= rule.cost_rate * 7)
        return lives.first_age_with(-np.expm1(-weekly) >= rule.threshold)

    def _on_alarm(self, rule, lives):
        if rule.reading != "vibration":
            values = self._first_hours[:, None, None] + self._hours()
        else:
            values = lives.vibration
        if rule.healthy:
            weeks = max(round(rule.healthy.opening / 7), 1)
            opening = np.where(lives.failure[..., None] > AGES, values, np.nan)[..., :weeks]
            level = np.nanmean(opening, axis=(1, 2) if rule.healthy.of_asset else 2, keepdims=True)
            values = values / level if rule.healthy.by_ratio else values - level
        values = smoothed(values, rule.smoothing)
        return lives.first_age_with(values <= rule.limit if rule.below else values >= rule.limit)

    def _by_rule(self, rule, model, lives):
        if isinstance(rule, policies.KeepPractice):
            return self.practised(lives)
        if isinstance(rule, policies.AgeByType):
            names = (
                self.register["make"][:, 0] if rule.column else [f"P{n}" for n in range(self.size)]
            )
            limits = [[rule.ages.get(name, rule.age) or np.inf] for name in names]
            if isinstance(rule, policies.UsageLimit):
                return lives.first_age_with(self._hours() >= np.array(limits)[..., None])
            return np.array(limits)
        if isinstance(rule, policies.AlarmLimit):
            return self._on_alarm(rule, lives)
        return self._by_model(rule, model, lives) if rule.needs_model else rule.level()

    def planned(self, model, lives, on_top_of=None):
        """The age of each life's job under a saved plan, or under its new rule and these ages."""
        if on_top_of is not None:
            return np.minimum(on_top_of, self._by_rule(model.fitted_.plan.rule, model, lives))
        ages = np.full(lives.failure.shape, np.inf)
        for rule in model.fitted_.plan.rules:
            ages = np.minimum(ages, self._by_rule(rule, model, lives))
        return ages

    @cached_property
    def many_lives(self):
        return self.lives(2, 9000 // self.size)

    def rates(self, planned):
        """Per asset, its cost per day."""
        failure = self.many_lives.failure
        cost = np.where(planned < failure, 1, self.ratio)
        return cost.sum(axis=1) / np.minimum(planned, failure).sum(axis=1)

    def best_cost(self):
        """Of the rules that the records could show: none goes far beyond today's practice."""
        lives, register = self.many_lives, self.register
        now = self.practised(lives)
        kept = now if self.practice == "alarm" else np.inf
        longest = 1.5 * self.ages_in_use.get(self.practice, np.inf)
        costs = [self.rates(now)]
        for pace in (0.65, register["duty"]) if self.usage else (0.65,):
            ages = [
                *AGES[min(longest, DAYS if self.repair != "renews" else 900) >= AGES],
                *[np.inf] * (longest == np.inf),
            ]
            each = np.array([self.rates(np.minimum(age * 0.65 / pace, kept)) for age in ages])
            groups = (register["scale"][:, 0] == scale for scale in np.unique(register["scale"]))
            costs.append(sum(each[:, own].sum(axis=1).min() for own in groups) / self.size)
        for count in (1, 3) if self.signal != "none" else ():
            level = smoothed(lives.vibration / register["level"][..., None], count)
            alarms = (lives.first_age_with(level >= limit) for limit in np.arange(2.5, 3.3, 0.05))
            costs += [self.rates(np.minimum(alarm, now)) for alarm in alarms]
        return min(np.mean(cost) for cost in costs)

    @cached_property
    def _first_hours(self):
        return np.random.default_rng([self.seed, 3]).uniform(0, 40_000, self.size)

    def _history(self, followed):
        """Each life, from the first day until the records end."""
        new, old = (
            self.lives(4, 160 if self.repair == "renews" else 100, scale) for scale in (1, 0.45)
        )
        earlier = "late" if self.practice in ("none", "early") else "none"
        changed = self._opens + DAYS - 600
        # Each practice with its first day, and its ages for new and for old parts.
        eras = [
            (
                -1,
                [
                    self.practised(own, earlier if self.change == "practice" else None)
                    for own in (new, old)
                ],
            )
        ]
        eras += [(changed, [self.practised(own) for own in (new, old)])]
        if followed:
            eras += [(self._opens + DAYS, [self.planned(followed, own) for own in (new, old)])]
        starts = np.random.default_rng([self.seed, 5]).integers(200, size=self.size)
        closes = self._opens + DAYS + 730 * bool(followed)
        for asset, day in enumerate(starts):
            for life in range(new.failure.shape[1]):
                is_old = self.change == "design" and day < changed - 200
                lives = old if is_old else new
                failure, job = lives.failure[asset, life], np.inf
                for since, ages in eras:
                    if day + job > since:
                        job = max(ages[int(is_old)][asset, life], since - day)
                end = day + int(min(job, failure))
                work = "overhaul" if job < failure else "breakdown"
                readings = None if lives.vibration is None else lives.vibration[asset, life]
                repaired = [] if lives.repairs is None else day + lives.repairs[asset, life]
                entries = [(int(at), self.word) for at in repaired if at <= min(end, closes)]
                entries += [(end, work)] * int(end <= closes)
                yield asset, day, min(end, closes), entries, readings
                if (day := end) >= closes:
                    break

    @property
    def _opens(self):
        return 1400 if self.window == "opens late" else 0

    def export(self, folder, followed=None):
        """Write its files, with two more years under the plan of a model that is `followed`."""
        readings, orders, installed = [], [], {}
        for asset, day, end, entries, vibration in self._history(followed):
            installed.setdefault(asset, day)
            orders += [(asset, at, work) for at, work in entries if at >= self._opens]
            taken = np.flatnonzero((day + AGES <= end) & (day + AGES >= self._opens))
            days = day + AGES[taken]
            hours = self._first_hours[asset] + 24 * self.register["duty"][asset, 0] * days
            values = taken if vibration is None else vibration[taken]
            readings.append(
                np.column_stack([np.full(len(days), asset), days, hours.round(), values])
            )
        tables = {
            "log": pd.DataFrame(orders, columns=["asset", "date", "work"]),
            "assets": pd.DataFrame(
                {"asset": list(installed), "installed": list(installed.values())}
            ),
            "path": pd.DataFrame(
                np.vstack(readings), columns=["asset", "date", "run_hours", "vibration"]
            ),
        }
        tables["assets"]["make"] = self.register["make"][:, 0]
        unread = ["run_hours"] * (not self.usage) + ["vibration"] * (self.signal == "none")
        tables["path"] = tables["path"].drop(columns=unread).round(3)
        if len(unread) == 2:
            del tables["path"]
        for name, table in tables.items():
            table["asset"] = "P" + table["asset"].astype(int).astype(str)
            dated = "installed" if name == "assets" else "date"
            table[dated] = FIRST_DAY + pd.to_timedelta(table[dated], unit="D")
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        return {name: Path(folder, f"{name}.csv") for name in tables}


class RepairedPlant(RandomPlant):
    """A failure keeps all of the age, or half of what was gained since the last. Jobs renew."""

    ages_in_use: ClassVar = {name: 4 * age for name, age in PRACTISED_AGES.items()}

    def lives(self, stream, count, scale=1.0):
        draw = np.random.default_rng([self.seed, stream])
        shape, kept = SHAPES[self.law], 1 if self.repair == "minimal" else 0.5
        # Under minimal repair a usual machine fails ten times in the years on record.
        scale = (
            DAYS
            / 10 ** (1 / shape)
            * (self.register["scale"] * 0.65 / self.register["duty"]) ** 0.5
        )
        ages = [np.zeros((self.size, count))]
        while ages[-1].min() < DAYS + self._opens + 730:
            virtual = kept * ages[-1] / scale
            fails = (virtual**shape + draw.exponential(size=virtual.shape)) ** (1 / shape)
            ages.append(ages[-1] + scale * (fails - virtual))
        never = np.full(ages[0].shape, 1e6)
        return Lives(
            never, None, draw.uniform(-1, 1, never.shape), np.ceil(np.stack(ages[1:], axis=-1))
        )

    @cached_property
    def many_lives(self):
        return self.lives(2, 3000 // self.size)

    def rates(self, planned):
        """A machine that is never overhauled costs what it does at the end of the records."""
        repairs = self.many_lives.repairs
        planned = np.broadcast_to(planned, repairs.shape[:2])
        never = np.isinf(planned)
        today = self._opens + DAYS - 100
        begins, ends = np.where(never, today - 180, 0), np.where(never, today + 180, planned)
        failures = ((repairs > begins[..., None]) & (repairs <= ends[..., None])).sum(axis=-1)
        return (self.ratio * failures + ~never).sum(axis=1) / (ends - begins).sum(axis=1)
