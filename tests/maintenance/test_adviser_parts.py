"""The choice, the practice, the sweep and the age costs, each on cases worked by hand."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import survnet
from survnet.features.memory import Memory
from survnet.features.own_levels import HealthyLevel
from survnet.features.usage import used
from survnet.hazard.flexible_life import EDGES, Ages, FlexibleFit, LifeDraws
from survnet.maintenance import AgeReplacement, AlarmLimit, Terms
from survnet.maintenance.adviser.choosing import choose, pay_surely
from survnet.maintenance.adviser.cost_study import CostStudy
from survnet.maintenance.adviser.kept_model import _model_to_keep
from survnet.maintenance.adviser.plant.job_ages import Jobs
from survnet.maintenance.pricing.age_costs import rates_at, rates_at_shutdowns
from tests.helpers import life_data

pytestmark = pytest.mark.filterwarnings("ignore::survnet.SurvnetWarning")
NORMAL = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)


def savings(mean, deviation, seed=0):
    return mean + deviation * np.random.default_rng(seed).permutation(NORMAL)


def test_one_rule_must_clear_its_one_sided_bound():
    assert choose([savings(0.17, 0.1)]) == 0  # 1.645 deviations are needed
    assert choose([savings(0.16, 0.1)]) is None
    assert choose([savings(0.015, 0.001)]) is None  # sure, but not worth a change


def test_the_bound_widens_with_the_rules_tried_unless_they_are_one():
    # Of five independent rules, each needs 2.32 deviations: 1 - 0.95 ** (1 / 5) is 1.02%.
    for mean, is_sure in ((0.22, False), (0.245, True)):
        rules = np.array([savings(mean, 0.1, seed) for seed in range(5)])
        assert pay_surely(rules).tolist() == [is_sure] * 5
    assert pay_surely(np.array([savings(0.17, 0.1)] * 5)).all()


def test_the_simpler_rule_wins_unless_a_lead_outlasts_its_noise():
    simple = savings(0.5, 0)
    assert choose([simple, savings(0.505, 0)]) == 0  # 1% of its cost
    assert choose([simple, savings(0.52, 0)]) == 1
    assert choose([simple, savings(0.52, 0.03)]) == 0
    assert choose([simple, savings(0.8, 0.05)]) == 1


def test_a_failure_censors_the_age_of_a_job():
    # At 10, one of four has its job. One fails at 15. At 20 one of two has, and at 30 the last.
    end = np.array([10.0, 15, 20, 30])
    jobs = Jobs(0 * end, end, end != 15, np.ones(4), 0 * end)
    assert jobs.chances()[1].tolist() == [0.25, 0.5, 1]
    assert jobs.planned_ages()[[0, 4, 5, 11, 13, 19]].tolist() == [10, 10, 20, 20, 30, 30]


def overhauled(*periods, makes=("A",) * 12):
    """Each period is so many lives, with the age of their jobs; by make if that is a dict."""
    orders = []
    for asset, make in enumerate(makes):
        day = asset + 5
        orders.append((asset, day, "breakdown"))
        for count, age in periods:
            for _ in range(count):
                day += age[make] if isinstance(age, dict) else age
                orders.append((asset, day, "overhaul"))
    log = pd.DataFrame(orders, columns=["asset", "day", "work"])
    register = pd.DataFrame({"asset": range(len(makes)), "new": range(len(makes)), "make": makes})
    for table, name in ((log, "day"), (register, "new")):
        table[name] = pd.Timestamp("2020-01-01") + pd.to_timedelta(table[name], unit="D")
    names = {"unit": "asset", "time": "day", "action": "work", "installed": "new"}
    fleet = survnet.Fleet.from_logs(None, log, register, observed_from="2020-01-01", **names)
    return CostStudy(fleet, Terms(1), 2, 0)


def test_the_practice_is_the_latest_and_its_change_is_dated():
    study = overhauled((10, 100), (8, 50))
    assert study.current.policy == AgeReplacement(50)
    (date,) = np.array(study.practice.changes) - study.fleet.born.min()
    assert 990 <= date <= 1050
    assert study.current.price.planned[0] == pytest.approx(1 / 50, rel=0.06)
    assert overhauled((18, 100)).practice.changes == ()


def test_the_practice_may_differ_by_make():
    study = overhauled((10, {"A": 100, "B": 104}), makes=("A", "B") * 6)
    assert study.current.policy.ages == {"A": 100, "B": 104}


def test_the_sweep_prices_each_level():
    # Three lives are read at 10, 20 and 30, and fail at 35.
    rows = {
        "id": np.repeat(list("abc"), 4),
        "age": [10, 20, 30, 35] * 3,
        "failed": [0, 0, 0, 1] * 3,
    }
    frame = pd.DataFrame(rows).assign(wear=[1, 2, 3, 3, 1, 4, 5, 5, 1, 1, 6, 6])
    fleet = survnet.Fleet.from_frame(frame, unit="id", time="age", event="failed")
    study = CostStudy(fleet, Terms(10), 3, 0)
    curve = study.sweeper.curves(study.by_readings.risk_for(AlarmLimit("wear")), sharp=True)[-1]
    by_hand = {
        0.9: 3 / 30,
        1.5: 3 / 70,
        3: 3 / 80,
        3.5: 12 / 85,
        5: 12 / 95,
        6: 21 / 100,
        7: 30 / 105,
    }
    assert {level: curve.at(level) for level in by_hand} == pytest.approx(by_hand)
    assert 2 < curve.cheapest <= 3


def test_each_fold_is_priced_under_the_rule_chosen_without_it():
    study = CostStudy(life_data([100.0] * 6), Terms(10), 2, 0)
    priced = study.held_out_ages("age", [AgeReplacement(age) for age in (20, 50, 90)])
    assert priced.lives["age"].tolist() == np.array([20, 50])[study.fold].tolist()
    assert priced.policy == AgeReplacement(90)


def test_the_list_is_ranked_by_the_simplest_model_that_forecasts_about_best():
    def kept(*losses):
        seen = (SimpleNamespace(fits=[None], log_loss=lambda _, loss=loss: loss) for loss in losses)
        models = {name: SimpleNamespace(seen=own) for name, own in zip("abc", seen, strict=True)}
        return _model_to_keep(
            SimpleNamespace(models=models, study=None), SimpleNamespace(model=None)
        )

    assert (kept(100, 99, 98), kept(100, 90, 89), kept(100, 120, 80)) == ("a", "b", "c")


WEIBULL_3 = LifeDraws(365.0, (np.diff(EDGES**3) / np.diff(EDGES))[None])


def test_an_age_costs_what_barlow_and_hunter_say():
    fails = stats.weibull_min(3, scale=365)
    length = integrate.quad(fails.sf, 0, 140)[0]
    rates = rates_at(WEIBULL_3, np.array([[140.0]])).ravel()
    assert rates == pytest.approx([fails.cdf(140) / length, fails.sf(140) / length], rel=0.003)


@pytest.mark.parametrize(("age", "every"), [(112.5, 150), (202.5, 150), (60, 400)])
def test_work_at_shutdowns_costs_what_a_simulation_does(age, every):
    now, failures, lives = 0.0, 0, 365 * np.random.default_rng(0).weibull(3, 60_000)
    for life in lives:
        job = every * np.ceil((now + age) / every)
        failures += now + life < job
        now = min(now + life, job)
    simulated = [failures / now, (len(lives) - failures) / now]
    assert rates_at_shutdowns(WEIBULL_3, age, every).ravel() == pytest.approx(simulated, rel=0.04)


@pytest.mark.parametrize(
    "law", [stats.weibull_min(2.5), stats.lognorm(1)], ids=["Weibull", "log-normal"]
)
def test_the_life_law_covers_the_truth_on_censored_lives(law):
    covered = 0
    for seed in range(20):
        lives, watched = law.rvs(300, seed), np.random.default_rng(seed + 99).uniform(0, 4, 300)
        ages = Ages(np.zeros(300), np.minimum(lives, watched), lives < watched, np.ones(300))
        (life,) = FlexibleFit.of(ages, np.zeros(300, int), 1, seed).lives
        chances = life.until(law.ppf([0.05, 0.5]))[0]
        low, high = np.quantile(chances, [0.025, 0.975], axis=0)
        covered += ((low < [0.05, 0.5]) & (high > [0.05, 0.5])).sum()
    assert covered >= 35


def read_every_10(values):
    frame = pd.DataFrame({"id": "a", "age": 10 * np.arange(1, len(values) + 1)})
    return survnet.Fleet.from_frame(frame, unit="id", time="age")


def test_usage_counts_from_new_and_past_a_meter_that_was_replaced():
    meter = np.array([5000, 5100, np.nan, 5300, 7, 107])
    usage = used("hours", meter, Memory(read_every_10(meter), {}))
    assert usage[1:].tolist() == [200, 200, 400, 500, 600]


def test_a_reading_is_taken_against_the_opening_of_its_life():
    values = np.array([2.0, 4, 6, 9])
    level = HealthyLevel(20, of_asset=False, by_ratio=True)
    memory = Memory(read_every_10(values), {})
    assert level.relative("v", values, memory)[1:].tolist() == [2, 2, 3]
    assert replace(level, by_ratio=False).relative("v", values, memory)[-1] == 6


def test_the_excess_over_perfect_foresight_by_hand():
    """Foresight renews each at the last multiple of 10, which is 5 before its failure."""
    ages = np.arange(105, 305, 10)
    fleet = survnet.Fleet.from_frame(
        pd.DataFrame({"age": ages, "failed": 1}), time="age", event="failed"
    )
    table = survnet.advise(fleet, Terms(10), [survnet.Weibull()]).comparison
    wanted = (10 / ages.mean()) / (1 / (ages.mean() - 5)) - 1
    assert table.loc["current practice", "excess_cost"] == pytest.approx(wanted, rel=0.02)
    assert table["excess_cost"].min() > 0
