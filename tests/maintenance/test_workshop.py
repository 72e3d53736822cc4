"""Components, unequal costs, capacity, demand and reasons."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from bench_workshop import capacity_margin, demand_coverage
from plants import TERMS, Plant

import survnet
from survnet import Fleet, advise, maintenance
from survnet.maintenance import AgeReplacement, ExpectedCost, FailureProbability, Terms, demand
from tests.helpers import as_fleet, counters_in_steps, life_data

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
DAY = pd.Timestamp("2020-01-01")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def presses(assets=40, days=2000):
    """Belts wear out, and motors fail at random."""
    generator, orders = np.random.default_rng(0), []
    for asset in range(assets):
        for part, shape, scale in (("belt", 4, 200), ("motor", 1, 900)):
            ends = np.cumsum(np.ceil(scale * generator.weibull(shape, 30)))
            orders += [
                (f"K{asset}", DAY + pd.Timedelta(days=day), part) for day in ends[ends < days]
            ]
    return pd.DataFrame(orders, columns=["press", "date", "part"])


def joined(log, **more):
    return Fleet.from_logs(
        None, log, unit="press", time="date", component="part", installed=DAY, **more
    )


def test_each_component_has_its_own_clock():
    days = DAY + pd.to_timedelta([59, 151, 300, 350, 400], unit="D")
    work = ["replacement", "failure", "failure", "overhaul", "note"]
    log = pd.DataFrame(
        {"press": "K1", "date": days, "part": ["belt", "belt", "motor", None, None], "work": work}
    )
    fleet = joined(log, action="work")
    assert fleet.of_component("motor").stop.tolist() == [300, 50, 50]
    assert fleet.of_component("belt").stop.tolist() == [59, 92, 199, 50]
    assert fleet.groups.tolist() == [0] * 7


def test_one_run_advises_on_all_components_and_one_file_holds_them(command):
    log = presses()
    terms = Terms(7, corrective_by={"belt": 8, "motor": 40}, capacity=3)
    advice = advise(joined(log), terms, [survnet.Weibull()])
    assert {name: own.stance for name, own in advice.components.items()} == {
        "belt": "change",
        "motor": "keep",
    }
    assert advice.components["belt"].policy.age == pytest.approx(200 * (1 / 21) ** 0.25, rel=0.15)
    assert "within the capacity" in str(advice)
    assert (advice.actions["action"] == "service now").sum() == 3
    advice.model.save("m.survnet")
    log.to_csv("log.csv", index=False)
    code, out, said = command(
        "predict", "m.survnet", "log.csv", "--log", "log.csv", "--format", "csv"
    )
    listed = pd.read_csv(io.StringIO(out))[["asset", "component", "action"]]
    pd.testing.assert_frame_equal(listed, advice.actions[list(listed)])
    assert (code, "must wait" in said) == (0, True)
    lives = maintenance.replay(advice.policy, joined(log), terms, advice.model)
    assert set(lives.loc[lives["outcome"] == "preventive", "unit"].str.split().str[1]) == {"belt"}
    needs = demand(advice.model, joined(log), period=365, periods=2).set_index(
        ["component", "period"]
    )
    assert needs.loc[("motor", 2), "failures"] == pytest.approx(40 * 365 / 900, rel=0.2)


def test_a_monitor_follows_each_component():
    advice = advise(joined(presses()), Terms(7), [survnet.Weibull()])
    monitor = survnet.Monitor(advice.model)
    monitor.observe("K1", 150)
    assert monitor.status()[["component", "action"]].to_numpy().tolist() == [
        ["belt", "service now"],
        ["motor", "keep running"],
    ]
    monitor.repair("K1", as_new=True, component="belt")
    monitor.save("fleet.monitor")
    monitor = survnet.Monitor.load("fleet.monitor")
    monitor.observe("K1", 160)
    assert monitor.status().set_index("component")["age"].to_dict() == {"belt": 10, "motor": 160}


@pytest.mark.slow
def test_the_azure_logs_by_component(command, data):
    files = [data / f"azure/PdM_{name}.csv.gz" for name in ("failures", "maint")]
    arguments = [files[0], "--log", files[0], "--planned", files[1], "--format", "json"]
    results = json.loads(command("report", *arguments)[1])
    rows = {row["policy"]: row for row in results["tables"]["replay"]}
    failures = [rows[f"comp{number}: current practice"]["failures"] for number in range(1, 5)]
    assert failures == [192, 259, 131, 179]
    assert sum(row["advised"] for row in rows.values()) == 5


def test_the_list_is_ranked_by_cost_avoided_and_fills_the_capacity():
    model = survnet.bayes.ConstantRate().fit(life_data([100.0] * 50))
    fleet = life_data([10] * 4, 0, job=[1, 1, 1, 4], loss=[11, 41, 21, 54])
    chance = model.forecast(fleet, 10)["failure_probability"][0]
    terms = Terms(10, preventive_by="job", corrective_by="loss")

    def listed(**limit):
        maintenance.adopt(model, ExpectedCost(0.01), replace(terms, **limit))
        return maintenance.recommend(model, fleet)

    table = listed()
    assert table["unit"].tolist() == [3, 1, 2, 0]
    by_hand = chance * np.array([50, 40, 20, 10]) - 0.1 * (1 - chance / 2) * np.array([4, 1, 1, 1])
    assert table["cost_avoided"].tolist() == pytest.approx(by_hand)
    for limit, served in (({"capacity": 2}, [3, 1]), ({"budget": 4}, [1, 2, 0])):
        assert listed(**limit).query("action == 'service now'")["unit"].tolist() == served


def test_the_replay_honours_the_capacity_on_the_calendar():
    frame = pd.DataFrame(
        {"end": DAY + pd.to_timedelta([100, 25, 100], unit="D"), "loss": [5, 9, 20]}
    )
    frame["failed"] = True
    fleet = Fleet.from_frame(frame, time="end", event="failed", installed=DAY)
    terms = Terms(10, corrective_by="loss", capacity=1)
    # The dearest is served first. Its successor then keeps half of the capacity.
    lives = maintenance.replay(AgeReplacement(20), fleet, terms)
    assert lives[["outcome", "age"]].to_numpy().tolist() == [
        ["preventive", 40],
        ["failure", 25],
        ["preventive", 20],
    ]
    assert maintenance.compare_policies({"age": lives})["cost_rate"].iloc[0] == pytest.approx(
        11 / 85, rel=0.1
    )


def test_a_capacity_below_the_rules_need_shows_in_its_price():
    """Renewal at 140 days takes 5 jobs a week. With 2, units wait, and more of them fail."""
    fleet, rates = Plant("age").fleet(0), {}
    for capacity in (None, 2):
        lives = maintenance.replay(AgeReplacement(140), fleet, replace(TERMS, capacity=capacity))
        rates[capacity] = maintenance.compare_policies({"age": lives})["cost_rate"].iloc[0]
    assert rates[2] > 1.2 * rates[None]


def test_ranking_by_cost_avoided_truly_costs_less():
    by_cost, by_chance = capacity_margin(assets=200, weeks=400)
    assert by_cost < 0.9 * by_chance


def test_costs_come_from_the_logs_prices(command):
    log = presses(10).assign(work=lambda log: np.where(log.index % 2, "overhaul", "breakdown"))
    log["price"] = np.where(log["work"] == "overhaul", 100, 700) * np.where(
        log["part"] == "belt", 1, 3
    )
    log.to_csv("log.csv", index=False)
    config = command("init", "log.csv", "--log", "log.csv", "--component", "part")[1]
    assert 'corrective_by: {"belt": 700.0, "motor": 2100.0}' in config


@pytest.mark.parametrize(("assets", "days"), [(100, 222), (100, 1780)])
def test_demand_intervals_cover(assets, days):
    assert 0.85 <= demand_coverage(assets, days, runs=60)[1] <= 0.97


def test_demand_counts_renewals_and_settles_at_the_long_run_rates():
    fleet = Plant("age").fleet(0)
    model = survnet.Weibull().fit(fleet)
    maintenance.adopt(model, AgeReplacement(140), TERMS)
    for rule, plant in ((True, Plant("age", overhaul=140)), (False, Plant("age"))):
        later = demand(model, fleet, period=280, periods=5, rule=rule).iloc[2:]
        assert later["cost"].mean() / 280 / 100 == pytest.approx(plant.true_cost(), rel=0.08)


def test_demand_under_a_rule_on_readings_and_under_minimal_repair():
    plant = Plant("wear")
    advice = advise(plant.fleet(0), TERMS, [survnet.WeibullPH()])
    table = demand(advice.model, plant.fleet(0), period=365, periods=3)
    assert table["cost"][1:].mean() / 365 / 100 == pytest.approx(plant.best_cost(), rel=0.12)
    systems = survnet.datasets.simulate_repairable(30)
    process = survnet.repairable.NHPP().fit(systems)
    wanted = process.spares(systems, 50, total=True)["expected"].iloc[0]
    assert demand(process, systems, period=50, periods=1)["failures"][0] == pytest.approx(
        wanted, rel=0.02
    )


@pytest.mark.parametrize(
    "model", [survnet.WeibullPH(), survnet.CoxNet(hidden=(4,))], ids=lambda own: own.kind
)
def test_the_planted_reading_is_the_first_reason_beside_its_near_copy(model):
    fleet, generator = Plant("wear").fleet(0), np.random.default_rng(0)
    vibration = fleet.covariates["vibration"]
    others = {
        "twin": vibration + generator.normal(0, 0.05, len(fleet)),
        "load": generator.normal(size=len(fleet)),
    }
    fleet = replace(fleet, covariates=fleet.covariates | others)
    maintenance.adopt(model.fit(fleet), FailureProbability(0.005), TERMS)
    due = maintenance.recommend(model, fleet).query("action == 'service now'")
    assert len(due) > 15
    assert due["reasons"].str.match(r"vibration [\d.]+ with twin [\d.]+").mean() >= 0.9
    importance = survnet.evaluation.importance(model, fleet, 7)
    assert importance["covariate"].tolist() == ["vibration + twin", "load"]


@pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
def test_a_counter_at_0_is_a_reason_only_if_it_has_jumped():
    frame = counters_in_steps(400, seed=0)
    model = survnet.WeibullPH(history=True).fit(as_fleet(frame))
    maintenance.adopt(model, FailureProbability(1e-9), Terms(1))
    due = maintenance.recommend(model, as_fleet(frame)).query("action == 'service now'")
    errors = frame.groupby("unit")["errors_1"].agg(["max", "last"]).loc[due["unit"].astype(int)]
    cleared = ((errors["max"] > 0) & (errors["last"] == 0)).to_numpy()
    said = due["reasons"].str.contains("errors_1 back at 0").to_numpy()
    assert said[cleared].mean() > 0.5
    assert not said[~cleared].any()
    assert due["reasons"].str.contains("errors_1 at 8").any()
    assert not due["reasons"].str.contains("resets back").any()


def test_the_monitor_gives_the_lists_costs_and_reasons(pumps):
    frame = pumps.to_frame().assign(loss=lambda rows: 5 + rows["unit"].str[-1].astype(int))
    fleet = as_fleet(frame[~frame["event"]])
    model = survnet.WeibullPH(history=True).fit(as_fleet(frame.drop(columns="loss")))
    maintenance.adopt(model, ExpectedCost(0.001), Terms(200, corrective_by="loss", capacity=5))
    monitor = survnet.Monitor(model)
    monitor.update(frame[~frame["event"]])
    batch = maintenance.recommend(model, fleet)
    pd.testing.assert_frame_equal(monitor.status()[batch.columns], batch)
    assert set(batch["action"]) == {"service now", "due, must wait", "keep running"}
