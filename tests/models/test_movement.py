"""Cox forecasts over the movement of risk, against simulations whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from plants import Plant
from snapshots import running_wear

import survnet
from survnet.evaluation.time_left import time_left_scores
from survnet.hazard.movement import Movement, MovingHazard
from tests.helpers import as_fleet, life_data


def test_two_classes_worked_by_hand():
    movement = Movement(
        moving=np.array([True]),
        reading_step=1.0,
        half_lives=np.zeros(0),
        guides=np.zeros(0, int),
        weights=np.ones(1),
        step=1.0,
        levels=np.array([0.0, 1.0]),
        log_risks=np.log([0.1, 0.5]),
        transitions=np.array([[0.7, 0.3], [0.0, 1.0]]),
    )
    hazard = MovingHazard(movement, np.zeros(1), np.zeros(1), lambda _, start, stop: stop - start)
    survival = np.exp(-0.1) * (0.7 * np.exp(-0.1) + 0.3 * np.exp(-0.5))
    assert hazard(np.array([0.5])) == pytest.approx(0.05)
    assert hazard(np.array([2.0])) == pytest.approx(-np.log(survival))


def test_wear_is_foreseen_where_holding_the_reading_is_blind():
    model, snapshot = survnet.WeibullPH().fit(Plant("wear").fleet(0)), running_wear(12_000, 1)
    scores = snapshot.scores(model)
    assert 0.8 <= scores["1 ahead"] <= 1.25
    assert 0.9 <= scores["10 ahead"] <= 1.1
    assert 0.85 <= scores["coverage"] <= 0.96
    held = model.forecast(snapshot.fleet, 70, hold=True)["failure_probability"]
    assert held.sum() < 0.7 * (snapshot.left <= 70).sum()


def sites_under_load(units, seed):
    """One site fails e^1.5 times as often, for good. The load is new at each uneven step."""
    generator = np.random.default_rng(seed)
    length, load = generator.uniform(0.3, 1.7, (units, 400)), generator.normal(size=(units, 400))
    coast = np.arange(units) % 2
    rate = 0.01 * np.exp(1.5 * coast[:, None] + 0.7 * load)
    fails_after = generator.exponential(1 / rate)
    fails = fails_after < length
    unit, step = np.nonzero(np.cumsum(fails, axis=1) - fails == 0)
    start = (np.cumsum(length, axis=1) - length)[unit, step]
    stop = start + np.minimum(length, fails_after)[unit, step]
    columns = {"event": fails[unit, step], "load": load[unit, step], "coast": coast[unit]}
    return as_fleet(pd.DataFrame({"unit": unit, "start": start, "stop": stop, **columns}))


def test_a_fixed_covariate_stays_while_a_load_is_forgotten():
    fleet = sites_under_load(1500, 0)
    young = fleet.take(fleet.stop < 5)
    mean_life = survnet.WeibullPH().fit(fleet).forecast(young, 10)["mean_life"]
    coast = young.covariates["coast"][young.last]
    truth = 1 / (0.01 * np.exp(1.5 * coast + 0.7**2 / 2))
    assert np.quantile(mean_life / truth, [0.02, 0.98]) == pytest.approx(1, abs=0.15)


def test_without_moving_covariates_the_forecast_is_the_held_one(pumps):
    fixed = replace(pumps, covariates={"load": pumps.covariates["load"][pumps.first][pumps.codes]})
    model = survnet.WeibullPH().fit(fixed)
    pd.testing.assert_frame_equal(model.forecast(fixed, 500), model.forecast(fixed, 500, hold=True))


def test_nasas_test_engines(data):
    train = survnet.datasets.read_cmapss(data / "cmapss", ["FD001"], parts=["train"])
    test, left = survnet.datasets.read_cmapss_test(data / "cmapss", "FD001")
    with pytest.warns(survnet.SurvnetWarning, match="Constant"):
        forecast = survnet.WeibullPH().fit(train).forecast(test, 30, cap=125)
    scores = time_left_scores(forecast.assign(time_left=left.clip(upper=125).to_numpy()))
    assert scores["rmse"] <= 25
    assert 0.7 <= forecast["failure_probability"].sum() / (left <= 30).sum() <= 1.4


def test_an_effect_that_turns_with_age():
    """x raises the hazard e-fold up to age 1, and lowers it so after that."""
    generator = np.random.default_rng(0)
    x, allowance = generator.choice([-1.0, 1.0], 3000), generator.exponential(size=3000)
    early, late = 0.4 * np.exp(x), 0.4 * np.exp(-x)
    life = np.where(allowance < early, allowance / early, 1 + (allowance - early) / late)
    fleet = life_data(life, x=x)
    model = survnet.CoxNet(hidden=(4,), age_effects=True).fit(fleet)
    plain = survnet.WeibullPH().fit(fleet)
    assert model.partial_log_likelihood(fleet) == pytest.approx(model.partial_log_likelihood_)
    assert model.partial_log_likelihood_ > plain.partial_log_likelihood_ + 500
    new = life_data([1e-6, 1e-6], 0, x=[-1, 1])
    for horizon in (0.6, 3.0):
        hazards = 0.4 * (np.exp([-1, 1]) * min(horizon, 1) + np.exp([1, -1]) * max(horizon - 1, 0))
        chances = model.forecast(new, horizon)["failure_probability"]
        assert chances.tolist() == pytest.approx(-np.expm1(-hazards), abs=0.06)
