"""What every registered model must do. An exemption states why the property cannot hold."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from snapshots import running_pumps

import survnet
from survnet import SurvnetError
from survnet.models.registry import MODELS, model_class
from tests import helpers

# Settings that only make a fit quicker, and variants that take another path through the code.
SETTINGS = {
    "cox-net": {"hidden": (3,)},
    "remaining-life": {"hidden": (4,), "members": 2, "epochs": 1},
    "life-regression": {"family": "log-normal"},
    "nhpp": {"terms": None},
    "by-mode": {"model": "weibull-ph"},
}
VARIANTS = {
    "static-ph": ("weibull-ph", {"dynamic": False}),
    "breslow-ph": ("weibull-ph", {"baseline": "breslow"}),
    "history-ph": ("weibull-ph", {"history": True}),
    "ageing-net": ("cox-net", {"hidden": (2,), "age_effects": True}),
    "lagged-logistic": ("bayes-logistic", {"lag": 2}),
    "genetic-net": ("cox-net", {"hidden": (2,), "optimizer": "genetic", "generations": 10}),
}
CASES = {kind: (kind, SETTINGS.get(kind, {})) for kind in MODELS} | VARIANTS
# It needs a log, and its parts are the models here. tests/maintenance/test_workshop.py has it.
del CASES["by-component"]
EXEMPT = {
    ("static-ph", "causal"): "it takes whole-life means, as the paper's comparison does",
    ("static-ph", "monitor"): "it takes whole-life means, which a monitor cannot know",
    ("lagged-logistic", "rows"): "its lag counts rows",
    ("history-ph", "split"): "a new row is a new moment at which the history is read",
    ("remaining-life", "split"): "a new row is a new moment at which the history is read",
    **{
        (case, "limits"): "its twenty refits take too long; tests/models/test_life_data.py has one"
        for case in (
            "cox-net",
            "ageing-net",
            "genetic-net",
            "bayes-logistic",
            "lagged-logistic",
            "bayes-rate",
            "bayes-poisson",
            "mixed-nhpp",
        )
    },
    **{
        (case, "true"): "its risk does not grow with age, as that of the pumps does"
        for case in ("bayes-rate", "bayes-logistic", "lagged-logistic", "bayes-poisson")
    },
}
# Iterative fits amplify the rounding in a rescaled input.
REFIT_TOLERANCE = {
    "cox-net": 1e-3,
    "ageing-net": 1e-3,
    "remaining-life": 1e-3,
    "lifelines-weibull": 1e-4,
}
HORIZON = 900.0
TIMES = ["age", "mean_life", "life_q05", "life_median", "life_q95"]

pytestmark = [
    pytest.mark.parametrize("case", CASES),
    pytest.mark.filterwarnings("ignore:.*rests on the prior"),
    pytest.mark.filterwarnings("ignore:The fit is on a boundary"),
]


def exempt(case, property_):
    if (case, property_) in EXEMPT:
        pytest.skip(EXEMPT[case, property_])


def with_modes(fleet):
    """Odd and even pumps fail in different ways."""
    odd = np.array([int(unit[-1]) % 2 for unit in fleet.units])[fleet.codes]
    modes = pd.Categorical.from_codes(np.where(fleet.event, odd, -1), ["seal", "shaft"])
    return replace(fleet, mode=modes)


def as_fleet(frame):
    return with_modes(helpers.as_fleet(frame))


@cache
def frames():
    """Simulated pumps with a text column, late entry, and repairs in mid-life."""
    frame = survnet.datasets.simulate_fleet(170, seed=3).to_frame().drop(columns="vibration")
    number = frame["unit"].str[1:].astype(int)
    frame["site"] = np.array(["north", "south", "west"])[number % 3]
    frame.loc[(number % 9 == 0) & (frame["stop"] == 2400), "event"] = True
    frame = frame[(number % 4 > 0) | (frame["stop"] > 600)]
    return frame[number[frame.index] > 20], frame[number[frame.index] <= 20]


def new(case):
    kind, settings = CASES[case]
    return model_class(kind)(**settings)


@cache
def fitted(case):
    return new(case).fit(as_fleet(frames()[0]))


def predictions(model, frame, scale=1.0):
    fleet = as_fleet(frame)
    forecast = model.forecast(fleet, HORIZON * scale, cap=30_000 * scale)
    forecast[TIMES] /= scale
    reliability = model.reliability(fleet)[["unit", "time", "cumulative_hazard", "reliability"]]
    return reliability.assign(time=reliability["time"] / scale), forecast


@cache
def expected(case):
    return predictions(fitted(case), frames()[1])


def assert_same(got, wanted, tolerance=1e-9):
    for one, other in zip(got, wanted, strict=True):
        pd.testing.assert_frame_equal(
            one.reset_index(drop=True), other.reset_index(drop=True), rtol=tolerance, atol=1e-14
        )


def assert_same_after_refit(case, change, scale=1.0):
    train, test = map(change, frames())
    got = predictions(new(case).fit(as_fleet(train)), test, scale)
    assert_same(got, expected(case), REFIT_TOLERANCE.get(case, 1e-6))


def test_results_are_finite_and_ordered(case):
    fleet = as_fleet(frames()[1])
    forecast = fitted(case).forecast(fleet, HORIZON)
    for table in (fitted(case).reliability(fleet), forecast, fitted(case).summary()):
        assert np.isfinite(table.select_dtypes("number").to_numpy(float)).all()
    assert forecast["failure_probability"].between(0, 1).all()
    assert (np.diff(forecast[["life_q05", "life_median", "life_q95"]]) >= 0).all()


def test_reordering_rows_and_columns(case):
    assert_same_after_refit(case, lambda frame: frame.sample(frac=1, random_state=0).iloc[:, ::-1])


def test_splitting_a_row_in_two(case):
    exempt(case, "rows")
    test = frames()[1]
    middle = 0.3 * test["start"] + 0.7 * test["stop"]
    halves = pd.concat([test.assign(stop=middle, event=False), test.assign(start=middle)])
    reliability, forecast = predictions(fitted(case), halves)
    assert_same([forecast], expected(case)[1:])
    exempt(case, "split")
    assert_same([reliability.iloc[1::2]], expected(case)[:1])


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_changing_the_time_unit(case, scale):
    def change(frame):
        return frame.assign(start=frame["start"] * scale, stop=frame["stop"] * scale)

    assert_same_after_refit(case, change, scale)


def test_shifting_a_covariate(case):
    assert_same_after_refit(case, lambda frame: frame.assign(load=frame["load"] + 1e6))


def test_asking_for_one_unit_alone(case):
    test = frames()[1]
    alone = predictions(fitted(case), test[test["unit"] == "P0008"])
    assert_same(alone, [table[table["unit"] == "P0008"] for table in expected(case)])


def test_later_rows_change_nothing_earlier(case):
    exempt(case, "causal")
    test, whole = frames()[1], expected(case)[0]
    early = predictions(fitted(case), test[test["stop"] <= 2000])[0]
    assert_same([early], [whole[whole["time"] <= 2000]])


def test_reliability_never_rises_between_repairs(case):
    fleet = as_fleet(frames()[1])
    reliability = expected(case)[0]["reliability"].to_numpy()
    same_unit, repaired = np.diff(fleet.codes) == 0, fleet.event[:-1]
    assert (np.diff(reliability)[same_unit & ~repaired] <= 0).all()
    assert (np.diff(reliability)[same_unit & repaired] > 0).any()


def test_a_new_process_loads_it_without_training_libraries(case, tmp_path):
    fitted(case).save(tmp_path / "model.survnet")
    frames()[1].to_csv(tmp_path / "test.csv", index=False)
    program = f"""
import sys, survnet
model = survnet.load("model.survnet")
fleet = survnet.read_fleet("test.csv", time="stop", event="event", unit="unit", start="start")
model.reliability(fleet).iloc[:, :4].to_csv("reliability.csv", index=False)
model.forecast(fleet, {HORIZON}, cap=30_000).to_csv("forecast.csv", index=False)
model.summary()
assert not {{"torch", "pytorch_lightning", "deap", "lifelines", "emcee"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    got = [pd.read_csv(tmp_path / f"{name}.csv") for name in ("reliability", "forecast")]
    assert_same(got, expected(case))
    loaded = survnet.load(tmp_path / "model.survnet")
    pd.testing.assert_frame_equal(loaded.summary(), fitted(case).summary())
    assert repr(loaded) == repr(fitted(case))


def test_the_monitor_equals_the_batch_answer_across_a_restart(case, tmp_path):
    exempt(case, "monitor")
    test, (reliability, forecast) = frames()[1], expected(case)
    monitor, parts = survnet.Monitor(fitted(case)), []
    for _, rows in test.groupby(test["stop"] // 1300):
        parts.append(monitor.update(rows))
        monitor.save(tmp_path / "monitor")
        monitor = survnet.Monitor.load(tmp_path / "monitor")
    assert_same([pd.concat(parts).sort_values(["unit", "time"])], [reliability])
    columns = ["unit", "age", "failure_probability"]
    assert_same([monitor.status(HORIZON).sort_values("unit")[columns]], [forecast[columns]])


@cache
def running():
    return running_pumps(12_000, 1)


def test_forecasts_come_true(case):
    exempt(case, "true")
    scores = running().scores(
        new(case).fit(with_modes(survnet.datasets.simulate_fleet(500, seed=4)))
    )
    assert 0.8 <= scores["1 ahead"] <= 1.25
    assert 0.8 <= scores["10 ahead"] <= 1.25
    assert 0.85 <= scores["coverage"] <= 0.96


def test_demand_begins_as_the_forecast_says(case):
    fleet = as_fleet(frames()[1].query("stop <= 2000 and not event"))
    needs = survnet.maintenance.demand(fitted(case), fleet, period=100, periods=3)
    expected = fitted(case).forecast(fleet, 100)["failure_probability"].sum()
    assert needs["failures"][0] == pytest.approx(expected, rel=0.05)
    assert (needs["failures_low"] <= needs["failures"]).all()


def test_grouped_rows_fit_as_their_units_would(case):
    train = frames()[0]
    counted = train.assign(count=1 + train["unit"].str[1:].astype(int) % 3)
    copies = counted.loc[counted.index.repeat(counted["count"])].drop(columns="count")
    # The copy's number goes before the last digit, which says how the pump fails.
    number = copies.groupby(level=0).cumcount().astype(str)
    copies["unit"] += "-" + number + copies["unit"].str[-1]
    grouped = new(case).fit(with_modes(helpers.as_fleet(counted, weight="count")))
    assert_same(
        predictions(grouped, frames()[1]),
        predictions(new(case).fit(as_fleet(copies)), frames()[1]),
        REFIT_TOLERANCE.get(case, 1e-6),
    )


def test_a_new_units_curve_falls_from_one_within_its_limits(case):
    exempt(case, "limits")
    curve = fitted(case).curve([0, 3000, 6000])
    assert curve.loc[0, ["reliability", "low", "high"]].tolist() == [1, 1, 1]
    assert (np.diff(curve.loc[1:, ["low", "reliability", "high"]]) > 0).all()
    usual = {"load": 60, "temperature": 70, "site": "north"}
    usual = {name: usual[name] for name in fitted(case).fitted_.covariates}
    b10 = fitted(case).b_life(usual, [0.1])["median"][0]
    before, after = fitted(case).curve([0.97 * b10, 1.03 * b10], usual)["reliability"]
    assert before > 0.9 > after


def test_misuse_is_explained(case):
    with pytest.raises(SurvnetError, match="not fitted"):
        replace(fitted(case)).reliability(as_fleet(frames()[1]))
    with pytest.raises(SurvnetError, match="Expected a Fleet"):
        new(case).fit(frames()[0])
    with pytest.raises(SurvnetError, match="horizon must be"):
        fitted(case).forecast(as_fleet(frames()[1]), -1)
