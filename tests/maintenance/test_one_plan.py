"""One plan by every route, and pairs of features that once gave wrong answers."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet.fleet.table.spin_down import without_spin_downs
from survnet.maintenance import AlarmLimit, Terms, demand, recommend, replay
from survnet.maintenance.rules.adoption import plan_of, with_plan
from survnet.maintenance.rules.delay import Delay
from survnet.maintenance.rules.plan import Plan
from tests.helpers import ROOT, as_fleet, life_data
from tests.maintenance.mixes import Mix

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def overhauled_pumps():
    fleet = Mix(("practice",), 3).fleet()
    frame = fleet.to_frame().drop(columns="current").rename(columns={"unit": "pump"})
    frame["event"] = np.where(frame["event"], "failed", "running")
    frame.loc[fleet.last[fleet.endings == 2], "event"] = "overhaul"
    return frame[frame["pump"].str.match(r"A(\d|1[0-3])-")]


def test_report_fit_run_and_advise_give_one_plan_with_the_practice(command):
    overhauled_pumps().to_csv("pumps.csv", index=False)
    terms = ["--interval", 5, "--cost-ratio", 8]
    for arguments in (
        ["report", "pumps.csv", *terms, "--out", "a"],
        ["init", "pumps.csv", *terms],
        ["run", "pumps.yaml", "--out", "b"],
        ["fit", "pumps.csv", *terms, "--out", "fitted"],
    ):
        assert command(*arguments)[0] == 0
    plan = plan_of(survnet.load("a/models/best.survnet"))
    assert plan == plan_of(survnet.load("b/models/best.survnet")) == plan_of(survnet.load("fitted"))
    fleet = survnet.read_fleet("pumps.csv", unit="pump", start="start", time="stop", event="event")
    assert survnet.advise(fleet, Terms(5, corrective_cost=8)).plan == replace(plan, alternatives=())
    alone = plan_of(survnet.load("a/models/weibull-ph.survnet"))
    assert plan.practice == alone.practice == (survnet.maintenance.AgeReplacement(200),)
    today = pd.DataFrame({"pump": ["old", "young"], "start": 0, "stop": [210, 50], "wear": 0})
    today.to_csv("today.csv", index=False)
    listed = pd.read_csv(
        io.StringIO(command("predict", "fitted", "today.csv", "--format", "csv")[1])
    )
    assert listed.set_index("unit")["action"].to_dict() == {
        "old": "service now",
        "young": "keep running",
    }


def test_each_component_gets_the_models_that_its_failures_support():
    plant = ROOT / "examples/plant"
    fleet = survnet.read_fleet(
        plant / "historian.csv",
        log=plant / "work_orders.csv",
        assets=plant / "fans.csv",
        unit="fan",
        time="timestamp",
        log_time="date",
        tag="tag",
        value="value",
        quality=["quality"],
        action="work",
        component="component",
        installed="installed",
    )
    compared = survnet.advise(fleet, Terms(7), folds=2).components
    assert "cox-net" in compared["bearing"].models
    assert "cox-net" not in compared["belt"].models


def test_the_terminal_has_the_answer_then_the_reading_then_doubts(command):
    lives = pd.DataFrame({"wear": 100 * np.random.default_rng(0).weibull(3, 40), "spare": 1})
    lives.rename(columns={"wear": "age"}).to_csv("lives.csv", index=False)
    code, out, err = command("report", "lives.csv", "--interval", 5)
    kinds = [line.split(":")[0] for line in err.splitlines()[1:-1]]
    assert code == 0
    assert kinds == sorted(kinds, key=["Read", "Doubt"].index)
    assert "Doubt" in kinds
    assert not any(word in out + err for word in ("time units", "fold", "Newton"))
    assert "Remark: Column 'spare' does not vary" in command("life", "lives.csv", "--verbose")[2]


def test_demand_charges_each_mode_its_cost():
    ages = [5, 16, 29, 43, 60, 80, 105, 139, 190, 300]
    lives = pd.DataFrame({"days": ages * 2 + [1] * 12, "failed": [1] * 20 + [0] * 12})
    lives["cause"] = ["seal"] * 10 + ["shaft"] * 10 + [None] * 12
    fleet = survnet.Fleet.from_frame(lives, time="days", event="failed", mode="cause")
    terms = Terms(10, corrective_by={"seal": 4, "shaft": 40})
    for model in (survnet.ByMode(survnet.Weibull(shape=1)), survnet.Weibull(shape=1)):
        row = demand(model.fit(fleet), fleet, period=100, periods=1, terms=terms).iloc[0]
        assert row["cost"] == pytest.approx(22 * row["failures"])


def test_modes_that_are_not_counted_still_renew_their_units():
    generator = np.random.default_rng(0)
    wear, crack = 150 * generator.weibull(3, (40, 80)), generator.exponential(150, (40, 80))
    days = np.minimum(wear, crack).cumsum(axis=1).ravel()
    log = pd.DataFrame({"fan": np.arange(40).repeat(80), "day": days})
    log = log.assign(cause=np.where(wear < crack, "wear", "crack").ravel()).query("day < 3650")
    fleet = survnet.Fleet.from_logs(
        None, log, unit="fan", time="day", mode="cause", failure_mode=["wear"], observed_until=3650
    )
    yearly = demand(survnet.Weibull().fit(fleet), fleet, period=365, periods=1)["failures"][0]
    assert yearly == pytest.approx((log["cause"] == "wear").sum() / 10, rel=0.06)


@pytest.mark.parametrize(
    ("columns", "units"),
    [
        ({"unit": list("abcdef"), "frequency": [50, 60] * 3}, 6),
        ({"weight": [75, 113, 87, 90, 101, 80]}, 6),
        ({"frequency": [1, 2, 1, 9, 1, 30]}, 44),
        ({"unit": list("abcdef"), "count": [50, 60] * 3}, 330),
    ],
)
def test_a_column_counts_units_only_if_its_values_could(command, columns, units):
    lives = {"hours": [3, 9, 4, 7, 8, 5], "failed": [1, 1, 0] * 2}
    pd.DataFrame(columns | lives).to_csv("lives.csv", index=False)
    facts = json.loads(command("inspect", "lives.csv", "--format", "json")[1])
    assert (facts["units"], len(facts["covariates"])) == (units, units == 6)


@pytest.mark.parametrize("start", [None, "start"])
def test_a_delayed_alarm_by_hand(start):
    frame = pd.DataFrame(
        {"id": "a", "start": [0, 10, 20, 30], "age": [10, 20, 30, 40], "load": [1, 9, 1, 1]}
    )

    def rows(count):
        return survnet.Fleet.from_frame(
            frame[:count], unit="id", time="age", start=start, covariates=["load"]
        )

    plan = Plan(
        AlarmLimit("load", 6), Terms(10), delay=Delay(6 if start is None else 12, ("load",))
    )
    model = with_plan(survnet.Weibull().fit(life_data([30, 50, 70])), plan)
    actions = [recommend(model, rows(count))["action"][0] for count in (2, 3, 4)]
    assert actions == ["keep running", "service now", "keep running"]
    assert replay(plan.rule, rows(4), plan.terms, model)["age"][0] == 30


def test_a_unit_of_time_may_be_spelt_in_the_singular(command):
    born = pd.date_range("2022-01-01", periods=14, freq="20D")
    lives = pd.to_timedelta(np.linspace(150, 330, 14).round(), unit="D")
    pd.DataFrame({"installed": born, "date": born + lives, "failed": 1}).to_csv(
        "pumps.csv", index=False
    )
    answers = [
        command("report", "pumps.csv", "--interval", 7, "--time-unit", own)[:2]
        for own in ("Day", "days")
    ]
    assert answers[0] == answers[1]
    assert "Replace at an age of" in answers[0][1]


def test_the_score_is_the_exact_likelihood_however_rows_are_cut():
    ages = [52, 66, 75, 83, 90, 96, 103, 110, 119, 133]
    rows = [
        (unit, day - 1, day, day == age)
        for unit, age in enumerate(ages)
        for day in range(1, age + 1)
    ]
    daily = as_fleet(pd.DataFrame(rows, columns=["unit", "start", "stop", "event"]))
    whole = life_data(ages)
    assert survnet.Weibull().fit(whole).score(daily) == pytest.approx(-4.5689, abs=1e-4)
    steps = survnet.KaplanMeier().fit(whole)
    assert steps.score(daily) == pytest.approx(steps.score(whole))


def test_a_capacity_counts_units_and_not_rows():
    frame = pd.DataFrame(
        {"hours": [400, 600, 900, 800, 700], "failed": [1, 1, 1, 0, 0], "n": [1, 1, 1, 20, 20]}
    )
    fleet = survnet.Fleet.from_frame(frame, time="hours", event="failed", weight="n")
    model = survnet.Weibull().fit(fleet)
    survnet.maintenance.adopt(model, survnet.maintenance.AgeReplacement(500), Terms(50, capacity=2))
    counts = recommend(model, fleet).groupby("action")["count"].sum()
    assert (counts["service now"], counts["due, must wait"]) == (2, 38)


def test_nothing_is_learnt_from_a_column_of_costs():
    short = np.arange(120) % 2
    hours = np.where(short, 500, 1500) * np.random.default_rng(0).weibull(3, 120)
    terms = Terms(20, preventive_by="job_cost", corrective_cost=1000)
    equal, in_step = (
        survnet.advise(life_data(hours, job_cost=100 + 0.01 * dearer), terms).plan
        for dearer in (0, short)
    )
    assert in_step.rule == equal.rule
    assert in_step.cost_rate == pytest.approx(equal.cost_rate, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "kept"), [("remaining_wall_mm", True), ("remaining_life", False), ("RUL", False)]
)
def test_only_a_name_of_time_left_is_taken_for_a_leak(command, name, kept):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({"years": generator.integers(1, 30, 20), "failed": [0, 1] * 10})
    frame.assign(**{name: generator.random(20)}).to_csv("pipes.csv", index=False)
    assert (
        name in json.loads(command("inspect", "pipes.csv", "--format", "json")[1])["covariates"]
    ) == kept


def test_a_failure_that_moves_back_takes_its_mode_and_price_along():
    frame = pd.DataFrame({"unit": np.arange(8).repeat(30), "start": np.tile(np.arange(30), 8)})
    frame = frame.assign(stop=frame["start"] + 1, event=frame["start"] == 29)
    speed = np.where(frame["event"], 0, np.random.default_rng(0).normal(50, 1, len(frame)))
    frame = frame.assign(
        speed=speed,
        cause=np.where(frame["unit"] % 2, "seal", "shaft"),
        price=frame["unit"].where(frame["event"]),
    )
    moved = without_spin_downs(as_fleet(frame, mode="cause", cost="price"))
    assert moved.stop[moved.event].tolist() == [29] * 8
    assert list(moved.mode[moved.event]) == ["shaft", "seal"] * 4
    assert moved.price[moved.event].tolist() == list(range(8))
