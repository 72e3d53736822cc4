import numpy as np
import pandas as pd
import pytest

import survnet
from survnet import Fleet, SurvnetWarning
from survnet.datasets import read_cmapss
from survnet.features.history import History
from survnet.features.pipeline import learn_pipeline, prepare
from survnet.features.regimes import Regimes
from survnet.features.scaling import Scaling
from tests.helpers import as_fleet, life_data, rows


def test_means_follow_uneven_steps_as_worked_by_hand():
    fleet = rows((1, 0, 1, 0, 8.0), (1, 1, 3, 0, 0.0), (1, 10, 11, 0, 4.0), covariates=["x"])
    history = History(Scaling(("x",), np.zeros(1), np.ones(1), {}), (1.0, 1.0, 2.0), opening=2.0)
    at_start, at_stop, _ = history.apply(fleet.covariates, fleet, {})
    # At half-life 1 the rows weigh 1/8 and 3/4, then 1/16, 3/8 and 1/2. The gap is standby.
    means = [8, 1 / (7 / 8), (8 / 16 + 4 / 2) / (15 / 16)]
    assert at_stop["x (mean)"] == pytest.approx(means)
    assert at_start["x (mean)"] == pytest.approx([8, *means[:2]])
    assert at_stop["x (drift)"] == pytest.approx([0, means[1] - 4, means[2] - 4])


@pytest.mark.filterwarnings("ignore:Constant")
@pytest.mark.parametrize("named", ["auto", ("setting_1", "setting_2", "setting_3")])
@pytest.mark.parametrize("subset", ["FD002", "FD004"])
def test_the_six_flight_conditions_are_found(data, subset, named):
    fleet = read_cmapss(data / "cmapss", [subset], parts=["train"])
    pipeline, _, columns = prepare(fleet, regimes=named)
    altitude = fleet.covariates["setting_1"].round()
    within = pd.Series(columns["sensor_4"]).groupby(altitude)
    assert len(pipeline.regimes.centres) == 6
    assert within.mean().tolist() == pytest.approx([0] * 6, abs=1e-9)
    assert within.std(ddof=0).tolist() == pytest.approx([1] * 6)


def test_smooth_conditions_form_no_regimes(pumps):
    assert prepare(pumps, regimes="auto")[0].regimes is None
    with pytest.warns(SurvnetWarning, match="'load' form no distinct regimes"):
        prepare(pumps, regimes=("load",))


@pytest.mark.filterwarnings("ignore:.*has wild values")
def test_one_huge_count_does_not_flatten_the_small_ones():
    counts = np.r_[np.zeros(900), np.arange(1.0, 100), 1.6e9]
    pipeline, columns = learn_pipeline(life_data(np.ones(1000), errors=counts), network=True)
    scaled = pipeline.scaling.matrix(columns, 1000)[:, 0]
    assert scaled[950] - scaled[0] > 1
    assert scaled.max() < 25


def test_blanks_take_the_units_own_last_reading():
    frame = pd.DataFrame({"id": list("aabb"), "t": [1, 2, 1, 2], "x": [5, None, None, 1]})
    with pytest.warns(SurvnetWarning, match="Blanks in 'x'"):
        _, columns = learn_pipeline(Fleet.from_frame(frame, time="t", unit="id"))
    assert columns["x"].tolist() == [5, 5, 1, 1]
    assert list(columns) == ["x"]


def test_a_counters_jumps_as_worked_by_hand():
    counts = [0, 0, 3, 3, 4, 4]
    edges = [0, 10, 20, 25, 60, 70, 100]
    records = [("a", edges[n], edges[n + 1], False, count) for n, count in enumerate(counts)]
    pipeline, pieces, columns = prepare(rows(*records, covariates=["errors"]), history=True)
    # Rows are also cut 1 and 7 after each jump, and after the life's start.
    assert pieces.start == pytest.approx([0, 1, 7, 10, 20, 21, 25, 27, 60, 61, 67, 70])
    assert columns["(time since the reading)"].tolist() == [0, 1, 2, 2, 0, 1, 1, 2, 0, 1, 2, 2]
    assert np.sinh(columns["errors (jump)"]) == pytest.approx([0] * 4 + [3] * 4 + [1] * 4)
    assert np.expm1(columns["errors (jumps so far)"]) == pytest.approx([0] * 4 + [1] * 4 + [2] * 4)
    between = 0.1 * np.expm1(columns["(time between readings)"])
    assert between == pytest.approx([0] * 4 + [20] * 4 + [40] * 4)
    assert pipeline.history.counters == ("errors",)


def test_a_counters_history_is_the_same_in_the_monitor(pumps):
    frame = pumps.to_frame()[["unit", "start", "stop", "event"]]
    frame["errors"] = pd.Series(pumps.covariates["load"] > 80).groupby(pumps.codes).cumsum()
    fleet = as_fleet(frame)
    model = survnet.CoxNet(hidden=(2,), history=True, weight_decay=0.001).fit(fleet)
    monitor = survnet.Monitor(model)
    for _, later in frame.groupby(frame["stop"] // 1500):
        monitor.update(later)
    batch = survnet.maintenance.recommend(model, fleet, 300).set_index("unit")
    status = monitor.status(300).set_index("unit").loc[batch.index]
    pd.testing.assert_series_equal(status["failure_probability"], batch["failure_probability"])


def test_a_reading_that_seldom_steps_makes_no_leap_within_its_regime():
    setting = np.arange(2000) % 2 * 10.0
    flicker = setting + 0.01 * (np.arange(2000) == 7)
    columns = {"setting": setting, "flicker": flicker}
    regimes = Regimes.learn(columns, ["setting"], ["flicker"], np.ones(2000))
    assert regimes.apply(columns, 2000)["flicker"].max() == pytest.approx(1, abs=0.01)


def test_a_reading_that_steps_with_wear_makes_no_regime_of_its_own():
    generator = np.random.default_rng(0)
    fast, worn = generator.random((2, 2000)) < 0.5
    noise = generator.normal(0, 0.01, 2000)
    columns = {"speed": 1.0 * fast, "flow": 5 * fast + noise, "bleed": 0.02 + 0.01 * (fast & worn)}
    assert len(Regimes.learn(columns, None, list(columns), np.ones(2000)).centres) == 2
