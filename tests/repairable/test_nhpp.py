from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survnet
from survnet import SurvnetWarning
from survnet.datasets import simulate_repairable
from survnet.repairable import NHPP, MixedNHPP, mean_cumulative, trend_tests
from tests.helpers import rows

# Table 1 of Mun, Kvam and Bae, with LHD20's growth corrected from 9.941e-4.
TABLE_1 = {
    "LHD1": (363.81, 1.6281, 0.34e-2, 6.967e-4, 0.0223, 1485.05),
    "LHD3": (408.00, 1.4925, 0.48e-2, 2.133e-4, 0.0125, 1011.85),
    "LHD9": (646.56, 1.6539, 0.22e-2, 3.543e-4, 0.0171, 4140.93),
    "LHD11": (231.71, 1.3163, 0.79e-2, 1.272e-4, 0.0135, 391.04),
    "LHD17": (383.20, 1.5284, 0.39e-2, 4.009e-4, 0.0147, 1024.49),
    "LHD20": (253.14, 1.2198, 0.59e-2, 0.9941e-4, 0.0084, 198.25),
}
POOLED = {
    "power-law": -888.462,
    "log-linear": -892.179,
    "engelhardt-bain": -886.689,
    "bounded": -886.401,
}


def test_table_1(lhd):
    fits = [NHPP(name, per_system=True).fit(lhd).systems_ for name in list(POOLED)[:3]]
    for machine, printed in TABLE_1.items():
        got = np.concatenate([fit.loc[machine, "estimate"] for fit in fits])
        assert (abs(got - printed) <= [0.01, 1e-4, 5.1e-5, 1e-7, 5.1e-5, 2e-3 * printed[5]]).all()
    assert fits[0].loc["LHD1"].iloc[:, 1:4].to_numpy() == pytest.approx(
        np.array([[153.34, 159.2611, 831.09], [0.3395, 1.0819, 2.4501]]), rel=2e-3
    )


@pytest.mark.parametrize("intensity", POOLED)
def test_pooled_log_likelihoods(lhd, intensity):
    assert NHPP(intensity).fit(lhd).log_likelihood_ == pytest.approx(POOLED[intensity], abs=1e-3)


@pytest.mark.filterwarnings("ignore:Column 'failure_number' may leak")
def test_times_between_failures_give_the_same_fit(data, lhd):
    gaps = survnet.read_fleet(
        data / "repairable/lhd_hydraulic.csv",
        time="time_between_failures_h",
        unit="machine",
        all_failed=True,
        gaps=True,
    )
    assert NHPP().fit(gaps).params_ == pytest.approx(NHPP().fit(lhd).params_)


@pytest.mark.parametrize("intensity", ["constant", *POOLED])
@pytest.mark.parametrize("kind", [NHPP, MixedNHPP])
@pytest.mark.filterwarnings("ignore:The fit is on a boundary")
def test_seconds_hours_and_years_give_one_answer(lhd, kind, intensity):
    answers = []
    for unit in (1, 3600, 1 / 8766):
        fleet = replace(lhd, start=lhd.start * unit, stop=lhd.stop * unit)
        model = kind(intensity).fit(fleet)
        answers.append(
            [
                model.log_likelihood_ + 152 * np.log(unit),
                *model.spares(fleet, 500 * unit)["expected"],
            ]
        )
    assert answers[1:] == [pytest.approx(answers[0], rel=1e-4)] * 2


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("valveSeat", {"unit": "id", "time": "time", "event": "status"}),
        ("grampus", {"unit": "unit", "time": "kilohours", "event": "event"}),
        ("proschan_aircon", {"unit": "aircraft", "time": "time", "all_failed": True, "gaps": True}),
    ],
)
@pytest.mark.filterwarnings("ignore:The fit is on a boundary")
def test_public_files_fit_as_they_are(data, name, columns):
    fleet = survnet.read_fleet(data / f"repairable/{name}.csv", **columns)
    model = NHPP().fit(fleet)
    shape, scale = model.params_["shape"], model.params_["scale"]
    ages, ends = fleet.stop[fleet.event], fleet.stop[fleet.last]
    # The two likelihood equations of a power law.
    assert ((ends / scale) ** shape).sum() == pytest.approx(len(ages))
    assert 1 / shape + np.log(ages).mean() == pytest.approx(
        np.average(np.log(ends), weights=ends**shape)
    )
    if fleet.n_units > 1:
        assert MixedNHPP().fit(fleet).log_likelihood_ >= model.log_likelihood_ - 1e-6


def test_a_covariate_late_entry_and_a_quiet_system_by_hand():
    fleet = rows(
        (1, 2, 5, 1, 0),
        (1, 5, 12, 1, 0),
        (2, 0, 10, 0, 0),
        (3, 0, 1, 1, 1),
        (3, 1, 2, 1, 1),
        covariates=["x"],
    )
    summary = NHPP("constant", terms=["x"]).fit(fleet).summary()
    assert summary.loc["x", ["estimate", "se"]].tolist() == pytest.approx([np.log(10), 1])


@pytest.mark.parametrize(
    ("intensity", "shape", "words", "rise"),
    [
        ("bounded", 3, "asymptote is at infinity", np.inf),
        ("engelhardt-bain", 3, "asymptote is at infinity", np.inf),
        ("engelhardt-bain", 0.5, "rise time is at zero", 0),
    ],
)
def test_a_boundary_is_reported_as_one(intensity, shape, words, rise):
    fleet = simulate_repairable(20, shape=shape, scale=1500, log_shape_sd=0)
    for kind in (NHPP, MixedNHPP):
        with pytest.warns(SurvnetWarning, match=words):
            model = kind(intensity).fit(fleet)
        assert model.params_["rise_time"] == rise
        assert model.summary().loc["rise_time", "boundary"]
        assert model.forecast(fleet, 100)["failure_probability"].between(1e-4, 1).all()


def test_overhaul_and_spares_in_closed_form():
    fleet = simulate_repairable(3000, log_scale_sd=0, log_shape_sd=0)
    model = NHPP().fit(fleet)
    shape, scale = model.params_["shape"], model.params_["scale"]
    plan = model.overhaul(fleet, overhaul_cost=30, repair_cost=6)
    assert plan["overhaul_age"][0] == pytest.approx(scale * (5 / (shape - 1)) ** (1 / shape))
    row = model.spares(fleet, 2000).iloc[0]
    mean = ((row["age"] + 2000) / scale) ** shape - (row["age"] / scale) ** shape
    assert row[["expected", "low", "high"]].tolist() == pytest.approx(
        [mean, *stats.poisson.interval(0.9, mean)]
    )
    assert (
        stats.kstest(model.residuals(fleet).groupby("unit")["residual"].first(), "expon").pvalue
        > 0.01
    )
    improving = simulate_repairable(30, shape=0.7, scale=100)
    assert set(
        NHPP().fit(improving).overhaul(improving, overhaul_cost=1, repair_cost=1)["advice"]
    ) == {"never"}


def test_trend_tests_by_hand():
    fleet = rows((1, 0, 6, 1), (1, 6, 9, 1), (1, 9, 10, 0), (2, 0, 2, 1), (2, 2, 8, 1))
    table = trend_tests(fleet)
    assert table["failures"].tolist() == [2, 1, 3]
    assert table["laplace"].tolist() == pytest.approx([2.5 / (10 / 24**0.5), -0.25 * 12**0.5, 0.5])
    statistic = 2 * np.log(10 / 6 * 10 / 9 * 4)
    assert table.iloc[-1, 3:].tolist() == pytest.approx(
        [statistic, 2 * stats.chi2.cdf(statistic, 6)]
    )


def test_the_mean_cumulative_function_against_its_definition(data):
    frame = pd.read_csv(data / "repairable/valveSeat.csv")
    table = mean_cumulative(survnet.Fleet.from_frame(frame, time="time", event="status", unit="id"))
    counts = frame.pivot_table("status", "id", "time", "sum", fill_value=0)[
        table["time"]
    ].to_numpy()
    watched = frame.groupby("id")["time"].max().to_numpy()[:, None] >= table["time"].to_numpy()
    steps = counts.sum(axis=0) / watched.sum(axis=0)
    surplus = np.cumsum(watched * (counts - steps) / watched.sum(axis=0), axis=1)
    assert table["mean"].to_numpy() == pytest.approx(np.cumsum(steps))
    assert table["se"].to_numpy() == pytest.approx(np.sqrt(np.square(surplus).sum(axis=0)))
