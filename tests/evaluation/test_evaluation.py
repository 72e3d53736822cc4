import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import concordance_index

import survnet
from survnet import evaluation
from survnet.evaluation.time_left import time_left_scores
from tests.helpers import as_fleet, life_data


@pytest.fixture(scope="module")
def lives():
    generator = np.random.default_rng(0)
    x = generator.normal(size=400)
    life, watch = generator.weibull(2, 400) * np.exp(-x / 2), generator.uniform(0, 3, 400)
    return life_data(np.minimum(life, watch), life < watch, x=x)


@pytest.fixture(scope="module")
def halves():
    return survnet.datasets.simulate_fleet(1500, seed=2).split(0.5)


def test_concordance_equals_lifelines_on_fixed_covariates(lives):
    expected = concordance_index(lives.stop, -lives.covariates["x"], lives.event)
    assert evaluation.concordance(survnet.WeibullPH().fit(lives), lives) == pytest.approx(expected)


def test_brier_and_calibration_against_kaplan_meier(lives):
    lives = lives.take(lives.stop < 2)  # so that each unit has one forecast, at age 1
    model, alive = survnet.Weibull().fit(lives), lives.stop > 1
    observed = 1 - KaplanMeierFitter().fit(lives.stop[alive], lives.event[alive]).predict(2)
    chance = -np.expm1((1 - 2**model.shape_) / model.scale_**model.shape_)
    table = evaluation.calibration(model, lives, horizon=1)
    assert table.loc[0, ["predicted", "observed"]].tolist() == pytest.approx([chance, observed])
    uncensored = life_data([1.5, 1.7, 2.0, 1.2, 0.5], [1, 1, 0, 1, 1])
    assert evaluation.check_model(model, uncensored, 1)["brier"] == pytest.approx(
        (3 * (1 - chance) ** 2 + chance**2) / 4
    )


def test_explanations_find_what_was_planted(halves):
    train, test = halves
    network = survnet.CoxNet(hidden=(8,)).fit(train)
    importance = evaluation.importance(network, test, 200).set_index("covariate")["importance"]
    assert importance["vibration"] < 0.1 * importance[["load", "temperature"]].min()
    top, second = evaluation.interactions(network, test, 200).head(2).itertuples()
    assert {top.first, top.second} == {"load", "temperature"}
    assert top.strength == pytest.approx(0.9 * 0.8, rel=0.3)  # the drivers' deviations are near 0.9
    assert second.strength < 0.25 * top.strength


def test_a_linear_model_has_straight_effects_and_no_interactions(halves):
    train, test = halves
    model = survnet.WeibullPH().fit(train)
    curve = evaluation.effect_curves(model, test, 200).query("covariate == 'load'")
    slopes = np.diff(np.log(curve["hazard_ratio"])) / np.diff(curve["value"])
    assert slopes == pytest.approx(model.coef_["load"])
    assert evaluation.interactions(model, test, 200)["strength"].max() < 1e-9


def test_the_phm_score_charges_more_for_being_late():
    table = pd.DataFrame(
        {"time_left": 50, "mean_life": [37, 70], "life_q05": [30, 60], "life_q95": 80}
    )
    assert time_left_scores(table) == pytest.approx(
        {"units": 2, "rmse": 284.5**0.5, "phm_score": np.e + np.e**2 - 2, "coverage": 0.5}
    )


def test_huge_effects_of_near_twins_do_not_pass_for_an_interaction(halves):
    frame = halves[0].to_frame()
    frame["twin"] = frame["load"] + frame["temperature"] / 100
    fleet = as_fleet(frame.drop(columns="temperature"))
    model = survnet.WeibullPH().fit(fleet)
    assert model.coef_["twin"] * frame["twin"].std() > 40
    assert evaluation.interactions(model, fleet, 200)["strength"].max() < 1e-6
