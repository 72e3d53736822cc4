import numpy as np
import pandas as pd
import pytest

from survnet import Fleet, SurvnetWarning
from survnet.datasets import read_cmapss
from survnet.features.history import History
from survnet.features.pipeline import learn_pipeline
from survnet.features.scaling import Scaling
from tests.helpers import life_data, rows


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
    pipeline, columns = learn_pipeline(fleet, regimes=named)
    altitude = fleet.covariates["setting_1"].round()
    within = pd.Series(columns["sensor_4"]).groupby(altitude)
    assert len(pipeline.regimes.centres) == 6
    assert within.mean().tolist() == pytest.approx([0] * 6, abs=1e-9)
    assert within.std(ddof=0).tolist() == pytest.approx([1] * 6)


def test_smooth_conditions_form_no_regimes(pumps):
    assert learn_pipeline(pumps, regimes="auto")[0].regimes is None
    with pytest.warns(SurvnetWarning, match="'load' form no distinct regimes"):
        learn_pipeline(pumps, regimes=("load",))


def test_one_huge_count_does_not_flatten_the_small_ones():
    counts = np.r_[np.zeros(900), np.arange(1.0, 100), 1.6e9]
    pipeline, columns = learn_pipeline(life_data(np.ones(1000), errors=counts), network=True)
    scaled = pipeline.scaling.matrix(columns, 1000)[:, 0]
    assert scaled[950] - scaled[0] > 1
    assert scaled.max() < 25


def test_blanks_take_the_units_own_last_reading_and_are_flagged():
    frame = pd.DataFrame({"id": list("aabb"), "t": [1, 2, 1, 2], "x": [5, None, None, 1]})
    with pytest.warns(SurvnetWarning, match="Blanks in 'x'"):
        _, columns = learn_pipeline(Fleet.from_frame(frame, time="t", unit="id"))
    assert columns["x"].tolist() == [5, 5, 1, 1]
    assert columns["x is blank"].tolist() == [0, 1, 1, 0]
