"""The advice on SIMULATED plants that are drawn at random: what it prints, and what it truly costs.

python scripts/bench_advice.py [--plants 300] [--first-seed 0] [--again] [--no-networks]
    [--repair renews minimal imperfect]
"""

import argparse
import tempfile
import warnings
from dataclasses import asdict
from itertools import cycle
from pathlib import Path

import pandas as pd
from joblib import Parallel, delayed
from random_plants import TRAITS, RandomPlant

import survnet
from survnet.models.suitable import suited_models

# Truths come from finitely many lives, and a "keep" has an interval of no width.
SLACK = 0.01
NETWORKS = ("cox-net", "remaining-life")


def ask(plant, networks, followed=None):
    """Through exported files and the saved plan."""
    with tempfile.TemporaryDirectory() as folder:
        fleet = survnet.read_fleet(**plant.export(folder, followed))
        models = None
        if not networks:
            models = {k: own for k, own in suited_models(fleet, 0).items() if k not in NETWORKS}
        advice = survnet.advise(fleet, survnet.maintenance.Terms(7, 0, 1, plant.ratio), models)
        advice.model.save(Path(folder, "plan"))
        return advice, survnet.load(Path(folder, "plan"))


def judged(plant, advice, saved, practised):
    """`practised` has the age of each life's job today."""
    true = now = plant.rates(practised).mean()
    if advice.stance != "keep":
        kept = practised if advice.stance == "add" else None
        true = plant.rates(plant.planned(saved, plant.many_lives, kept)).mean()
    row = advice.comparison.query("advised").iloc[0]
    printed, low, high = row.filter(like="saving_over_current")
    saving = 1 - true / now
    return {
        "stance": advice.stance,
        "rule": advice.summary.what[0],
        "now": now,
        "true": true,
        "printed_cost": row["cost_rate"],
        "saving": saving,
        "printed": printed,
        "harms": true > 1.05 * now,
        "no_saving_given": pd.isna(printed),
        "within_10": None if pd.isna(printed) else float(abs(printed - saving) <= 0.1),
        "covers": None if pd.isna(printed) else float(low - SLACK <= saving <= high + SLACK),
    }


def one_plant(seed, again=False, networks=True, **fixed):
    plant = RandomPlant.drawn(seed, **fixed)
    with warnings.catch_warnings(), survnet.parallel(1):
        warnings.simplefilter("ignore")
        advice, saved = ask(plant, networks)
        run = judged(plant, advice, saved, plant.practised(plant.many_lives))
        run["over_best"] = run["true"] / plant.best_cost() - 1
        if again and advice.stance != "keep":
            later = judged(
                plant, *ask(plant, networks, saved), plant.planned(saved, plant.many_lives)
            )
            resells = later["printed"] - later["saving"] > max(0.1, run["saving"] / 2)
            run |= {"holds": float(not (later["harms"] or resells)), "then": later["rule"]}
    return asdict(plant) | run


def summary(runs):
    """For all plants, and then by trait, worst first."""
    figures = ["harms", "over_best", "within_10", "covers", "no_saving_given", "holds"]
    table = runs.reindex(columns=figures).astype(float)
    groups = {
        f"{trait}: {value}": own
        for trait in TRAITS
        for value, own in table.groupby(runs[trait].astype(str))
    }
    rows = {
        name: {"plants": len(own), **own.mean()} for name, own in {"all": table, **groups}.items()
    }
    table = pd.DataFrame(rows).T
    return pd.concat([table[:1], table[1:].sort_values("over_best", ascending=False)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plants", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--again", action="store_true", help="follow the advice, and ask again")
    parser.add_argument("--no-networks", action="store_true", help="several times quicker")
    parser.add_argument("--repair", nargs="+", choices=set(TRAITS["repair"]), help="only these")
    parser.add_argument("--runs", help="a CSV file for every plant")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.plants)
    fixed = cycle([{"repair": repair} for repair in options.repair or ()] or [{}])
    jobs = (
        delayed(one_plant)(seed, options.again, not options.no_networks, **next(fixed))
        for seed in seeds
    )
    records = []
    for record in Parallel(-1, return_as="generator")(jobs):
        records.append(record)
        if options.runs:
            pd.DataFrame(records).to_csv(options.runs, index=False)
    print(summary(pd.DataFrame(records)).round(3).to_string())
