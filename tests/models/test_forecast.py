import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import survnet
from survnet import SurvnetError
from survnet.evaluation.time_left import time_left_scores
from survnet.hazard.time_left import mixture_hazard
from tests.helpers import as_fleet


@pytest.fixture(scope="module")
def model(pumps):
    return survnet.WeibullPH().fit(pumps)


@pytest.fixture(scope="module")
def two(pumps):
    some = pumps.select(["P0001", "P0002"])
    return some.take(some.stop <= 1000)


def test_a_plan_equals_the_integral_worked_from_the_coefficients(model, two):
    plan = pd.DataFrame({"unit": ["P0001"] * 2, "after": [500, 2000], "load": [85, 50]})
    planned, held = model.forecast(two, 3000, plan=plan), model.forecast(two, 3000, hold=True)
    now, load = model.reliability(two)["log_risk"][two.last[0]], two.covariates["load"][two.last[0]]
    risks = np.exp(now + model.coef_["load"] * (np.array([load, 85, 50]) - load))

    def survival(ahead):
        edges = 1000 + np.minimum([0, 500, 2000, np.inf], ahead)
        return np.exp(-risks @ np.diff((edges / model.scale_) ** model.shape_))

    assert planned["failure_probability"][0] == pytest.approx(1 - survival(3000))
    assert survival(planned["life_median"][0]) == pytest.approx(0.5)
    mean = integrate.quad(survival, 0, 1e5, points=[500, 2000])[0]
    assert planned["mean_life"][0] == pytest.approx(mean, rel=1e-6)
    assert planned["mean_life"][1] == pytest.approx(held["mean_life"][1], rel=1e-6)


def test_extrapolation_is_flagged(model, two):
    def flags(horizon, load):
        plan = pd.DataFrame({"after": [10], "load": [load]})
        return model.forecast(two, horizon, plan=plan)["extrapolated"].tolist()

    assert (flags(100, 60), flags(100, 500), flags(1e5, 60)) == ([0, 0], [1, 1], [1, 1])


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"after": [1], "lod": [1]}, "Did you mean 'load'"),
        ({"after": [-1], "load": [1]}, "in the past"),
        ({"after": [1, 1], "load": [1, 2]}, "two steps"),
        ({"after": [1], "unit": ["x"], "load": [1]}, "no unit 'x'"),
    ],
)
def test_a_bad_plan_is_explained(model, two, plan, message):
    with pytest.raises(SurvnetError, match=message):
        model.forecast(two, 10, plan=pd.DataFrame(plan))


def test_the_mixture_equals_scipys_burr():
    scale, shape, tail = np.array([[2.0, 5.0]]), np.array([[3.0, 1.2]]), np.array([[1.5, 40.0]])
    survival = stats.burr12.sf(3.0, shape, tail, scale=scale * tail ** (1 / shape)).mean()
    assert mixture_hazard(np.array([3.0]), np.log(scale), shape, tail) == pytest.approx(
        -np.log(survival)
    )


def wearing(units, seed):
    """Simulated wear that ends each life at 1. Watches are short, so most units are censored."""
    generator = np.random.default_rng(seed)
    life, watch = generator.uniform(40, 120, units).round(), generator.integers(20, 100, units)
    unit, step = np.nonzero(np.arange(1, 121) <= np.minimum(life, watch)[:, None])
    wear = (step + 1) / life[unit] + generator.normal(0, 0.05, len(unit))
    frame = pd.DataFrame({"id": unit, "t": step + 1, "wear": wear, "end": step + 1 == life[unit]})
    return survnet.Fleet.from_frame(frame, time="t", event="end", unit="id"), life


def test_remaining_life_is_unbiased_although_most_units_are_censored():
    model = survnet.RemainingLifeNet(members=2, epochs=5).fit(wearing(300, 0)[0])
    test, life = wearing(300, 1)
    running = ~test.event[test.last]
    forecast = model.forecast(test, 10, cap=35)
    forecast = forecast.assign(time_left=np.minimum(life - forecast["age"], 35))[running]
    assert abs((forecast["mean_life"] - forecast["time_left"]).mean()) < 1
    assert time_left_scores(forecast)["rmse"] < 0.3 * forecast["time_left"].std()


def test_remaining_life_knows_the_risk_of_the_next_moment():
    """Pumps that wear out, and that also fail without warning once in 300 steps."""
    generator, frames = np.random.default_rng(0), []
    for unit in range(400):
        worn_out = generator.uniform(40, 60)
        life = min(worn_out, generator.exponential(300))
        start = np.arange(np.ceil(life))
        stop = np.minimum(start + 1, life)
        columns = {"start": start, "stop": stop, "event": stop == life, "wear": start / worn_out}
        frames.append(pd.DataFrame({"unit": unit, **columns}))
    fleet = as_fleet(pd.concat(frames))
    model = survnet.RemainingLifeNet(members=2, epochs=8).fit(fleet)
    young = model.forecast(fleet.take(fleet.start < 15), horizon=0.1)
    assert young["failure_probability"].median() == pytest.approx(0.1 / 300, rel=0.5)
