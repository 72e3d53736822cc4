"""How often a SIMULATED export is read rightly: at once, or by a command that is offered.

python scripts/bench_reading.py [--exports 1000] [--first-seed 0] [--windows]
"""

import argparse
import shlex
import tempfile

import numpy as np
import pandas as pd
from exports import FAULTS, FIRST_DAY, draw
from joblib import Parallel, delayed

import survnet
from survnet.cli.data import inputs_of
from survnet.cli.parser import build_parser, data_options
from survnet.errors import Ambiguous, as_flags
from survnet.fleet.records import Ending
from survnet.notices import quietly
from survnet.reading.understanding import understand


def read(arguments):
    options = build_parser().parse_args(["life", *arguments])
    with quietly():
        return understand(inputs_of(options, options.data), data_options(options)).screened


def fault_of(fleet, truth):
    """What differs from the truth, or a blank. Windows are estimates, and get a quarter's room."""
    windows = fleet.windows
    assets = fleet.counts()["units"] if fleet.assets is None else len(windows)
    found = {
        "assets": assets,
        "failures": fleet.n_failures,
        "renewals": (fleet.endings == Ending.RENEWAL).sum(),
    }
    for name, count in found.items():
        if count != getattr(truth, name):
            return f"{name}: {count} for {getattr(truth, name)}"
    if truth.ages is not None:
        ages = fleet.stop[fleet.event].repeat(fleet.weight[fleet.event].astype(int))
        return "" if np.allclose(np.sort(ages), np.sort(truth.ages), atol=0.01) else "ages"
    if fleet.born is None:
        return "no dates"
    days = (fleet.born[fleet.codes] + fleet.stop)[fleet.event] - FIRST_DAY.timestamp() / 86_400
    if np.abs(np.sort(days) - truth.failure_days).max() > 2.01:  # an order may go by its closing
        return "dates"
    watched = (windows["watched_until"] - windows["watched_from"]).dt.days.sum()
    for name, count in (("watched", watched), ("in_service", windows["in_service"].sum())):
        if abs(count / getattr(truth, name) - 1) > 0.25:
            return f"{name}: {count} for {getattr(truth, name)}"
    return ""


def first_command(seed):
    """The outcome of one export, and any detail."""
    truth = draw(seed)
    with tempfile.TemporaryDirectory() as folder:
        arguments = truth.write(folder)
        try:
            fault = fault_of(read(arguments), truth)
            return ("misread", fault) if fault else ("right at once", "")
        except Ambiguous as asked:
            offers = [shlex.split(as_flags(options)) for _, options in asked.choices]
        except survnet.SurvnetError as error:
            return "refused", str(error)
        faults = []
        for offer in offers:
            try:
                faults.append(fault_of(read(arguments + offer), truth))
            except survnet.SurvnetError as error:
                return "an offer fails", f"{offer}: {error}"
        return (
            ("no offer is right", f"{faults} {offers[0]}")
            if all(faults)
            else ("right if asked", shlex.join(offers[0]))
        )


def under_a_window_fault(seed, shape, layout, fault):
    """The advised age, and next year's forecast of failures over the truth."""
    fixed = {"names": "usual", "dates": "%Y-%m-%d", "overhauls": False, "size": 80, "life": 300}
    truth = draw(seed, layout=layout, shape=shape, faults=[fault], **fixed)
    with tempfile.TemporaryDirectory() as folder, quietly(), survnet.parallel(1):
        arguments = truth.write(folder)
        try:
            fleet = read(arguments)
        except Ambiguous as asked:
            fleets = (
                read(arguments + shlex.split(as_flags(options))) for _, options in asked.choices
            )
            fleet = next(
                own
                for own in fleets
                if (own.n_failures, (own.endings == Ending.RENEWAL).sum()) == (truth.failures, 0)
            )
        advice = survnet.advise(fleet, survnet.maintenance.Terms(7), survnet.Weibull())
        failures = survnet.maintenance.demand(
            advice.model, fleet, period=365, periods=1, rule=False
        )["failures"][0]
    return advice.policy.level(), failures / truth.yearly_failures


def windows(seeds):
    cases = [(1.0, layout, fault) for layout in ("log", "log with register") for fault in FAULTS]
    cases += [(3.5, layout, "opens late") for layout in ("log", "log with register")]
    rows = []
    for case in cases:
        ages, ratios = np.array(
            Parallel(-1)(delayed(under_a_window_fault)(seed, *case) for seed in seeds)
        ).T
        advised = ages[np.isfinite(ages)]
        rows.append(
            [
                *case,
                len(advised),
                *np.percentile(advised if len(advised) else [np.nan], [0, 100]),
                ratios.min(),
                ratios.max(),
            ]
        )
    names = ["shape", "layout", "fault", "ages advised", "from", "to", "demand from", "to"]
    print(pd.DataFrame(rows, columns=names).round(2).to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exports", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--windows", action="store_true", help="the advice under each window fault")
    parser.add_argument("--runs", help="a CSV file for every export")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.exports)
    if options.windows:
        windows(seeds)
    else:
        runs = pd.DataFrame(
            Parallel(-1)(map(delayed(first_command), seeds)), seeds, ["outcome", "detail"]
        )
        runs = runs.join(pd.DataFrame([draw(seed).traits for seed in seeds], seeds))
        if options.runs:
            runs.to_csv(options.runs)
        print(runs["outcome"].value_counts(normalize=True).round(3).to_string(), end="\n\n")
        print(pd.crosstab(runs["names"], runs["outcome"]).to_string())
