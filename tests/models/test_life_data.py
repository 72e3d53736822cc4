"""Curves, limits, B-lives and tests, against R's survival; tests/life_values.R made the values."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from bench_life import b10_coverage

import survnet
from survnet import Fleet, KaplanMeier, LifeDistribution, SurvnetWarning, evaluation
from tests.helpers import ROOT, life_data

R = json.loads((ROOT / "tests/life_values.json").read_text())
OPTIONS = {
    "bearingcage": {"time": "hours", "event": "event", "weight": "count"},
    "devicea": {"time": "hours", "event": "event", "weight": "count"},
    "genfan": {"time": "hours", "event": "status"},
    "shockabsorber": {"time": "miles", "event": "event"},
    "pressure_alt": {"time": "hours", "all_failed": True},
    "circuit_breaker": {"time": "time", "event": "event", "start": "entry"},
    "heart": {"time": "stop", "event": "event", "start": "start", "unit": "id"},
}
CURVE = ["reliability", "low", "high"]


def read(data, name, **more):
    return Fleet.from_frame(pd.read_csv(data / f"life/{name}.csv"), **OPTIONS[name], **more)


def near(values, tolerance=1e-5):
    return pytest.approx(np.array(values, float), rel=tolerance, nan_ok=True)


@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.filterwarnings("ignore:Column 'mode' may leak")
def test_kaplan_meier_as_in_r(data, name):
    model, wanted = KaplanMeier().fit(read(data, name)), R["sets"][name]
    assert model.curve(wanted["ages"])[CURVE].to_numpy() == near(wanted["km"])
    assert model.b_life(shares=0.1).loc[0, ["median", "low", "high"]].to_numpy(float) == near(
        wanted["km_b10"]
    )


@pytest.mark.parametrize("name", [name for name in OPTIONS if "families" in R["sets"][name]])
@pytest.mark.filterwarnings("ignore:Column 'mode' may leak")
def test_life_distributions_as_in_r(data, name):
    fleet, wanted = read(data, name), R["sets"][name]
    for family, values in wanted["families"].items():
        model = LifeDistribution(family).fit(fleet)
        scale, b10 = model.summary().loc["scale"], model.b_life(shares=0.1)["median"][0]
        assert np.array([model.log_likelihood_, scale["estimate"], scale["se"], b10]) == near(
            list(values.values())
        )
    aic = {
        key: (2 if key == "exponential" else 4) - 2 * own["log_likelihood"]
        for key, own in wanted["families"].items()
    }
    assert list(LifeDistribution().fit(fleet).ranking_.index) == sorted(aic, key=aic.get)
    limits = survnet.Weibull().fit(fleet).b_life(shares=0.1).loc[0, ["low", "high"]]
    assert limits.to_numpy(float) == near(wanted["b10_limits"])


def test_late_entry_and_inspections(data):
    breakers = LifeDistribution("weibull").fit(read(data, "circuit_breaker")).summary()["estimate"]
    assert breakers.tolist() == pytest.approx([3.727, 81.15], rel=2e-4)
    fans = pd.read_csv(data / "life/genfan.csv")
    fans["seen"] = fans["hours"] // 1000 * 1000
    fans["hours"] = fans["hours"].mask(fans["status"] == 1, fans["seen"] + 1000)
    fleet = Fleet.from_frame(fans, time="hours", event="status", last_ok="seen")
    found = LifeDistribution().fit(fleet).ranking_["log_likelihood"].to_dict()
    assert found == pytest.approx(R["inspected"], rel=1e-7)


def test_log_rank_and_proportional_hazards_as_in_r(data):
    test = evaluation.log_rank(read(data, "devicea"), "celsius")
    assert test.loc["all", ["chi_square", "df"]].tolist() == pytest.approx([R["log_rank"], 3])
    heart = read(data, "heart", covariates=["age", "year", "surgery"])
    zph = evaluation.proportional_hazards(survnet.WeibullPH().fit(heart), heart)
    assert zph["chi_square"].to_numpy() == near(R["zph"])


@pytest.mark.parametrize("baseline", ["breslow", "efron"])
def test_a_cox_curve_and_its_limits_as_in_r(data, baseline):
    model = survnet.WeibullPH(baseline=baseline).fit(
        read(data, "heart", covariates=["age", "year", "surgery"])
    )
    curve = model.curve([10, 100, 500], {"age": 5, "year": 3, "surgery": 0})
    assert curve[CURVE].to_numpy() == near(R[baseline])


@pytest.mark.parametrize("failures", [10, 100])
def test_limits_on_b10_cover(failures):
    assert 0.83 <= b10_coverage(failures, runs=100 if failures == 10 else 50) <= 0.97


def test_limits_under_a_weibull_baseline_cover():
    generator, covered = np.random.default_rng(0), []
    for _ in range(150):
        x = generator.normal(size=120)
        life = 100 * generator.weibull(2, 120) * np.exp(-0.4 * x)
        curve = (
            survnet.WeibullPH()
            .fit(life_data(np.minimum(life, 80), life < 80, x=x))
            .curve([15, 50], {"x": 1})
        )
        truth = np.exp(-np.exp(0.8) * (curve["time"] / 100) ** 2)
        covered.append((curve["low"] <= truth) & (truth <= curve["high"]))
    assert np.mean(covered, axis=0) == pytest.approx([0.9, 0.9], abs=0.055)


def test_a_networks_limits_come_from_refits_and_are_saved_once_made(tmp_path):
    generator = np.random.default_rng(0)
    x = generator.normal(size=400)
    fleet = life_data(100 * generator.weibull(2, 400) * np.exp(-0.4 * x), x=x)
    model = survnet.CoxNet(hidden=(1,), weight_decay=1e-3, validation_size=0).fit(fleet)
    model.save(tmp_path / "before")
    curve, linear = (own.curve([60], {"x": 0.5}) for own in (model, survnet.WeibullPH().fit(fleet)))
    assert (curve["high"] - curve["low"])[0] == pytest.approx(
        (linear["high"] - linear["low"])[0], rel=0.5
    )
    model.save(tmp_path / "after")
    pd.testing.assert_frame_equal(survnet.load(tmp_path / "after").curve([60], {"x": 0.5}), curve)
    with pytest.warns(SurvnetWarning, match="no limits"):
        assert survnet.load(tmp_path / "before").b_life()["low"].isna().all()


def test_a_known_shape_with_no_failure_worked_by_hand():
    with pytest.warns(SurvnetWarning, match="only a lower limit"):
        model = survnet.Weibull(shape=2).fit(life_data([30, 40], 0))
    assert model.scale_ == pytest.approx(50)
    curve = model.curve([0, 50], confidence=0.8)
    assert curve[CURVE].to_numpy() == near([[1, 1, 1], [np.exp(-1), 0.1, 1]])


def test_counts_are_units_in_ties_clusters_and_splits():
    grouped = pd.DataFrame({"t": [1, 1, 2, 2, 3, 3], "x": [0, 1] * 3, "n": [5, 30, 10, 20, 40, 8]})
    grouped["failed"] = grouped["t"] < 3
    rows = grouped.loc[grouped.index.repeat(grouped["n"])].drop(columns="n")
    lives = {"time": "t", "event": "failed"}
    fleets = Fleet.from_frame(grouped, weight="n", **lives), Fleet.from_frame(rows, **lives)
    pd.testing.assert_frame_equal(
        *(survnet.WeibullPH(clustered=True).fit(own).summary() for own in fleets)
    )
    assert fleets[0].n_failures == 65
    assert fleets[0].split()[1].stop.tolist() == fleets[1].split()[1].stop.tolist()
    sampled = Fleet.from_frame(grouped, weight="n", sampling_weights=True, **lives)
    errors = [
        survnet.WeibullPH(clustered=True).fit(own).summary()["se"].iloc[0]
        for own in (sampled, fleets[0])
    ]
    assert errors[0] > 2 * errors[1]


@pytest.mark.parametrize(
    ("shape", "count", "reading"),
    [(3, 60, "Wear-out"), (1, 400, "Random"), (0.5, 60, "Early"), (1.2, 4, "Too few")],
)
def test_the_page_reads_the_shape_in_words(shape, count, reading, tmp_path, command):
    # Evenly spaced quantiles, so that the sample has the shape that it is meant to.
    hours = 100 * (-np.log1p(-(np.arange(count) + 0.5) / count)) ** (1 / shape)
    pd.DataFrame({"hours": hours, "failed": 1, "site": ["a", "b"] * (count // 2)}).to_csv(
        tmp_path / "in.csv"
    )
    code, out, _ = command("life", tmp_path / "in.csv", "--out", tmp_path / "page.html")
    assert (code, out.startswith(reading), "no difference in lives by site" in out) == (
        0,
        True,
        True,
    )
    assert "Weibull plot" in (tmp_path / "page.html").read_text()


def test_the_page_needs_no_torch(tmp_path):
    survnet.datasets.simulate_fleet(60).to_frame().to_csv(tmp_path / "in.csv", index=False)
    program = (
        "import sys, survnet.cli as c\n"
        "sys.exit(c.main(['life', 'in.csv']) or 'torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, capture_output=True)
    assert "Test of proportional hazards" in (tmp_path / "in-life.html").read_text()
