import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survnet
from survnet import Fleet, SurvnetError, SurvnetWarning
from survnet.bayes import LifeRegression, Weibull, select_life_model
from survnet.maintenance import ReliabilityThreshold, schedule
from tests.helpers import life_data

PRESSURE, TEMPERATURE = "pressure_bar", "temperature_c"
RECOMPUTED = {
    "pressure": ([PRESSURE], [177.46, -9.271, 9.92], 373.7),
    "both": ([PRESSURE, TEMPERATURE], [177.8, -8.97, -0.10, 10.02], 375.7),
    "quadratic": ([PRESSURE, f"{PRESSURE}^2"], [112.9, 3.96, -0.664, 10.07], 375.7),
}


@pytest.fixture(scope="module")
def tests():
    return survnet.datasets.pressure_life_test()


@pytest.fixture(scope="module")
def model(tests):
    return LifeRegression([PRESSURE], priors="paper").fit(tests)


def test_the_bundled_table_is_the_public_one(tests, data):
    assert tests.stop.tolist() == pd.read_csv(data / "life/pressure_alt.csv")["hours"].tolist()


def test_the_papers_three_regressions_and_its_choice(tests):
    models = {name: LifeRegression(own[0], priors="paper") for name, own in RECOMPUTED.items()}
    with pytest.warns(SurvnetWarning, match="collinear.*rests on the prior"):
        best, table = select_life_model(models, tests)
    assert best is models["pressure"]
    assert table["converged"].all()
    assert table["p_value"].tolist() == pytest.approx([0.5] * 3, abs=0.03)
    for name, (_, means, dic) in RECOMPUTED.items():
        summary = models[name].summary()
        # Both figures are Monte Carlo estimates, and the recomputed ones are rounded.
        error = 4 * summary["sd"] * np.sqrt(2 / summary["ess"])
        assert (abs(summary["mean"] - means) < error).all()
        assert models[name].dic_ == pytest.approx(dic, abs=0.3)


def device_a(data, scale=1.0):
    frame = pd.read_csv(data / "life/devicea.csv")
    frame["hours"] *= scale
    fleet = Fleet.from_frame(frame, time="hours", event="event", weight="count")
    return fleet, LifeRegression(["arrhenius(celsius)"], "log-normal").fit(fleet)


def test_device_a_agrees_with_r_in_any_time_unit(data, reference):
    fleet, model = device_a(data)
    wanted, summary = reference["devicea_lognormal"], model.summary()
    assert (
        abs(summary["mean"] - [*wanted["coef"].values(), wanted["sigma"]]) < summary["sd"] / 4
    ).all()
    assert model.dic_ == pytest.approx(-2 * wanted["log_likelihood"] + 6, abs=0.6)
    seconds, other = device_a(data, 3600.0)
    assert other.reliability(seconds)["reliability"].to_numpy() == pytest.approx(
        model.reliability(fleet)["reliability"].to_numpy(), rel=1e-6
    )
    assert other.p_value_ == pytest.approx(model.p_value_, rel=1e-5)


LAWS = {
    "normal": stats.norm,
    "log-normal": lambda m, s: stats.lognorm(s, scale=np.exp(m)),
    "weibull": lambda m, s: stats.weibull_min(1 / s, scale=np.exp(m)),
}


@pytest.mark.parametrize("method", ["mcmc", "laplace"])
@pytest.mark.parametrize("family", LAWS)
@pytest.mark.filterwarnings("ignore:.*rests on the prior")
def test_every_kind_of_censoring_against_a_grid(family, method):
    frame = pd.DataFrame(
        [
            (0, 2, 2, 1, 4),
            (0, 3, 3, 0, 3),
            (0, 0, 1.5, 1, 2),
            (0, 2.5, 4, 1, 5),
            (1, 3.5, 3.5, 1, 3),
        ],
        columns=["start", "ok", "stop", "event", "n"],
    )
    fleet = Fleet.from_frame(
        frame, time="stop", event="event", start="start", last_ok="ok", weight="n"
    )
    priors = {"intercept": {"mean": 2, "sd": 2}, "sigma": {"median": 0.7, "log_sd": 0.6}}
    model = LifeRegression([], family, priors, method=method).fit(fleet)
    m, log_s = np.meshgrid(np.linspace(-1, 6, 500), np.linspace(-2.2, 1.6, 300))
    law = LAWS[family](m, np.exp(log_s))
    with np.errstate(all="ignore"):
        weight = (
            law.pdf(2) ** 4 * law.sf(3) ** 3 * law.cdf(1.5) ** 2 * (law.sf(2.5) - law.sf(4)) ** 5
        )
        weight = np.nan_to_num(weight * (law.pdf(3.5) / law.sf(1)) ** 3)
    weight *= stats.norm.pdf(m, 2, 2) * stats.norm.pdf(log_s, np.log(0.7), 0.6)
    summary = model.summary()
    means = [np.average(grid, weights=weight) for grid in (m, np.exp(log_s))]
    assert (abs(summary["mean"] - means) < 4 * summary["sd"] / summary["ess"] ** 0.5).all()
    assert model.reliability(life_data([3.0]))["reliability"][0] == pytest.approx(
        np.average(law.sf(3), weights=weight), abs=0.01
    )


def test_b_life_equals_the_noncentral_t_limits(tests):
    flat = {"intercept": {"mean": 0, "sd": 1e6}, "precision": {"shape": 1e-9, "rate": 1e-9}}
    row = LifeRegression([], priors=flat).fit(tests).b_life(shares=[0.1]).iloc[0]
    factor = stats.nct.ppf([0.975, 0.025], 49, stats.norm.ppf(0.9) * 50**0.5) / 50**0.5
    limits = tests.stop.mean() - factor * tests.stop.std(ddof=1)
    assert [row["q025"], row["q975"]] == pytest.approx(limits, rel=0.01)


def test_the_p_value_notices_a_spread_that_is_forced_wrong(tests):
    forced = LifeRegression([PRESSURE], priors={"sigma": {"median": 5, "log_sd": 0.01}})
    with pytest.warns(SurvnetWarning), pytest.raises(SurvnetError, match="No candidate"):
        select_life_model({"forced": forced}, tests)
    assert forced.p_value_ < 0.001


@pytest.mark.parametrize(
    ("events", "words"), [([0] * 8, "no failures"), ([1] + [0] * 7, "one failure")]
)
@pytest.mark.parametrize("kind", [Weibull, LifeRegression, survnet.bayes.ConstantRate])
def test_scant_data_gives_a_posterior_and_a_notice(kind, events, words):
    fleet = life_data(np.arange(1, 9) * 100, events)
    with pytest.warns(SurvnetWarning, match=rf"{words}.*rests on the prior: \d+%"):
        model = kind().fit(fleet)
    assert model.converged_
    assert np.isfinite(model.summary()).all(axis=None)
    assert model.forecast(fleet, 100)["failure_probability"].between(1e-5, 0.2).all()


def test_a_fit_that_has_not_converged_says_so():
    with pytest.warns(SurvnetWarning) as caught:
        model = LifeRegression([], "weibull", draws=400, method="laplace").fit(
            life_data([5.0, 9.0], 0)
        )
    assert not model.converged_
    assert any("did not converge" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"terms": ["__import__('os').getcwd()"]}, "Cannot read the term"),
        ({"terms": ["log(presure_bar)"]}, "Did you mean 'pressure_bar'"),
        ({"terms": [PRESSURE, " Pressure_bar"]}, "twice"),
        ({"terms": [f"{PRESSURE}^0"]}, "constant"),
        ({"priors": {"slope": {"mean": 0, "sd": 1}}}, "no prior for 'slope'"),
        ({"priors": {"intercept": {"mean": 0, "sd": -1}}}, "sd above 0"),
        ({"family": "gamma"}, "cannot take family"),
    ],
)
def test_bad_settings_are_explained(tests, settings, message):
    with pytest.raises(SurvnetError, match=message):
        LifeRegression(**settings).fit(tests)


def trace(pressures, **more):
    frame = pd.DataFrame(
        {"id": 1, "hours": np.arange(len(pressures)) + 1, PRESSURE: pressures, **more}
    )
    return Fleet.from_frame(frame, time="hours", unit="id", event=next(iter(more), None))


def test_the_papers_density_rule(model):
    pressures = 9 + np.sin(np.arange(150) / 9)
    a, b, sigma = model.summary()["mean"]
    wanted = 1 - np.cumsum(stats.norm.pdf(np.arange(150) + 1, a + b * pressures, sigma))
    got = model.online_reliability(trace(pressures), "density-sum")["reliability"]
    assert got.to_numpy() == pytest.approx(wanted, abs=0.01)


def test_the_schedule_renews_at_the_threshold_and_at_failures_and_rests_in_standby(model):
    due = int(np.argmax(model.reliability(trace([9.0] * 200))["reliability"] <= 0.4)) + 1
    assert due == 97  # mean 94.0 and predictive deviation 10.1: 94.0 + 0.253 * 10.1 = 96.6
    hours = np.arange(1, 401)
    idle = (hours > 200) & (hours <= 250)
    fleet = trace(np.where(idle, 0.0, 9.0), failed=hours == 130)
    table = schedule(model, fleet, ReliabilityThreshold(0.4), standby=idle).set_index("time")
    assert table.query("action in ('preventive', 'corrective')")["action"].to_dict() == {
        due: "preventive",
        130: "corrective",
        130 + due + 50: "preventive",
        130 + 2 * due + 50: "preventive",
    }
    assert table.loc[200:250, "reliability"].nunique() == 1
