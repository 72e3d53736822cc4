"""Wear to a limit on SIMULATED fleets: python scripts/bench_wear.py [ranges] [intervals] [speed]"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from worn_fleets import AGES, LIMIT, POWERS, Wear, best_alarm_cost, crossings

import survnet
from survnet.maintenance import Terms, reading_interval

INTERVALS = [2, 4, 6, 8, 12, 16, 24, 32]


def ranges(wear, fleets=30, units=40, seed=100, until=None):
    """By default, they are watched until about the age at which one in 500 has failed."""
    draw = np.random.default_rng(seed)
    lives = crossings(wear.levels(draw, 4000))
    until = until or np.quantile(lives, 0.002) // 4 * 4
    rows = []
    for _ in range(fleets):
        fleet, true = wear.fleet(draw, units, until=until, every=4)
        model = survnet.Degradation("wear", LIMIT).fit(fleet)
        ahead = model.forecast(fleet, 10)
        b10 = model.b_life(shares=[0.1]).iloc[0]
        rows.append(
            {
                "covers": pd.Series(true - until)
                .between(ahead["life_q05"], ahead["life_q95"])[true > until]
                .mean(),
                "said_failed_at_true_b10": 1
                - model.curve([np.quantile(lives, 0.1)])["reliability"][0],
                "truly_failed_at_our_b10": (lives < b10["median"]).mean(),
                "b10_limits_cover": b10["low"] < np.quantile(lives, 0.1) < b10["high"],
            }
        )
    return pd.DataFrame(rows).mean()


def with_warning(draw, count, warning, ages):
    """A reading leaves its level about `warning` before each failure."""
    failure = 100 * draw.weibull(2, count) + warning
    delay = warning * draw.gamma(4, 1 / 4, count)
    rise = np.maximum(1 - (failure[:, None] - ages) / delay[:, None], 0)
    return 1 + 4 * rise + draw.normal(0, 0.15, rise.shape), failure


def on_records(draw, warning):
    ages = np.arange(2, 400, 2.0)
    readings, failure = with_warning(draw, 200, warning, ages)
    unit, step = np.nonzero(ages - 2 < failure[:, None])
    frame = pd.DataFrame(
        {
            "unit": unit,
            "age": np.minimum(ages[step], failure[unit]),
            "failed": ages[step] >= failure[unit],
        }
    )
    frame["level"] = np.where(frame["failed"], np.nan, readings[unit, step])
    fleet = survnet.Fleet.from_frame(frame, unit="unit", time="age", event="failed")
    many = with_warning(draw, 8000, warning, ages)
    true = [best_alarm_cost(ages, *many, own, 10, np.arange(0.5, 5, 0.1)) for own in INTERVALS]
    return fleet, [survnet.WeibullPH()], true


def on_paths(draw, wear):
    levels = wear.levels(draw, 3000)
    readings = levels + draw.normal(0, wear.noise, levels.shape)
    true = [
        best_alarm_cost(AGES, readings, crossings(levels), own, 10, np.arange(2, 10, 0.1))
        for own in INTERVALS
    ]
    return wear.fleet(draw, 40, until=56, every=4)[0], [survnet.Degradation("wear", LIMIT)], true


def over_best_interval(fleet, models, true, prices=(0.003, 0.02, 0.1, 0.5)):
    """By the price of a reading, what the advised interval truly costs over the best."""
    of_rule = reading_interval(fleet, Terms(2), 0, INTERVALS, models=models)["cost_rate"].to_numpy()
    over = {}
    for price in prices:
        costs = true + price / np.array(INTERVALS)
        over[price] = costs[np.nanargmin(of_rule + price / np.array(INTERVALS))] / costs.min() - 1
    return pd.Series(over)


def seconds(units):
    draw = np.random.default_rng(0)
    ages = np.arange(4.0, 44, 4)
    levels = (0.4 * draw.lognormal(0, 0.25, (units, 1)) + draw.normal(0, 0.16, (units, 10))).cumsum(
        axis=1
    )
    frame = pd.DataFrame(
        {
            "unit": np.arange(units).repeat(10),
            "age": np.tile(ages, units),
            "wear": levels.ravel() + draw.normal(0, 0.1, 10 * units),
        }
    )
    fleet = survnet.Fleet.from_frame(frame, unit="unit", time="age")
    began = time.process_time()
    survnet.Degradation("wear", LIMIT).fit(fleet).forecast(fleet, 10)
    return time.process_time() - began


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    wanted = sys.argv[1:] or ["ranges", "intervals", "speed"]
    if "ranges" in wanted:
        kinds = product(POWERS, ("wiener", "gamma"))
        print(pd.DataFrame({kind: ranges(Wear(*kind)) for kind in kinds}).T.round(3).to_string())
    if "intervals" in wanted:
        draw = np.random.default_rng(100)
        plants = {f"a warning of {own}": (on_records, own) for own in (8, 40)}
        plants |= {
            f"{path} wear, {steps}": (on_paths, Wear(path, steps))
            for path, steps in (("straight", "wiener"), ("quickening", "gamma"))
        }
        rows = {
            (name, run): over_best_interval(*make(draw, own))
            for name, (make, own) in plants.items()
            for run in range(4)
        }
        print(pd.DataFrame(rows).T.groupby(level=0).max().round(3).to_string())
    if "speed" in wanted:
        few, many = seconds(10_000), seconds(100_000)
        print(f"10,000 units {few:.1f} s; 100,000 {many:.1f} s; {many / few:.1f} times as long")
