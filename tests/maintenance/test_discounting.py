"""Discounting, against the formula of Fox (1966) worked by quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import survnet
from survnet import Fleet, SurvnetError
from survnet.maintenance import AgeReplacement, Terms, compare_policies, replay, tune
from survnet.maintenance.adviser.cost_study import CostStudy
from survnet.maintenance.adviser.tuning import _best_age_under

LIFE = stats.weibull_min(3, scale=30)


def lives(count=3000, **options):
    years = LIFE.ppf((np.arange(count) + 0.5) / count)
    return Fleet.from_frame(pd.DataFrame({"age": years}), time="age", all_failed=True, **options)


def true_cost(age, rate, ratio=10):
    failures, time = (
        integrate.quad(lambda t, of=of: np.exp(-rate * t) * of(t), 0, age)[0]
        for of in (LIFE.pdf, LIFE.sf)
    )
    return (ratio * failures + np.exp(-rate * age) * LIFE.sf(age)) / time


@pytest.mark.parametrize(
    ("rate", "failure", "age"),
    [(0.04, 900, 20.1435), (0.04, 500, 23.9793), (0.04, 100, 39.9537), (0, 900, 18.5949)],
)
def test_the_breakers(data, rate, failure, age):
    path = data / "life/circuit_breaker.csv"
    fleet = survnet.read_fleet(path, start="entry", time="time", event="event", time_unit="years")
    terms = Terms(0.02, preventive_cost=10, corrective_cost=failure, discount_rate=rate)
    assert _best_age_under(survnet.Weibull(), CostStudy(fleet, terms, 2, 0)) == pytest.approx(
        age, rel=1e-3
    )


def test_tune_takes_the_age_of_the_model_that_it_is_given():
    terms = Terms(0.5, discount_rate=0.1)
    ages = np.arange(5, 30, 0.5)
    best = ages[np.argmin([true_cost(age, 0.1) for age in ages])]
    assert (
        tune(AgeReplacement(), lives(300, time_unit="years"), terms, survnet.Weibull()).level()
        == best
    )


@pytest.mark.parametrize("age", [12, 200])
def test_a_replay_is_priced_at_its_equivalent_cost(age):
    played = replay(AgeReplacement(age), lives(time_unit="years"), Terms(1, discount_rate=0.1))
    cost = compare_policies({"rule": played})["cost_rate"].iloc[0]
    assert cost == pytest.approx(true_cost(age, 0.1), rel=0.01)


def test_the_advice_is_priced_and_saved_with_the_rate(tmp_path):
    fleet = lives(600, time_unit="years")
    plain, zero, discounted = (
        survnet.advise(fleet, Terms(0.5, **rate), [survnet.Weibull()])
        for rate in ({}, {"discount_rate": 0}, {"discount_rate": 0.1})
    )
    pd.testing.assert_frame_equal(zero.comparison, plain.comparison)
    age = discounted.policy.level()
    assert age > plain.policy.level()
    assert discounted.plan.cost_rate == pytest.approx(true_cost(age, 0.1), rel=0.05)
    assert "discounted at 10% a year" in str(discounted)
    jobs = discounted.candidates.winner.price.planned[0]
    assert jobs == pytest.approx(LIFE.sf(age) / integrate.quad(LIFE.sf, 0, age)[0], rel=0.05)
    discounted.model.save(tmp_path / "model")
    assert survnet.maintenance.adopted(survnet.load(tmp_path / "model"))[1].discount_rate == 0.1


def test_it_needs_a_unit_of_the_calendar_and_a_share():
    with pytest.raises(SurvnetError, match="per year, but the ages are in units of 'age'"):
        survnet.advise(lives(50), Terms(1, discount_rate=0.04))
    with pytest.raises(SurvnetError, match="give 0.04"):
        Terms(1, discount_rate=4)
