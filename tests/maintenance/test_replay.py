import numpy as np
import pytest

import survnet
from survnet import SurvnetError
from survnet.maintenance import (
    AgeReplacement,
    FailureProbability,
    HazardThreshold,
    ReliabilityThreshold,
    RunToFailure,
    Terms,
    adopt,
    adopted,
    compare_policies,
    recommend,
    replay,
    tune,
)
from tests.helpers import life_data, rows

# Decisions at 10, 20, 30, ...; an action lands 3 later.
TERMS = Terms(interval=10, lead_time=3, preventive_cost=1, corrective_cost=10)
BY_HAND = rows(
    ("at a decision", 0, 30, 1),
    ("at landing", 0, 33, 1),
    ("censored early", 0, 25, 0),
    ("censored late", 0, 50, 0),
    ("in the lead time", 0, 32, 1),
    ("saved", 0, 47, 1),
)


def test_a_case_worked_by_hand():
    lives = replay(AgeReplacement(33), BY_HAND, TERMS)
    assert lives["outcome"].str[0].tolist() == list("ffcpfp")
    assert lives["operated"].tolist() == [30, 33, 25, 33, 32, 33]
    assert lives["cost"].tolist() == [10, 10, 0, 1, 10, 1]
    assert lives["life_wasted"].tolist() == [0, 0, 0, 17, 0, 14]
    assert lives["perfect_operated"].tolist() == [23, 23, 25, 50, 23, 43]
    # Five are at risk from 30 on. They fail at 30, 32 and 33, and two are replaced at 33.
    mean_length = 30 + 2 * 4 / 5 + 1 * 3 / 5
    rate = compare_policies({"age": lives}).loc["age", "cost_rate"]
    assert rate == pytest.approx((10 * 3 / 5 + 2 / 5) / mean_length)


@pytest.mark.parametrize("scale", [1, 0.1, 1e-7])
def test_without_lead_time_a_failure_at_the_decision_is_still_a_failure(scale):
    fleet = life_data(np.array([30, 30.001]) * scale)
    lives = replay(AgeReplacement(30 * scale), fleet, Terms(10 * scale))
    assert lives["outcome"].tolist() == ["failure", "preventive"]


def walked_one_by_one(model, fleet, terms, alarm):
    """The replay's definition, through the public forecast of each unit's rows so far."""
    ends = []
    for code in range(fleet.n_units):
        unit = fleet.take(fleet.codes == code)
        end = unit.stop[-1]
        for age in np.arange(terms.interval, end - terms.lead_time, terms.interval):
            if alarm(model, unit.take(unit.stop <= age)):
                end = age + terms.lead_time
                break
        ends.append(end)
    return ends


@pytest.mark.parametrize(
    ("policy", "alarm"),
    [
        (ReliabilityThreshold(0.7), lambda m, f: m.reliability(f)["reliability"].iloc[-1] <= 0.7),
        (
            FailureProbability(0.2),
            lambda m, f: m.forecast(f, 1150)["failure_probability"][0] >= 0.2,
        ),
        (
            HazardThreshold(2e-4),
            lambda m, f: m.forecast(f, 100)["failure_probability"][0] >= -np.expm1(-2e-4 * 100),
        ),
    ],
)
def test_model_policies_equal_a_walk_unit_by_unit(pumps, policy, alarm):
    model, some, terms = (
        survnet.WeibullPH().fit(pumps),
        pumps.select(pumps.units[:8]),
        Terms(1000, 150),
    )
    lives = replay(policy, some, terms, model)
    assert lives["age"].tolist() == pytest.approx(walked_one_by_one(model, some, terms, alarm))
    assert lives["outcome"].nunique() > 1


def test_the_tuned_age_is_near_the_analytic_optimum():
    ages = np.linspace(1, 200, 2000)
    survival = np.exp(-((ages / 100) ** 3))
    optimum = ages[np.argmin((10 - 9 * survival) / np.cumsum(survival))]
    fleet = life_data(100 * np.random.default_rng(0).weibull(3, 20_000))
    assert tune(AgeReplacement(), fleet, Terms(1)).age == pytest.approx(optimum, rel=0.1)


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_without_wear_it_says_run_to_failure(shape):
    fleet = life_data(100 * np.random.default_rng(0).weibull(shape, 500))
    assert str(tune(AgeReplacement(), fleet, Terms(5))) == "run to failure"


def test_the_threshold_keeps_a_margin_from_the_closest_call():
    lives = np.random.default_rng(0).uniform(100, 140, 60)
    assert tune(AgeReplacement(), life_data(lives), Terms(0.5)).age < lives.min() - 2


def test_an_adopted_policy_is_saved_and_ranks_the_fleet(pumps, tmp_path):
    model, terms = survnet.WeibullPH().fit(pumps), Terms(200, 50)
    adopt(model, FailureProbability(0.05), terms)
    model.save(tmp_path / "m")
    loaded = survnet.load(tmp_path / "m")
    assert adopted(loaded) == (FailureProbability(0.05), terms)
    table = recommend(loaded, pumps)
    assert table["action"].unique().tolist() == ["service now", "keep running", "failed"]
    running = table[table["action"] != "failed"]
    assert ((running["action"] == "service now") == (running["failure_probability"] >= 0.05)).all()
    assert adopted(loaded.fit(pumps)) is None


def test_misuse_is_explained(pumps):
    static = survnet.WeibullPH(dynamic=False).fit(pumps)
    for call, message in [
        (lambda: replay(FailureProbability(0.1), pumps, TERMS), "needs a fitted model"),
        (lambda: replay(FailureProbability(0.1), pumps, TERMS, static), "whole-life means"),
        (lambda: replay(AgeReplacement(), pumps, TERMS), "no threshold"),
        (lambda: replay(RunToFailure(), pumps, Terms(1e-9)), "Lengthen the interval"),
        (lambda: FailureProbability(2), "between 0 and 1"),
        (lambda: Terms(10, lead_time=-1), "lead_time must be"),
    ]:
        with pytest.raises(SurvnetError, match=message):
            call()
