import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from survnet import SurvnetError, SurvnetWarning, Weibull, WeibullPH
from survnet.datasets import simulate_fleet
from tests.helpers import as_fleet, life_data, rows


def test_the_running_sum_equals_the_papers_recursion(pumps):
    model = WeibullPH().fit(pumps)
    table = model.reliability(pumps.select(["P0003"]))
    baseline = (table["time"].to_numpy() / model.scale_) ** model.shape_
    risk = np.exp(table["log_risk"].to_numpy())
    constants = [0.0]
    for row in range(1, len(table)):
        constants.append(baseline[row - 1] * (risk[row] - risk[row - 1]) + constants[-1])
    assert len(constants) > 5
    np.testing.assert_allclose(table["integration_constant"], constants, atol=1e-12)
    np.testing.assert_allclose(table["reliability"], np.exp(-baseline * risk + constants))


def test_the_baseline_maximises_the_full_likelihood_given_the_risk(pumps):
    model = WeibullPH().fit(pumps)
    risk = np.exp(model.reliability(pumps)["log_risk"].to_numpy())

    def loss(logs):
        shape, scale = np.exp(logs)
        rate = shape / scale * (pumps.stop / scale) ** (shape - 1) * risk
        spent = risk * ((pumps.stop / scale) ** shape - (pumps.start / scale) ** shape)
        return spent.sum() - np.log(rate[pumps.event]).sum()

    best = optimize.minimize(loss, [0, 9], method="Nelder-Mead", tol=1e-10)
    np.testing.assert_allclose([model.shape_, model.scale_], np.exp(best.x), rtol=1e-6)


def test_the_static_model_equals_a_fit_on_one_row_of_means(pumps):
    frame = pumps.to_frame()
    length = frame["stop"] - frame["start"]
    units = frame.groupby("unit")
    mean = (frame["load"] * length).groupby(frame["unit"]).sum() / units["stop"].max()
    one_row = life_data(units["stop"].max(), units["event"].max(), load=mean)
    static = WeibullPH(dynamic=False).fit(as_fleet(frame, covariates=["load"]))
    assert static.coef_["load"] == pytest.approx(WeibullPH().fit(one_row).coef_["load"])


def test_each_stratum_has_its_own_weibull(pumps):
    frame = pumps.to_frame().assign(site=lambda frame: np.where(frame["unit"] < "P0100", "a", "b"))
    model = Weibull().fit(as_fleet(frame, strata="site"))
    south = frame[frame["site"] == "b"]
    alone = Weibull().fit(as_fleet(south))
    assert model.shape_["b"] == pytest.approx(alone.shape_)
    pd.testing.assert_frame_equal(
        model.reliability(as_fleet(south, strata="site")), alone.reliability(as_fleet(south))
    )


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda frame: 7.1, "Constant.*'extra'"),
        (lambda frame: 2 * frame["load"] - frame["temperature"], "collinear.*'extra'"),
    ],
)
def test_useless_columns_are_named_and_change_nothing(pumps, extra, message):
    with pytest.warns(SurvnetWarning, match=message):
        model = WeibullPH().fit(as_fleet(pumps.to_frame().assign(extra=extra)))
    pd.testing.assert_series_equal(model.coef_, WeibullPH().fit(pumps).coef_)


@pytest.mark.parametrize("leak", [np.arange(40) < 20, -np.arange(40.0), np.arange(40) == 0])
@pytest.mark.filterwarnings("ignore:.*may leak the outcome")
def test_separation_is_named_and_gives_no_nan(leak):
    noise = np.random.default_rng(0).normal(size=40)
    fleet = life_data(np.arange(1, 41), leak=leak, noise=noise)
    with pytest.warns(SurvnetWarning) as caught:
        model = WeibullPH().fit(fleet)
    assert any("Separation: 'leak' " in str(warning.message) for warning in caught)
    assert not model.summary().isna().any(axis=None)
    assert not model.forecast(fleet, 1).isna().any(axis=None)


def test_one_failure_time_bounds_the_shape():
    with pytest.warns(SurvnetWarning, match="ran to its bound"):
        assert Weibull().fit(life_data([5, 5, 5])).scale_ == pytest.approx(5)


def test_no_failures_is_an_error():
    with pytest.raises(SurvnetError, match="'event' marks no failures"):
        Weibull().fit(life_data([1, 2], 0))


def test_an_unseen_category_names_its_place(pumps):
    frame = pumps.to_frame().assign(site=lambda frame: np.where(frame["unit"] < "P0100", "a", "b"))
    model = WeibullPH().fit(as_fleet(frame, covariates=["site"]))
    assert list(model.coef_.index) == ["site=b"]
    with pytest.raises(SurvnetError, match="'site', unit 'x', row at time 5: the category 'c'"):
        model.reliability(rows(("x", 0, 5, 0, "c"), covariates=["site"]))
    with pytest.raises(SurvnetError, match="no column 'site'"):
        model.reliability(pumps)


@pytest.mark.filterwarnings("ignore:.*has wild values")
def test_an_absurd_reading_harms_only_its_own_unit(pumps):
    model = WeibullPH().fit(pumps)
    frame = pumps.to_frame()
    frame.loc[0, "load"] = 1e300
    table, others = model.reliability(as_fleet(frame)), frame["unit"] != "P0001"
    assert table["reliability"][0] == 0
    assert not table.isna().any(axis=None)
    pd.testing.assert_frame_equal(table[others], model.reliability(pumps)[others])


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_the_head_start_on_many_rows_changes_no_result(ties, monkeypatch):
    fleet = simulate_fleet(1800)
    quick = WeibullPH(ties=ties).fit(fleet).summary()
    monkeypatch.setattr("survnet.models.cox.weibull.pilot_sample", lambda *_: None)
    assert len(fleet) > 40_000
    pd.testing.assert_frame_equal(quick, WeibullPH(ties=ties).fit(fleet).summary(), rtol=1e-6)
