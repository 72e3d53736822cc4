"""Quick versions of scripts/bench_known_plants.py: the advice is judged by its true cost."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from plants import PLANTS, TERMS, Plant

import survnet
from survnet import SurvnetError, SurvnetWarning, advise, maintenance
from survnet.maintenance import AgeReplacement, AlarmLimit, ExpectedCost, Terms
from tests.helpers import life_data

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
QUICK = [survnet.Weibull(), survnet.WeibullPH()]


def true_cost(plant, advice):
    if advice.stance == "keep":
        return plant.true_cost()
    return plant.true_cost(advice.policy, advice.model, with_practice=advice.stance == "add")


def advised(advice):
    return advice.comparison[advice.comparison["advised"]].iloc[0]


def test_the_simulated_truth_is_the_analytic_one():
    assert Plant("age").true_cost() == pytest.approx(10 / 325.9, rel=0.01)
    assert Plant("age", overhaul=140).true_cost() == pytest.approx(0.01082, rel=0.02)


@pytest.mark.parametrize(
    ("name", "stances", "above_best"),
    [
        ("age, overhauled at 140", {"keep"}, 0.01),
        ("age, overhauled at 252", {"change"}, 0.05),
        ("wear, alarm at 3.4", {"keep"}, 0.05),
        ("wear, alarm at 4.2", {"add"}, 0.1),
        ("wear, overhauled at 217", {"add"}, 0.1),
        ("age, 4,000 new for 200 days", {"change"}, 0.05),
        ("the same, 1,000 assets", {"change"}, 0.05),
        ("exponential, a rate per site", {"keep"}, 0),
        ("no warning, orders dated late", {"keep"}, 0),
    ],
)
def test_the_advice_is_near_the_best_rule_and_its_price_is_true(name, stances, above_best):
    plant = PLANTS[name]
    advice = advise(plant.fleet(0), TERMS, QUICK)
    cost = true_cost(plant, advice)
    assert advice.stance in stances
    assert cost <= min(1.05 * plant.true_cost(), (1 + above_best) * plant.best_cost())
    assert advised(advice)["cost_rate"] == pytest.approx(cost, rel=0.15)


@pytest.mark.parametrize(
    "plant", [Plant("age", 400, overhaul=91), Plant("wear", 300, alarm=4.0)], ids=["91", "4.0"]
)
def test_a_practice_that_is_only_a_little_off_is_improved_given_records_enough(plant):
    advice = advise(plant.fleet(0), TERMS, survnet.Weibull())
    assert true_cost(plant, advice) < 0.95 * plant.true_cost()


def test_small_fleets_get_intervals_that_cover_and_no_gain_from_noise():
    plant, covered, from_readings = PLANTS["age, 20 assets"], 0, 0
    for seed in range(10):
        advice = advise(plant.fleet(seed), TERMS, QUICK)
        row, saving = advised(advice), 1 - true_cost(plant, advice) / plant.true_cost()
        covered += row["saving_over_current_low"] <= saving <= row["saving_over_current_high"]
        from_readings += not advice.policy.by_age
    assert covered >= 8
    assert from_readings == 0


def test_a_longer_interval_is_a_bounded_step_that_is_called_an_extrapolation():
    advice = advise(Plant("age", assets=300, overhaul=70).fleet(0), TERMS, survnet.Weibull())
    assert 70 < advice.policy.age <= 105
    assert "This is an extrapolation" in str(advice)


def test_beyond_an_alarm_it_says_what_trial_would_tell():
    advice = advise(PLANTS["wear, alarm at 3.4"].fleet(1), TERMS, QUICK)
    assert (advice.policy.reading, advice.policy.limit) == ("vibration", pytest.approx(3.4, 0.01))
    assert "cannot show whether a later limit" in str(advice)
    assert advice.comparison.loc["run-to-failure", "basis"] == "cannot tell"


def test_a_warning_that_is_only_a_machine_at_rest_is_withheld():
    fleet = PLANTS["no warning, orders dated late"].fleet(0)
    stopped = {"stopped": 1.0 * (fleet.covariates["vibration"] < 1)}
    for export, message in (
        (fleet, "spins down"),
        (replace(fleet, covariates=stopped), "vanishes"),
    ):
        with pytest.warns(SurvnetWarning, match=f"{message}.*dated after the stop"):
            assert advise(export, TERMS, QUICK).stance == "keep"
    trusting = advise(fleet, TERMS, QUICK, trust_dates=True)
    savings = trusting.hidden_readings["saving_over_current"]
    assert savings.iloc[0] > 0.2
    assert savings.iloc[1] < 0.05


def test_a_model_without_covariates_gives_an_age_and_no_saving_over_age():
    advice = advise(life_data(100 * np.random.default_rng(5).weibull(3, 800)), Terms(2))
    assert isinstance(advice.policy, AgeReplacement)
    assert advised(advice)["saving"] == 0


def test_the_saved_rule_is_the_priced_one_with_the_practice_beside_it(tmp_path):
    fleet = PLANTS["wear, overhauled at 217"].fleet(0)
    advice = advise(fleet, TERMS, QUICK)
    advice.model.save(tmp_path / "best")
    model = survnet.load(tmp_path / "best")
    assert maintenance.adopted(model) == (advice.policy, TERMS)
    assert advised(advice)["rule"] == str(advice.policy)
    frame = pd.DataFrame({"age": [50, 50, 217], "vibration": [2.2, 4.5, 2.2]})
    today = maintenance.recommend(model, survnet.Fleet.from_frame(frame, time="age"))
    assert today.sort_values("unit")["action"].tolist() == ["keep running", *["service now"] * 2]


@dataclass(eq=False, kw_only=True)
class Broken(survnet.WeibullPH):
    def learn(self, fleet):
        raise FloatingPointError("overflow")


def test_a_model_that_fails_costs_the_others_nothing(pumps):
    with survnet.parallel(1), pytest.warns(SurvnetWarning, match="'broken' is left out.*overflow"):
        advice = advise(pumps, Terms(200), {"broken": Broken(), "linear": survnet.WeibullPH()})
    alone = advise(pumps, Terms(200), {"linear": survnet.WeibullPH()})
    pd.testing.assert_frame_equal(advice.comparison, alone.comparison)


def test_the_rule_from_costs_acts_where_waiting_costs_what_the_time_is_worth(pumps):
    model, terms = survnet.WeibullPH().fit(pumps), Terms(200)
    by_cost = maintenance.replay(ExpectedCost(0.002), pumps, terms, model)
    chance = 1 - np.exp(-0.002 * 200 / 9)
    by_chance = maintenance.replay(maintenance.FailureProbability(chance), pumps, terms, model)
    pd.testing.assert_frame_equal(by_cost, by_chance)
    assert by_cost["outcome"].nunique() == 3


def test_a_smoothed_alarm_by_hand_in_the_replay_and_in_the_monitor(pumps):
    frame = pd.DataFrame({"id": "a", "age": [10, 20, 30, 40, 50], "load": [1, 9, 1, 9, 9]})
    fleet = survnet.Fleet.from_frame(frame, unit="id", time="age")
    alarm = AlarmLimit("load", 6, smoothing=3)
    assert maintenance.replay(replace(alarm, smoothing=1), fleet, Terms(10))["age"][0] == 20
    assert maintenance.replay(alarm, fleet, Terms(10))["age"][0] == 40
    model = survnet.Weibull().fit(pumps)
    maintenance.adopt(model, alarm, Terms(10))
    monitor, actions = survnet.Monitor(model), []
    for row in frame.itertuples():
        monitor.observe("a", row.age, {"load": row.load})
        actions.append(monitor.status()["action"][0])
    assert actions == ["keep running"] * 3 + ["service now"] * 2


def test_real_circuit_breakers(data):
    fleet = survnet.read_fleet(
        data / "life/circuit_breaker.csv", start="entry", time="time", event="event"
    )
    advice = advise(fleet, Terms(1), time_unit="years")
    assert 30 <= advice.policy.age <= 42
    assert 0.038 <= advised(advice)["cost_rate"] <= 0.045
    assert "planned jobs a year, against" in str(advice)


def test_no_gpu_that_was_taken_out_is_due(data):
    table = survnet.read_table(data / "titan_gpus.csv.gz")
    fleet = survnet.Fleet.from_frame(
        table, unit="SN", time="years", event="dead", removed="out", covariates=[]
    )
    actions = advise(fleet, Terms(0.25)).actions["action"].value_counts()
    assert (actions["failed"], actions["retired"]) == (5089, 6481)
    assert actions["service now"] > 0


def test_misuse_is_explained(pumps):
    for arguments, message in [
        ((pumps, 7), "Expected maintenance.Terms"),
        ((pumps, Terms(200), ["weibull"]), "models must be one or more models"),
        ((pumps.to_frame(), Terms(200)), "Expected a Fleet"),
    ]:
        with pytest.raises(SurvnetError, match=message):
            advise(*arguments)
