"""Default advice on SIMULATED plants: what it prints, against what it would truly cost.

python scripts/bench_known_plants.py [--seeds 20] [--first-seed 0] [--only TEXT] [--runs runs.csv]
"""

import argparse
import warnings

import pandas as pd
from joblib import Parallel, delayed
from plants import PLANTS, TERMS

import survnet
from survnet.maintenance import AgeReplacement
from survnet.maintenance.pricing.prices import Estimate

# Truths come from finitely many lives, and a "keep" has an interval of no width.
SLACK = 0.002


def true_cost_by_age(plant, table):
    """Of the rule that the column `saving` is measured against."""
    rule = table.loc[(table["saving_low"] == 0) & (table["saving_high"] == 0), "rule"].iloc[0]
    if rule == table["rule"].iloc[0]:
        return plant.true_cost()
    age = AgeReplacement(float(rule.split()[-1]))
    return plant.true_cost(age, with_practice=plant.alarm < float("inf"))


def one_run(name, seed):
    plant = PLANTS[name]
    with warnings.catch_warnings(), survnet.parallel(1):
        warnings.simplefilter("ignore", survnet.SurvnetWarning)
        advice = survnet.advise(plant.fleet(seed), TERMS)
        true = current = plant.true_cost()
        if advice.stance != "keep":
            true = plant.true_cost(
                advice.policy, advice.model, with_practice=advice.stance == "add"
            )
    table = advice.comparison
    row = table[table["advised"]].iloc[0]
    truths = {"saving_over_current": 1 - true / current}
    truths["saving"] = 1 - true / true_cost_by_age(plant, table)
    covers = {
        name: row[f"{name}_low"] - SLACK <= truth <= row[f"{name}_high"] + SLACK
        for name, truth in truths.items()
    }
    study, winner = advice.candidates.study, advice.candidates.winner
    money = Estimate.of(study.pricer.saved(winner.known_price, study.current.known_price))
    return {
        "plant": name,
        "seed": seed,
        "stance": advice.stance,
        "rule": str(advice.policy),
        "basis": row["basis"],
        "current": 1000 * current,
        "true": 1000 * true,
        "printed": 1000 * row["cost_rate"],
        "safe": true <= 1.05 * current,
        "covers_rate": row["cost_rate_low"] <= true <= row["cost_rate_high"],
        "covers_saving": covers["saving_over_current"],
        "covers_money": money.low - SLACK * current
        <= current - true
        <= money.high + SLACK * current,
        "width": row["saving_over_current_high"] - row["saving_over_current_low"],
        "covers_over_age": covers["saving"],
        "width_over_age": row["saving_high"] - row["saving_low"],
        "gain": row["saving_over_current_low"] > 0,
        "gain_over_age": row["saving_low"] > 0,
    }


def summary(runs):
    by_plant = runs.drop(columns=["seed", "rule", "basis"]).groupby("plant", sort=False)
    table = by_plant.mean(numeric_only=True)
    table.insert(1, "best", [1000 * PLANTS[name].best_cost() for name in table.index])
    stances = by_plant["stance"].agg(lambda own: str(own.value_counts().to_dict()))
    return table.assign(stances=stances)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument(
        "--only", nargs="+", default=[""], help="plants whose name holds any of these"
    )
    parser.add_argument("--runs", help="a CSV file for every run")
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    names = [name for name in PLANTS if any(text in name for text in options.only)]
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    jobs = (delayed(one_run)(name, seed) for name in names for seed in seeds)
    records = []
    for record in Parallel(options.workers, return_as="generator")(jobs):
        records.append(record)
        if options.runs:  # after each, since a whole run takes most of an hour
            pd.DataFrame(records).to_csv(options.runs, index=False)
    runs = pd.DataFrame(records)
    print("Costs per asset and 1,000 days; the other figures are shares of the runs, or widths")
    print(summary(runs).round(2).to_string())
