"""How often a SIMULATED export is read rightly: at once, or once its owner answers.

python scripts/bench_reading.py [--exports 1000] [--first-seed 0] [--windows]
"""

import argparse
import tempfile

import numpy as np
import pandas as pd
from exports import FAULTS, FIRST_DAY, draw
from joblib import Parallel, delayed

import survnet
from survnet.errors import Ambiguous
from survnet.fleet.records import Ending
from survnet.notices import quietly
from survnet.reading.questions.interview import Interview
from survnet.reading.questions.showing import OpenQuestion
from survnet.reading.sources import Inputs
from survnet.reading.understanding import understand


def reply_to(question, export):
    """What the export's owner would type."""
    parts = {"action": export.description.get("event")} | export.description
    layout = parts["layout"]
    if question.kinds:
        words = (("failure", "failure_codes"), ("renewal", "replacement_codes"))
        return " ".join(
            f'{meaning} "{kind}"' if kind.isdecimal() else f"{meaning} {number}"
            for number, (kind, _) in enumerate(question.kinds, 1)
            for meaning, option in words
            if kind in parts.get(option, ())
        )
    options = {key for choice in question.choices for key in choice.answer}
    if "layout" in options:
        return layout
    if "after_failure" in options:
        return "remove" if layout == "readings" else "replace"
    if "fleet_size" in options:
        return "all"
    for option in ("log_unit", "unit", "installed", "action", "event", "log_time", "time"):
        if option in options and "start" not in options:
            return parts.get(option) or parts.get(option.removeprefix("log_")) or "none"
    if "dates" in options:
        return "1" if export.traits["dates"].startswith("%d") else "2"
    return "none" if options & {"restored", "time_unit", "start"} else "1"


def answers_of_owner(interview, export):
    """And how many questions there were."""
    answers, count = {}, 0
    while question := interview.next_question(answers):
        answers = answers | question.answer_to(reply_to(question, export))
        count += 1
    return answers, count


def fleet_of(files, export):
    """And how many answers it took."""
    with quietly():
        try:
            return understand(files, {}).screened, 0
        except (OpenQuestion, Ambiguous):
            interview = Interview(files)
        answers, count = answers_of_owner(interview, export)
        return interview.reading(answers).screened, count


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
        try:
            fleet, answers = fleet_of(Inputs.of(truth.write(folder)), truth)
        except survnet.SurvnetError as error:
            return "refused", str(error)
    if fault := fault_of(fleet, truth):
        return "wrong after answers" if answers else "misread", fault
    return ("right after answers", answers) if answers else ("right at once", "")


def under_a_window_fault(seed, shape, layout, fault):
    """The advised age, and next year's forecast of failures over the truth."""
    fixed = {"names": "usual", "dates": "%Y-%m-%d", "overhauls": False, "size": 80, "life": 300}
    truth = draw(seed, layout=layout, shape=shape, faults=[fault], **fixed)
    with tempfile.TemporaryDirectory() as folder, quietly(), survnet.parallel(1):
        fleet = fleet_of(Inputs.of(truth.write(folder)), truth)[0]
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
        answers = runs.loc[runs["outcome"] == "right after answers", "detail"].astype(int)
        print(f"Answers: {answers.mean():.1f} on average, and {answers.max()} at most.\n")
        print(pd.crosstab(runs["names"], runs["outcome"]).to_string())
