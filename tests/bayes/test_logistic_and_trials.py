import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from survnet import Fleet, SurvnetError, SurvnetWarning
from survnet.bayes import LogisticRegression, PoissonRegression, trial_control


def days(x, event):
    frame = pd.DataFrame({"id": 1, "day": np.arange(len(x)) + 1, "x": x, "event": event})
    return Fleet.from_frame(frame, time="day", event="event", unit="id")


def test_a_lagged_fit_against_a_grid():
    generator = np.random.default_rng(0)
    x = generator.normal(size=300)
    event = generator.random(300) < special.expit(-2 + 1.5 * np.roll(x, 1))
    priors = {"intercept": {"mean": 0, "sd": 3}, "x": {"mean": 0, "sd": 2}}
    model = LogisticRegression(lag=1, priors=priors).fit(days(x, event))
    a, b = np.meshgrid(np.linspace(-4, -0.5, 90), np.linspace(0, 3.5, 90))
    chance = special.expit(a[..., None] + b[..., None] * x[:-1])
    weight = np.where(event[1:], chance, 1 - chance).prod(axis=2)
    weight *= stats.norm.pdf(a, 0, 3) * stats.norm.pdf(b, 0, 2)
    means = [np.average(grid, weights=weight) for grid in (a, b)]
    assert model.summary()["mean"].tolist() == pytest.approx(means, abs=0.015)
    mean_chance = np.average(chance.reshape(-1, 299), axis=0, weights=weight.ravel())
    got = model.probability(days(x, event))["probability"].to_numpy()[1:]
    assert got == pytest.approx(mean_chance, abs=0.004)
    tomorrow = model.forecast(days(x[:-1], event[:-1]), 1)["failure_probability"][0]
    assert tomorrow == pytest.approx(mean_chance[-1], abs=0.004)
    steady = model.count_quantiles(days(np.ones(50), False))
    counts = np.arange(51)[:, None, None]
    below = (stats.binom.cdf(counts, 50, special.expit(a + b)) * weight).sum(
        axis=(1, 2)
    ) / weight.sum()
    assert steady.tolist() == pytest.approx(np.searchsorted(below, steady.index), abs=1)


def test_perfect_separation_gives_a_posterior_and_a_notice():
    x = np.random.default_rng(0).normal(size=400)
    with pytest.warns(SurvnetWarning, match="separate them perfectly.*for 'x'"):
        model = LogisticRegression().fit(days(x, x > 1.5))
    assert model.converged_
    assert model.summary().loc["x", "q025"] > 2


@pytest.mark.parametrize(("memory", "a", "b"), [("full", 19, 6), ("none", 10, 5), (0.5, 14.5, 5.5)])
def test_beta_updating_by_hand(memory, a, b):
    row = trial_control([9, 7], 10, prior_passes=2, prior_failures=1, memory=memory).iloc[-1]
    assert row[["a", "b"]].tolist() == [a, b]
    assert row[["mode", "mean"]].tolist() == pytest.approx([(a - 1) / (a + b - 2), a / (a + b)])
    law = stats.beta(a, b)
    assert law.cdf(row["lower_limit"]) == pytest.approx(0.1)
    best = optimize.minimize_scalar(lambda p: law.ppf(p + 0.9) - law.ppf(p), bounds=(0, 0.1))
    assert row["high"] - row["low"] == pytest.approx(best.fun, rel=1e-6)
    assert law.cdf(row["high"]) - law.cdf(row["low"]) == pytest.approx(0.9)


def test_all_passes_none_and_the_alarm():
    table = trial_control([10, 0], 10, memory="none", control_limit=0.758)
    edge = 0.1 ** (1 / 11)
    assert table[["low", "high"]].to_numpy() == pytest.approx(np.array([[edge, 1], [0, 1 - edge]]))
    assert table["alarm"].tolist() == [False, True]


@pytest.mark.parametrize(
    ("passes", "trials", "message"),
    [
        ([5, 11], 10, "row 2.*more than the trials"),
        ([-1], [3], "no count"),
        ([1, 2], [3], "as many"),
    ],
)
def test_bad_trials_are_explained(passes, trials, message):
    with pytest.raises(SurvnetError, match=message):
        trial_control(passes, trials)


def test_poisson_regression_of_counts_against_a_grid():
    generator = np.random.default_rng(0)
    x, hours = generator.normal(size=40), generator.uniform(50, 400, 40)
    counts = generator.poisson(hours * np.exp(-5 + 0.7 * x))
    priors = {"intercept": {"mean": -4, "sd": 1}, "x": {"mean": 0, "sd": 2}}
    model = PoissonRegression(priors=priors).fit_counts(counts, hours, pd.DataFrame({"x": x}))
    a, b = np.meshgrid(np.linspace(-6, -4, 120), np.linspace(0, 1.5, 120))
    rates = np.exp(a[..., None] + b[..., None] * x)
    weight = stats.poisson.pmf(counts, hours * rates).prod(axis=2)
    weight *= stats.norm.pdf(a, -4, 1) * stats.norm.pdf(b, 0, 2)
    means = [np.average(grid, weights=weight) for grid in (a, b)]
    assert model.summary()["mean"].tolist() == pytest.approx(means, abs=0.006)
    fleet, rate = days(x[:1], False), np.average(rates[..., 0], weights=weight)
    assert model.rate(fleet)["rate"][0] == pytest.approx(rate, rel=0.01)
    assert model.expected_failures(fleet) == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize("kind", [LogisticRegression, PoissonRegression])
def test_the_p_value_tells_a_missing_term(kind):
    generator = np.random.default_rng(0)
    x = generator.normal(size=3000)
    fleet = days(x, generator.random(3000) < np.exp(-4.5 + 0.3 * x + 0.4 * np.minimum(x**2, 7)))
    assert kind(["x"]).fit(fleet).p_value_ < 0.01
    fleet = days(x, generator.random(3000) < np.exp(-4 + 0.5 * x))
    assert 0.05 < kind(["x"]).fit(fleet).p_value_ < 0.95


def test_the_classical_limit_solves_its_binomial_sum():
    limits = trial_control([17, 0, 20], 20, memory="none")["classical_limit"]
    assert stats.binom.sf(16, 20, limits[1]) == pytest.approx(0.1)
    assert limits.loc[2:].tolist() == pytest.approx([0, 0.1 ** (1 / 20)])
