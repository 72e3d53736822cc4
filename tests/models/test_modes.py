"""Competing failure modes."""

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter

import survnet
from survnet import ByMode, Fleet, KaplanMeier, SurvnetError, SurvnetWarning, maintenance
from tests.helpers import life_data

CHANCES = ["probability_a", "probability_b"]


def moded(times, causes, **more):
    frame = pd.DataFrame({"time": times, "cause": causes, **more})
    frame["event"] = frame["cause"].notna()
    start = {"start": "entry"} if "entry" in more else {}
    return Fleet.from_frame(frame, time="time", event="event", mode="cause", **start)


def competing(count, seed=0):
    """Mode a wears out and follows x. Mode b comes at random, once in 200."""
    generator = np.random.default_rng(seed)
    x = generator.normal(size=count)
    worn = 100 * generator.weibull(3, count) * np.exp(-x / 3)
    ends = np.array([worn, generator.exponential(200, count), generator.uniform(20, 200, count)])
    return ends.min(axis=0), np.array(["a", "b", None])[ends.argmin(axis=0)], x


def test_incidence_worked_by_hand_with_a_tie_and_late_entry():
    fleet = moded([1, 2, 2, 3, 4, 5], ["a", "a", "b", None, "b", "a"], entry=[0, 0, 0, 0, 0, 3])
    model = ByMode(KaplanMeier(), fewest=1).fit(fleet)
    curve = model.curve([0, 1, 2, 4, 5])
    # Five are at risk at 1, four at 2, two at 4 and one at 5.
    assert curve["probability_a"].tolist() == pytest.approx([0, 0.2, 0.4, 0.4, 0.6])
    assert curve["probability_b"].tolist() == pytest.approx([0, 0, 0.2, 0.4, 0.4])
    assert curve[["reliability", *CHANCES]].sum(axis=1).tolist() == pytest.approx([1] * 5)
    forecast = model.forecast(life_data([1.5], 0), 3).iloc[0]
    assert forecast[CHANCES].tolist() == pytest.approx([0.25, 0.5])
    assert forecast["likeliest_mode"] == "b"


def test_incidence_equals_lifelines_aalen_johansen():
    times, causes, _ = competing(300)
    curve = ByMode(KaplanMeier()).fit(moded(times, causes)).curve([30, 70, 110])
    codes = pd.Series(causes).map({"a": 1, "b": 2}).fillna(0).astype(int)
    for code, name in enumerate(CHANCES, 1):
        theirs = AalenJohansenFitter(calculate_variance=False).fit(times, codes, code)
        wanted = theirs.cumulative_density_.iloc[:, 0].asof([30, 70, 110])
        assert curve[name].tolist() == pytest.approx(wanted.tolist(), abs=1e-10)


def test_each_mode_has_its_own_hazard_and_they_add_up(tmp_path):
    times, causes, x = competing(4000)
    ByMode(survnet.WeibullPH()).fit(moded(times, causes, x=x)).save(tmp_path / "m")
    model = survnet.load(tmp_path / "m")
    assert [own.coef_["x"] for own in model.models_.values()] == pytest.approx([1, 0], abs=0.08)
    forecast = model.forecast(life_data([5, 90], 0, x=[-1, 1]), 20)
    assert forecast["likeliest_mode"].tolist() == ["b", "a"]
    assert forecast[CHANCES].sum(axis=1).tolist() == pytest.approx(
        forecast["failure_probability"].tolist()
    )
    ages = np.linspace(90, 110, 2001)
    survival = np.exp(-np.e * ((ages / 100) ** 3 - 0.9**3) - (ages - 90) / 200)
    assert forecast["probability_b"][1] == pytest.approx(
        np.trapezoid(survival / 200, ages), rel=0.1
    )


def test_rare_modes_are_pooled_and_one_mode_can_be_singled_out():
    causes = ["a"] * 20 + ["b"] * 3 + ["c"] * 3
    with pytest.warns(SurvnetWarning, match="'b', 'c' have too few failures"):
        model = ByMode(survnet.Weibull()).fit(moded(np.arange(26) * 7 % 26 + 1, causes))
    assert list(model.models_) == ["a", "other"]
    frame = pd.DataFrame({"t": np.arange(26) + 1, "cause": causes})
    only = Fleet.from_frame(frame, time="t", mode="cause", failure_mode="B", all_failed=True)
    assert (only.n_failures, only.retired.all()) == (3, True)
    with pytest.raises(SurvnetError, match="--mode"):
        ByMode(survnet.Weibull()).fit(life_data([1, 2, 3]))


def test_a_dear_mode_moves_the_advice_and_is_charged_as_such():
    times, causes, _ = competing(1500)
    fleet, ages = moded(times, causes), []
    for costs in ({"a": 5, "b": 30}, {"a": 30, "b": 5}):
        terms = maintenance.Terms(2, corrective_by=costs)
        advice = survnet.advise(fleet, terms, [survnet.Weibull()])
        ages.append(advice.policy.age)
        charged = maintenance.replay(maintenance.RunToFailure(), fleet, terms)["cost"]
        assert charged.tolist() == pd.Series(causes).map(costs).fillna(0).tolist()
    assert ages[1] < 0.7 * ages[0]
    assert "likeliest_mode" in advice.actions


def test_titans_two_modes(data):
    options = {
        "time": "days",
        "event": "dead",
        "mode": "dead_otb+dead_dbe",
        "covariates": ["batch", "cage"],
    }
    model = ByMode(survnet.WeibullPH()).fit(
        survnet.read_fleet(data / "titan_gpus.csv.gz", **options)
    )
    failures = {name: own.fitted_.counts["failures"] for name, own in model.models_.items()}
    assert failures == {"dead_otb": 1486 - 268, "dead_dbe": 3871 - 268, "dead_otb+dead_dbe": 268}
