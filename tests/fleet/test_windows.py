"""Records are evidence only where they were kept."""

import numpy as np
import pandas as pd
import pytest
from bench_reading import under_a_window_fault
from exports import FAULTS
from scipy.integrate import quad

import survnet
from survnet import Fleet, SurvnetWarning
from survnet.maintenance import demand, recommend
from tests.helpers import life_data

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
FIRST_DAY = pd.Timestamp("2020-01-01")


def dates(days):
    return FIRST_DAY + pd.to_timedelta(days, unit="D")


def log_of(spans, shape=3, scale=120):
    """SIMULATED renewals. By asset, the days between which it ran; the log opens on day 0."""
    generator = np.random.default_rng(0)
    parts = []
    for name, (first, last) in spans.items():
        days = first + np.ceil(scale * generator.weibull(shape, 300)).cumsum()
        parts.append(pd.DataFrame({"id": name, "at": dates(days[(days > 0) & (days <= last)])}))
    return pd.concat(parts, ignore_index=True)


def join(log, assets=None, **options):
    return Fleet.from_logs(None, log, assets, unit="id", time="at", **options)


def steady(count, first=0):
    return {f"P{number}": (first, 1400) for number in range(count)}


def test_windows_by_hand_from_a_registers_columns():
    log = pd.DataFrame({"id": ["a", "b"], "at": dates([50, 60])})
    assets = pd.DataFrame(
        {"id": ["a", "b"], "in": dates([0, 5]), "from": dates([20, None]), "until": dates([90, 70])}
    )
    fleet = join(log, assets, installed="in", observed_from="from", observed_until="until")
    assert fleet.windows.to_numpy().tolist() == [
        ["a", dates(20), dates(90), True, "from the date given to the date given"],
        ["b", dates(5), dates(70), True, "from its installation to the date given"],
    ]
    assert fleet.exposure.sum() == 70 + 65


def test_assets_that_join_or_leave_are_found_and_the_gone_are_not_listed():
    spans = steady(8) | {
        "late": (1000, 1400),
        "later": (1050, 1400),
        "sold": (0, 400),
        "sold too": (0, 500),
    }
    with pytest.warns(SurvnetWarning, match="count as gone: 'sold', 'sold too'"):
        fleet = join(log_of(spans))
    windows = fleet.windows.set_index("unit")
    assert windows.loc["late", "watched_from"] > dates(900)
    model = survnet.Weibull().fit(fleet)
    assert model.shape_ == pytest.approx(3, abs=0.4)
    running = recommend(model, fleet).query("action == ''")
    assert sorted(running["asset"]) == sorted(set(spans) - {"sold", "sold too"})


def test_a_register_settles_who_is_in_service_but_may_lack_some():
    log = log_of(steady(8) | {"unlisted": (0, 1400), "sold": (0, 1100), "idle": (0, 400)})
    with pytest.warns(SurvnetWarning, match="'idle' count as in service"):
        fleet = join(log, pd.DataFrame({"id": [*steady(8), "idle"]}))
    assert fleet.windows.query("~in_service")["unit"].tolist() == ["sold"]


@pytest.mark.parametrize("years", [-10, 3])
def test_stray_entries_do_not_move_the_log(years):
    log = log_of(steady(10))
    log.loc[[20, 43], "at"] += pd.DateOffset(years=years)
    log = log[log["at"] < "2026-06-01"]
    with pytest.warns(SurvnetWarning, match="far apart.*row 43"):
        windows = join(log).windows
    assert (
        dates(-40) < windows["watched_from"].min() < windows["watched_until"].max() <= dates(1400)
    )


def test_an_asset_that_was_renewed_on_the_last_day_is_listed_at_age_0():
    fleet = join(
        pd.DataFrame({"id": list("abab"), "at": dates([40, 60, 90, 100])}), installed=dates(0)
    )
    model = survnet.Weibull().fit(fleet)
    running = recommend(model, fleet).query("action == ''").set_index("unit")["age"]
    assert running.to_dict() == {"a #3": 10, "b #3": 0}
    assert demand(model, fleet, period=500, periods=1)["failures"][0] == pytest.approx(
        2 * 500 / 47.5, rel=0.1
    )


def test_a_first_life_of_unknown_age_says_nothing_of_wear():
    log = log_of(steady(15, first=-3000))
    gaps = log.groupby("id")["at"].diff().dropna().dt.days
    running = (log["at"].max() - log.groupby("id")["at"].max()).dt.days
    running = running[running > 0]
    known = survnet.Weibull().fit(
        life_data([*gaps, *running], [1] * len(gaps) + [0] * len(running))
    )
    register = pd.DataFrame({"id": list(steady(15)), "in": dates(-3000)})
    for fleet in (join(log), join(log, register, installed="in")):
        assert fleet.n_failures == len(log)
        assert survnet.Weibull().fit(fleet).shape_ == pytest.approx(known.shape_)


def test_an_installation_is_the_age_where_a_renewal_since_is_unlikely():
    generator = np.random.default_rng(0)
    installed = -generator.integers(500, 9000, 1500)
    fails = installed + np.ceil(12_000 * generator.weibull(4, 1500))
    kept = fails > 0
    assets = pd.DataFrame({"id": np.arange(1500), "in": dates(installed)})[kept]
    log = pd.DataFrame({"id": np.arange(1500), "at": dates(fails)})[kept & (fails < 1400)]
    assert survnet.Weibull().fit(join(log, assets, installed="in")).shape_ == pytest.approx(
        4, abs=0.7
    )


def test_the_risk_at_an_unknown_age_is_the_mean_over_the_ages_that_it_may_have():
    model = survnet.Weibull(shape=3).fit(life_data([300, 400, 500]))
    log = pd.DataFrame({"id": ["a"], "at": dates([100])})
    fleet = join(log, pd.DataFrame({"id": ["a", "quiet"]}), observed_from=dates(0))

    def beyond(age):
        return quad(lambda time: np.exp(-((time / model.scale_) ** 3)), age, 3000)[0]

    row = recommend(model, fleet, horizon=50).set_index("unit").loc["quiet"]
    assert row["failure_probability"] == pytest.approx(1 - beyond(150) / beyond(100), rel=0.01)
    assert row["age_estimated"]


@pytest.mark.parametrize("layout", ["log", "log with register"])
@pytest.mark.parametrize("fault", FAULTS[:4])
def test_constant_rates_under_a_window_fault_get_no_age_and_the_right_demand(layout, fault):
    age, demand_ratio = under_a_window_fault(0, 1.0, layout, fault)
    assert (age, demand_ratio) == (np.inf, pytest.approx(1, abs=0.25))


def test_true_wear_out_is_found_although_the_log_opens_late():
    # The best age for a shape of 3.5, a scale of 300 and a cost ratio of 10 is 123 days.
    assert under_a_window_fault(0, 3.5, "log with register", "opens late")[0] == pytest.approx(
        123, abs=20
    )
