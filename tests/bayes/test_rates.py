import numpy as np
import pandas as pd
import pytest
from scipy import stats

import survnet
from survnet import Fleet, SurvnetError
from survnet.bayes import ConstantRate, PowerLawProcess, compare_repair

pytestmark = pytest.mark.filterwarnings("ignore:.*rests on the prior")
TABLE = survnet.datasets.gas_station_counts()


def agrees(summary, name, grid, weight):
    row = summary.loc[name]
    error = abs(row["mean"] - np.average(grid, weights=weight)) * row["ess"] ** 0.5 / row["sd"]
    below = [np.average(grid <= row[limit], weights=weight) for limit in ("q025", "q975")]
    return error < 4 and below == pytest.approx([0.025, 0.975], abs=0.008)


def test_the_hierarchical_rate_against_quadrature():
    model = ConstantRate().fit_counts(TABLE["failures"], TABLE["exposure"])
    mean, spread = np.exp(np.meshgrid(np.linspace(-7, 0, 700), np.linspace(-5.5, 2, 700)))
    shape = spread**-2
    weight = stats.norm.pdf(np.log(mean), np.log(15.5 / 628), 3) * stats.norm.pdf(
        np.log(spread / 0.5)
    )
    for row in TABLE.itertuples():
        weight *= stats.nbinom.pmf(row.failures, shape, shape / (shape + mean * row.exposure))
    summary = model.summary()
    assert agrees(summary, "mean_rate", mean, weight)
    assert agrees(summary, "spread", spread, weight)
    assert summary.loc["rate", "maximum_likelihood"] == pytest.approx(15 / 628)
    own = stats.gamma(shape + 5, scale=1 / (shape / mean + 55))
    for law, row in (
        (stats.gamma(shape, scale=mean / shape), summary.loc["rate"]),
        (own, model.sources_.loc["6"]),
    ):
        below = [np.average(law.cdf(row[limit]), weights=weight) for limit in ("q025", "q975")]
        assert below == pytest.approx([0.025, 0.975], abs=0.006)
        assert row["mean"] == pytest.approx(np.average(law.mean(), weights=weight), rel=0.02)


def test_the_pooled_rate_is_the_exact_gamma():
    model = ConstantRate(hierarchical=False, priors={"rate": {"shape": 2, "rate": 72}})
    row = model.fit_counts(TABLE["failures"], TABLE["exposure"]).summary().loc["rate"]
    assert row["mean"] == pytest.approx(17 / 700)
    assert row["q975"] == pytest.approx(stats.chi2.ppf(0.975, 34) / 1400)


def system(seed, **truth):
    return survnet.datasets.simulate_repairable(1, seed, log_shape_sd=0, log_scale_sd=0, **truth)


def test_the_power_law_against_quadrature():
    fleet = system(3)
    model, ages, end = PowerLawProcess().fit(fleet), fleet.stop[:-1], fleet.stop[-1]
    scale, shape = np.exp(np.meshgrid(np.linspace(1, 9, 900), np.linspace(-1.2, 1.6, 600)))
    logs = len(ages) * (np.log(shape) - shape * np.log(scale)) + (shape - 1) * np.log(ages).sum()
    logs += stats.norm.logpdf(np.log(scale / end), 0, 5) + stats.norm.logpdf(np.log(shape))
    weight = np.exp(logs - (end / scale) ** shape)
    summary = model.summary()
    assert agrees(summary, "shape", shape, weight)
    assert agrees(summary, "scale", scale, weight)
    best = len(ages) / np.log(end / ages).sum()
    assert summary.loc["shape", "maximum_likelihood"] == pytest.approx(best)
    expected = ((end + 500) / scale) ** shape - (end / scale) ** shape
    coming = model.failures_between(end, end + 500)
    assert coming["mean"] == pytest.approx(np.average(expected, weights=weight), rel=0.03)
    assert np.average(stats.poisson.cdf(coming["count_q975"], expected), weights=weight) > 0.97
    table = compare_repair(fleet).set_index(["repair", "method"])["mean_time_to_failure"]
    assert table["perfect", "maximum likelihood"] == pytest.approx(end / len(ages))


@pytest.mark.parametrize("runs", [75, pytest.param(300, marks=pytest.mark.slow)])
def test_intervals_cover_the_truth_in_simulation(runs):
    generator, covered = np.random.default_rng(0), []
    for seed in range(runs):
        rates = generator.gamma(3, 0.05 / 3, 20)
        rate = ConstantRate(method="laplace").fit_counts(generator.poisson(100 * rates), [100] * 20)
        law = PowerLawProcess(method="laplace").fit(system(seed, hours=8000))
        rows = [
            (rate.summary().loc["mean_rate"], 0.05),
            (law.summary().loc["shape"], 1.5),
            (law.summary().loc["scale"], 600),
        ]
        covered.append([row["q025"] <= truth <= row["q975"] for row, truth in rows])
        new_source = stats.gamma.cdf(
            rate.summary().loc["rate", ["q025", "q975"]], 3, scale=0.05 / 3
        )
        covered[-1].append(new_source[1] - new_source[0])
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 4, abs=0.03 * (300 / runs) ** 0.5)


def test_counts_and_failure_times_give_one_answer():
    frame = pd.DataFrame({"id": list("aaabb"), "t": [3, 7, 20, 11, 30], "e": [1, 1, 0, 1, 0]})
    timed = ConstantRate().fit(Fleet.from_frame(frame, time="t", event="e", unit="id"))
    counted = ConstantRate().fit_counts([2, 1], [20, 30], ["a", "b"])
    pd.testing.assert_frame_equal(timed.sources_, counted.sources_)


@pytest.mark.parametrize(
    ("failures", "exposure", "message"),
    [
        ([1, 2], [5, -1], "unit '2'.*not above 0"),
        ([1.5], [1], "no count"),
        ([1], [1, 2], "one count"),
    ],
)
def test_bad_counts_are_explained(failures, exposure, message):
    with pytest.raises(SurvnetError, match=message):
        ConstantRate().fit_counts(failures, exposure)
