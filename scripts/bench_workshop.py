"""Demand and capacity on SIMULATED plants, against what then truly happens.

python scripts/bench_workshop.py [coverage speed capacity]
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from plants import TERMS, Plant, _hazards, draw_lives

import survnet
from survnet import maintenance
from survnet.maintenance.pricing.capacity import most_valuable
from survnet.maintenance.pricing.costs import Costs, cost_avoided

SHAPE, SCALE, PERIOD, PERIODS = 3.0, 365.0, 91.0, 4


def renewal_plant(generator, assets, days):
    """Weibull lives, renewed at failure: the records so far, and each coming period's failures."""
    ends = np.cumsum(SCALE * generator.weibull(SHAPE, (assets, 25)), axis=1)
    begins = np.column_stack([np.zeros(assets), ends[:, :-1]])
    seen = begins < days
    lives = {"age": (np.minimum(ends, days) - begins)[seen], "failed": (ends <= days)[seen]}
    fleet = survnet.Fleet.from_frame(pd.DataFrame(lives), time="age", event="failed")
    return fleet, np.histogram(ends, days + PERIOD * np.arange(PERIODS + 1))[0]


def demand_coverage(assets, days, runs):
    """The mean failures to learn from, and the share of periods within their interval."""
    generator, failures, covered = np.random.default_rng(0), [], []
    for _ in range(runs):
        fleet, truth = renewal_plant(generator, assets, days)
        model = survnet.Weibull().fit(fleet)
        table = maintenance.demand(model, fleet, period=PERIOD, periods=PERIODS)
        failures.append(fleet.n_failures)
        covered.append((table["failures_low"] <= truth) & (truth <= table["failures_high"]))
    return np.mean(failures), np.mean(covered)


def coverage():
    for assets, days in ((100, 222), (400, 136), (100, 1780), (400, 560)):
        failures, share = demand_coverage(assets, days, runs=300)
        print(f"{assets} assets, {failures:.0f} failures: 90% intervals cover {share:.1%}")


def speed():
    fleet = survnet.datasets.simulate_fleet(100_000)
    fleet = fleet.take(fleet.stop <= 1000)
    for model in (survnet.Weibull(), survnet.WeibullPH()):
        model.fit(survnet.datasets.simulate_fleet())
        began = time.process_time()
        model.forecast(fleet, 730)
        between = time.process_time()
        maintenance.demand(model, fleet, period=730, periods=12)
        ratio = (time.process_time() - between) / (between - began)
        print(f"{model.kind}: demand for {fleet.n_units:,} units takes {ratio:.1f} forecasts' time")


def workshop(pool, costs, capacity, *, by_cost, weeks=1500):
    """The true cost per asset and week, and the jobs per week."""
    last_week, hazards = pool
    generator, assets = np.random.default_rng(0), len(costs.failure)
    life = generator.integers(len(last_week), size=assets)
    week = (generator.random(assets) * 0.6 * last_week[life]).astype(int)
    terms, total, jobs = maintenance.Terms(7, capacity=capacity), 0.0, 0
    for _ in range(weeks):
        hazard = hazards[life, week]
        avoided = cost_avoided(hazard, costs, terms, cost_rate=0.005)
        due = np.flatnonzero(avoided > 0)
        value = (avoided if by_cost else hazard)[due]
        served = due[most_valuable(value, costs.planned[due], np.ones(len(due)), terms) > 0]
        failed = week == last_week[life]
        failed[served] = False
        total += costs.failure[failed].sum() + costs.planned[served].sum()
        jobs += len(served)
        renewed = np.append(served, np.flatnonzero(failed))
        week += 1
        life[renewed], week[renewed] = generator.integers(len(last_week), size=len(renewed)), 0
    return total / weeks / assets, jobs / weeks


def capacity_margin(assets=400, weeks=1500):
    """The true costs by cost avoided and by probability, with half the capacity that is wanted."""
    generator = np.random.default_rng(1)
    lives = draw_lives("wear", generator, np.full(3000, 7))
    model = survnet.WeibullPH().fit(Plant("wear").fleet(0))
    pool = (lives.failure // 7 - 1).astype(int), _hazards(model, lives, None)[0]
    spread = generator.lognormal(-0.5, 1, assets)
    costs = Costs(np.ones(assets), 1 + (TERMS.corrective_cost - 1) * spread)
    wanted = workshop(pool, costs, None, by_cost=True, weeks=weeks)[1]
    half = round(wanted / 2)
    return [workshop(pool, costs, half, by_cost=own, weeks=weeks)[0] for own in (True, False)]


def capacity():
    by_cost, by_chance = capacity_margin()
    print(f"Ranking by cost avoided costs {1 - by_cost / by_chance:.0%} less than by probability")


if __name__ == "__main__":
    warnings.simplefilter("ignore", survnet.SurvnetWarning)
    for part in (coverage, speed, capacity):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
