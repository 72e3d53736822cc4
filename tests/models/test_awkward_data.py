"""Blanks, wild values, rare categories and fits that learn nothing."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import survnet
from survnet import SurvnetError, SurvnetWarning, maintenance
from survnet.models.fitting import fit_all
from survnet.reading.route import fleet_of_rows
from tests.helpers import as_fleet, counters_in_steps, life_data


def lives(count=200, seed=0):
    generator = np.random.default_rng(seed)
    x = generator.normal(size=count)
    return 100 * generator.weibull(2, count) * np.exp(-0.4 * x), x


@pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
@pytest.mark.parametrize(
    "model",
    [
        survnet.WeibullPH(),
        survnet.repairable.NHPP(terms=None),
        survnet.bayes.LifeRegression(family="weibull", method="laplace"),
    ],
    ids=lambda model: model.kind,
)
def test_a_blank_is_the_last_reading_and_is_flagged(model, pumps):
    """In training, no failure follows a blank."""
    frame = pumps.to_frame()
    frame.loc[(frame.index % 20 == 3) & ~frame["event"], "load"] = np.nan
    model.fit(as_fleet(frame))
    held = frame[frame["unit"] == "P0001"].head(3).assign(load=90.0)
    blank = held.assign(load=[90, 90, np.nan])
    held, blank = (maintenance.recommend(model, as_fleet(one), 200) for one in (held, blank))
    assert blank["failure_probability"][0] == held["failure_probability"][0]
    assert (held["readings"][0], blank["readings"][0]) == ("ok", "missing: load")


def test_a_wild_value_is_named_and_does_not_set_the_baseline():
    times, x = lives()
    clean = survnet.WeibullPH().fit(life_data(times, x=x))
    with pytest.warns(SurvnetWarning, match="wild.*700"):
        wild = life_data([*times, 0.01], [1] * 200 + [0], x=[*x, 700])
    with pytest.warns(SurvnetWarning, match="far above"):
        model = survnet.WeibullPH().fit(wild)
    asked = life_data([20, 50], 0, x=[0, 1])
    pd.testing.assert_frame_equal(model.forecast(asked, 30), clean.forecast(asked, 30), rtol=0.01)


def test_wild_values_get_one_notice_from_all_folds_and_are_not_called_separation():
    times, x = lives(1000)
    other = np.random.default_rng(1).normal(size=1000)
    other[np.argsort(times)[-3:]] = [1e9, 1.1e9, 1.2e9]  # in the longest lives
    x[::125] = 700 + np.arange(8)
    rows = pd.DataFrame({"time": times, "event": times < np.sort(times)[-3], "x": x, "x2": other})
    fleet = fleet_of_rows(rows, time="time", event="event")  # the reader would name them first
    with pytest.warns(SurvnetWarning) as caught:
        fit_all([(survnet.WeibullPH(), fleet.divide(fold)[0]) for fold in fleet.folds(5)], "")
    said = [str(notice.message) for notice in caught]
    assert [text[:35] for text in said if "wild" in text] == ["There are wild values in 'x', 'x2' "]
    assert not [text for text in said if "Separation" in text]


def test_counters_whose_failures_are_logged_in_whole_steps_forecast_what_comes():
    """No failure shows the risk just after a reading, so the fit must not guess at it."""
    model = survnet.WeibullPH(history=True).fit(as_fleet(counters_in_steps(1500, seed=0)))
    later = counters_in_steps(3000, seed=1)
    fifth = later[later["stop"] == 5]
    past = later[(later["stop"] < 5) & later["unit"].isin(fifth["unit"])]
    expected = model.forecast(as_fleet(past), 1)["failure_probability"].sum()
    assert expected == pytest.approx(fifth["event"].sum(), rel=0.3)


def test_rare_and_unseen_categories_are_pooled_by_the_adviser_alone():
    times, _ = lives()
    alloy = np.where(np.arange(200) % 3, "steel", "brass").astype(object)
    alloy[13] = "bronze"
    fleet = life_data(times * np.where(alloy == "brass", 0.5, 1), alloy=alloy)
    with pytest.warns(SurvnetWarning, match="too few assets have 'bronze'.*as 'steel'"):
        advice = survnet.advise(fleet, maintenance.Terms(5), [survnet.WeibullPH()])
    assert "weibull-ph: reliability" in advice.comparison.index
    asked = life_data([10] * 3, 0, alloy=["steel", "bronze", "tin"])
    with pytest.warns(SurvnetWarning, match="'tin', which the model has not seen"):
        assert advice.model.forecast(asked, 10)["failure_probability"].nunique() == 1
    with pytest.raises(SurvnetError, match="'tin' was not in the training data"):
        survnet.WeibullPH().fit(fleet).forecast(asked, 10)


def test_several_rare_categories_become_one():
    times, _ = lives()
    site = ["main"] * 188 + [f"depot {number // 2}" for number in range(12)]
    with pytest.warns(SurvnetWarning, match="too few assets"):
        model = survnet.WeibullPH().fit(life_data(times, site=site).pooling())
    assert list(model.coef_.index) == ["site=(other)"]


def test_a_fit_that_learnt_nothing_says_so():
    with pytest.warns(SurvnetWarning, match="1 failure.* cannot settle"):
        survnet.Weibull().fit(life_data([10, 25, 31, 44, 52], [0, 1, 0, 0, 0]))
    times, x = lives()
    with pytest.warns(SurvnetWarning, match="learnt nothing.*learning_rate"):
        survnet.CoxNet(optimizer="adam", learning_rate=1e4, weight_decay=0.01).fit(
            life_data(times, x=x)
        )
    noise = life_data(times, x=np.random.default_rng(1).normal(size=200))
    with pytest.warns(SurvnetWarning, match="from age alone"):
        survnet.RemainingLifeNet(members=1, epochs=1).fit(noise)


def test_a_system_that_may_never_fail_again_has_an_infinite_life(tmp_path, command):
    frame = pd.DataFrame({"u": "R1", "t": [30, 70, 130, 220, 380, 640, 1000], "e": [1] * 6 + [0]})
    fleet = survnet.Fleet.from_frame(frame, unit="u", time="t", event="e")
    model = survnet.repairable.NHPP("log-linear").fit(fleet)
    forecast = model.forecast(fleet, 100).iloc[0]
    assert forecast[["mean_life", "life_median", "life_q95"]].tolist() == [np.inf] * 3
    assert np.isfinite(forecast["life_q05"])  # 14% do fail again
    assert model.forecast(fleet, 100, cap=500)["life_median"][0] == 500
    model.save(tmp_path / "m.survnet")
    frame.to_csv(tmp_path / "in.csv", index=False)
    assert "infinite" in command("predict", tmp_path / "m.survnet", tmp_path / "in.csv")[1]


def test_the_forecast_from_new_is_checked():
    times, x = lives()
    fleet = life_data(np.minimum(times, 90), times < 90, x=x)
    model = survnet.WeibullPH().fit(fleet)
    chance = model.forecast(life_data(np.full(200, 1e-9), 0, x=x), 90)["failure_probability"]
    brier = survnet.evaluation.check_model(model, fleet, 90)["brier"]
    assert brier == pytest.approx(np.mean((chance - (times < 90)) ** 2))


def test_time_left_is_not_learnt_from_useless_columns(pumps):
    generator = np.random.default_rng(0)
    noise = generator.normal(size=len(pumps))
    added = {
        "serial": generator.normal(size=pumps.n_units)[pumps.codes],
        "drift": pd.Series(noise).groupby(pumps.codes).cumsum().to_numpy(),
        "flicker": 21.6 + 0.01 * (generator.random(len(pumps)) < 0.01),
        "current": 3 * pumps.covariates["load"] + 40 * noise,
    }
    fleet = replace(pumps, covariates=pumps.covariates | added)
    unused = survnet.RemainingLifeNet(members=1, epochs=1).fit(fleet).chosen_["unused"]
    assert set(unused) == {"vibration", "serial", "drift", "flicker"}
