"""Quick versions of scripts/bench_advice.py, and the rules that plants really use."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from bench_advice import ask, one_plant
from random_plants import DAYS, FIRST_DAY, RandomPlant

import survnet
from survnet import SurvnetError, advise, maintenance
from survnet.maintenance import AgeReplacement, Terms
from survnet.report.captions import FOR_THESE_DATA

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
PLAIN = {"law": "Weibull 3", "types": 1, "usage": False, "signal": "none", "practice": "none"}
PLAIN |= {"scatter": 0, "change": "none", "window": "from new", "size": 60, "ratio": 10}
PLAIN |= {"repair": "renews"}
WEIBULL = [survnet.Weibull()]


def plain(**traits):
    return RandomPlant.drawn(0, **PLAIN | traits)


def fleet_of(plant, **options):
    return survnet.read_fleet(**plant.export("."), **options)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ({"practice": "middle", "scatter": 0.3, "window": "opens late"}, "age of about 15"),
        ({"practice": "early", "scatter": 0.3}, "age of about 8"),
        ({"types": 2}, "by make: A at an age of 1"),
        ({"usage": True}, "run_hours since new"),
        ({"signal": "own levels", "size": 20}, "times the asset's own healthy level"),
        ({"change": "design"}, "Replace at an age of 1"),
        ({"law": "bathtub"}, "Replace at an age of 2"),
    ],
    ids=str,
)
def test_the_advice_is_good_priced_truly_and_stands_when_asked_again(traits, words):
    run = one_plant(0, again=True, networks=False, **PLAIN | traits)
    assert words in run["rule"]
    assert run["over_best"] < 0.1
    assert (run["covers"], run.get("holds", 1)) == (1, 1)


def test_the_books_are_the_last_year_of_the_log():
    advice = advise(fleet_of(plain(practice="late")), Terms(7), WEIBULL)
    log = pd.read_csv("log.csv", parse_dates=["date"])
    work = log.loc[log["date"] > log["date"].max() - pd.Timedelta(days=365.25), "work"]
    failures, jobs = (work == "breakdown").sum(), (work == "overhaul").sum()
    books = advice.books
    assert books["logged"].tolist() == [failures, jobs, 10 * failures + jobs]
    assert books["logged"].between(books["low"], books["high"]).all()
    assert f"logged {failures} failures and {jobs} jobs" in advice.findings[1]


def test_no_saving_is_printed_where_the_books_cannot_be_made_to_agree():
    files = plain(size=150).export(".")
    log = pd.read_csv("log.csv", parse_dates=["date"])
    kept = log["date"] < FIRST_DAY + pd.Timedelta(days=DAYS - 200)
    log[kept].to_csv("log.csv", index=False)  # the export lacks its last months
    fleet = survnet.read_fleet(**files, observed_until=str(log["date"].max()))
    advice = advise(fleet, Terms(7), WEIBULL)
    assert "No saving is given" in str(advice)
    assert advice.comparison["saving_over_current"].isna().all()


def test_each_asset_has_the_date_on_which_it_reaches_its_hours():
    plant = plain(usage=True)
    advice, saved = ask(plant, networks=False)
    fleet = fleet_of(plant, usage="run_hours")
    table = maintenance.recommend(saved, fleet).query("action == 'keep running' and age > 21")
    duty = plant.register["duty"][table["asset"].str[1:].astype(int), 0]
    left = (pd.to_datetime(table["due_date"]) - FIRST_DAY).dt.days - DAYS
    assert (table["age"] + left).to_numpy() == pytest.approx(advice.policy.age / 24 / duty, abs=14)
    with pytest.raises(SurvnetError, match="no meter that rises"):
        advise(fleet, Terms(7), WEIBULL, usage="make")


def test_a_monitor_follows_a_relative_alarm_as_the_list_does():
    plant = plain(signal="own levels", size=20)
    advice = advise(fleet_of(plant), Terms(7), WEIBULL)
    monitor, actions = survnet.Monitor(advice.model), {"quiet": [], "loud": []}
    for week, wear in enumerate([1] * 8 + [1.7] * 3, 1):
        for name, level in (("quiet", 1.0), ("loud", 4.0)):
            monitor.observe(name, 7 * week, {"vibration": level * wear})
        for name, action in monitor.status()[["unit", "action"]].to_numpy():
            actions[name].append(action == "service now")
    assert actions["quiet"] == actions["loud"]
    assert (any(actions["loud"][:8]), actions["loud"][-1]) == (False, True)


def test_at_shutdowns_the_list_has_what_should_not_wait_for_the_next_but_one():
    fleet = fleet_of(plain(size=150))
    advice = advise(fleet, Terms(7, shutdown_every=182), WEIBULL)
    assert "at each shutdown" in advice.findings[0]
    assert advice.policy.age < 120
    # By a simulation of every threshold, the best costs 0.0118.
    assert advice.plan.cost_rate == pytest.approx(0.0118, rel=0.1)
    running = advice.actions.query("action in ['service now', 'keep running']")
    assert running["due_date"].nunique() == 2


def test_a_few_bad_positions_weigh_no_more_than_the_others():
    generator, runs = np.random.default_rng(0), []
    for well, scale in enumerate([60] * 8 + [900] * 52):
        ends = np.append(0, np.ceil(scale * generator.weibull(3, 60)).cumsum()).clip(max=1826)
        runs += [
            (f"W{well}", end - start, int(end < 1826))
            for start, end in pairwise(ends)
            if end > start
        ]
    frame = pd.DataFrame(runs, columns=["well", "days", "failed"])
    frame.rename_axis("run").to_csv("runs.csv")
    advice = advise(survnet.read_fleet("runs.csv", unit="run"), Terms(7), WEIBULL)
    # 10 (8 / 53.6 + 52 / 804) / 60
    assert advice.comparison["cost_rate"].iloc[0] == pytest.approx(0.0357, rel=0.08)


def test_a_warning_that_builds_up_within_days_is_kept():
    generator = np.random.default_rng(0)
    lives = np.ceil(365 * generator.weibull(3, 40))
    left = np.concatenate([np.arange(life)[::-1] for life in lives])
    frame = pd.DataFrame({"id": np.repeat(np.arange(40), lives.astype(int)), "failed": left == 0})
    frame["day"] = frame.groupby("id").cumcount() + 1
    frame["vibration"] = generator.normal(2, 0.2, len(left)) + 0.2 * np.maximum(10 - left, 0)
    fleet = survnet.Fleet.from_frame(frame, unit="id", time="day", event="failed")
    advice = advise(fleet, Terms(1), WEIBULL)
    assert (advice.policy.reading, advice.plan.delay) == ("vibration", None)


def test_the_demand_of_bathtub_lives_follows_their_wear_out():
    plant = plain(law="bathtub", size=150)
    advice, saved = ask(plant, networks=False)
    assert advice.model_name == "flexible-life"
    maintenance.adopt(saved, AgeReplacement(2000), Terms(7))
    demand = maintenance.demand(saved, advice.fleet, period=365, periods=3)["failures"]
    assert demand.mean() == pytest.approx(150 * 365 / plant.many_lives.failure.mean(), rel=0.08)


def test_a_page_is_written_where_no_saving_is_given():
    fleet = fleet_of(plain(), observed_until=str(FIRST_DAY + pd.Timedelta(days=DAYS + 700)))
    table = advise(fleet, Terms(7), WEIBULL).comparison
    assert FOR_THESE_DATA["rivals"](table).startswith("No saving is given")
