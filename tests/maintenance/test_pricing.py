import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad

from survnet import Fleet, SurvnetWarning
from survnet.maintenance import AgeReplacement, RunToFailure, Terms, compare_policies, replay
from tests.helpers import life_data


def prices(fleet, terms, age):
    policies = {"none": RunToFailure(), "age": AgeReplacement(age)}
    return compare_policies({name: replay(one, fleet, terms) for name, one in policies.items()})


def weibull_rate(age, shape=3.5, scale=70):
    def survival(time):
        return np.exp(-((time / scale) ** shape))

    return (10 - 9 * survival(age)) / quad(survival, 0, age)[0]


def test_for_complete_lives_the_rate_is_total_cost_over_total_time():
    table = prices(life_data([30, 33, 25, 50, 32, 47]), Terms(10, lead_time=3), 33)
    assert table["cost_rate"].tolist() == pytest.approx([60 / 217, 42 / 186])
    assert table.loc["age", "excess_cost"] == pytest.approx((42 / 186) / (6 / 178) - 1)
    assert table.loc["age", "saving"] == pytest.approx(1 - (42 / 186) / (60 / 217))
    assert table.loc["none", ["saving_low", "saving_high"]].tolist() == [0, 0]


def test_late_entry_and_a_short_watch_give_the_long_run_rate():
    generator = np.random.default_rng(0)
    life, entry = 70 * generator.weibull(3.5, 40_000), generator.uniform(-10, 80, 40_000)
    frame = pd.DataFrame({"start": entry.clip(0), "stop": np.minimum(life, entry + 10)})
    frame = frame.assign(failed=life < entry + 10)[life > entry]
    fleet = Fleet.from_frame(frame, start="start", time="stop", event="failed")
    table = prices(fleet, Terms(1), 29)
    assert table["cost_rate"].tolist() == pytest.approx(
        [weibull_rate(500), weibull_rate(29)], rel=0.04
    )


def test_a_bad_position_stays_bad_after_a_renewal():
    mean = np.resize([100.0, 600.0], 4000)
    lives = np.random.default_rng(0).exponential(mean)
    table = prices(life_data(lives, site=np.where(mean == 100, "coast", "inland")), Terms(10), 50)
    assert table.loc["none", "cost_rate"] == pytest.approx((10 / 100 + 10 / 600) / 2, rel=0.05)
    assert table.loc["age", "saving_high"] < 0


def test_logged_renewals_are_charged_and_announced():
    frame = pd.DataFrame({"age": [40, 40, 40, 20], "end": ["overhaul"] * 3 + ["failure"]})
    with pytest.warns(SurvnetWarning, match="3 of 4 lives ended in a planned renewal"):
        table = prices(Fleet.from_frame(frame, time="age", event="end"), Terms(10), 30)
    assert table["cost_rate"].tolist() == pytest.approx([13 / 140, 13 / 110])


def test_a_rule_that_has_missed_nothing_is_not_sure_to_miss_nothing():
    table = prices(life_data(np.linspace(90, 110, 12)), Terms(10), 80)
    assert table.loc["age", "cost_rate"] == pytest.approx(1 / 80)
    assert table.loc["age", "cost_rate_high"] > 2 / 80


def test_a_count_prices_as_its_rows_do():
    frame = pd.DataFrame({"age": [15, 25, 45, 60], "failed": [1, 1, 0, 1], "count": [3, 9, 20, 8]})
    grouped = Fleet.from_frame(frame, time="age", event="failed", weight="count")
    single = frame.loc[frame.index.repeat(frame["count"])]
    one, other = (
        prices(fleet, Terms(10), 20)
        for fleet in (grouped, life_data(single["age"], single["failed"]))
    )
    assert one["cost_rate"].tolist() == pytest.approx(other["cost_rate"].tolist())
    assert one["cost_rate_high"].tolist() == pytest.approx(
        other["cost_rate_high"].tolist(), rel=0.1
    )
