import numpy as np
import pytest
from scipy import special, stats

from survnet import SurvnetError, SurvnetWarning
from survnet.datasets import simulate_repairable
from survnet.fleet.table.cutting import cut_every
from survnet.repairable import NHPP, MixedNHPP, compare_models
from tests.helpers import rows

pytestmark = pytest.mark.filterwarnings("ignore:The fit is on a boundary")

# From the two parameters' sampled scale: the log intensity, and the expected failures.
FORMS = {
    "power-law": (
        lambda t, a, b: b - a + (np.exp(b) - 1) * (np.log(t) - a),
        lambda t, a, b: (t / np.exp(a)) ** np.exp(b),
    ),
    "log-linear": (
        lambda t, a, b: a + b * t,
        lambda t, a, b: np.exp(a) * t * special.exprel(b * t),
    ),
    "engelhardt-bain": (
        lambda t, a, b: a + np.log(t / (t + np.exp(b))),
        lambda t, a, b: np.exp(a) * (t - np.exp(b) * np.log1p(t / np.exp(b))),
    ),
}


def brute_force(model, fleet):
    """The log likelihood by the trapezoid rule on a fine grid, and each system's posterior."""
    means = [value if name == "growth" else np.log(value) for name, value in model.params_.items()]
    values, vectors = np.linalg.eigh(model.effects_)
    grid = np.reshape(np.meshgrid(*[np.linspace(-8, 8, 321)] * 2), (2, -1))
    a, b = np.array(means)[:, None] + (vectors * np.sqrt(values.clip(0))) @ grid
    prior = stats.norm.logpdf(grid).sum(axis=0) + 2 * np.log(0.05)
    log_rate, expected = FORMS[model.intensity]
    total, posteriors = 0, []
    for code in range(fleet.n_units):
        own = fleet.take(fleet.codes == code)
        logs = (
            prior
            - expected(own.stop[-1], a, b)
            + sum(log_rate(t, a, b) for t in own.stop[own.event])
        )
        total += special.logsumexp(logs)
        posteriors.append(special.softmax(logs))
    return total, np.array(posteriors), (a, b)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"random": "shape"},
        {"random": "scale"},
        {"intensity": "log-linear"},
        {"intensity": "engelhardt-bain", "covariance": "diagonal"},
    ],
)
def test_quadrature_equals_brute_force(settings):
    fleet = simulate_repairable(14, 1, scale=1200, log_shape_sd=0.3, log_scale_sd=0.6)
    model = MixedNHPP(**settings).fit(fleet)
    total, posteriors, (a, b) = brute_force(model, fleet)
    assert model.log_likelihood_ == pytest.approx(total, abs=1e-6)
    assert model.systems_["estimate"].to_numpy()[::2] == pytest.approx(
        np.exp(posteriors @ a), rel=1e-4
    )
    expected, ends = FORMS[model.intensity][1], fleet.stop[fleet.last, None]
    lasting = (posteriors * np.exp(expected(ends, a, b) - expected(ends + 100, a, b))).sum(axis=1)
    assert model.forecast(fleet, 100)["failure_probability"].to_numpy() == pytest.approx(
        1 - lasting, abs=0.04
    )


def test_least_squares_gives_the_published_tables(lhd):
    model = MixedNHPP(method="least-squares").fit(lhd)
    assert model.params_ == pytest.approx({"scale": 294.92, "shape": 1.3174}, rel=2e-3)
    assert (model.aic_, model.bic_) == pytest.approx((606.04, 624.184), abs=0.05)
    assert model.residual_variance_ == pytest.approx(2.238, rel=2e-3)
    assert model.effects_.to_numpy().ravel() == pytest.approx(
        [13010, 12.2149, 12.2149, 0.0157], rel=0.02
    )
    table_4 = [
        264.26,
        1.3491,
        285.88,
        1.3138,
        508.91,
        1.454,
        160.45,
        1.1749,
        330.26,
        1.4281,
        219.78,
        1.1844,
    ]
    assert model.systems_["estimate"].tolist() == pytest.approx(table_4, rel=5e-3)
    assert model.mean_squared_errors(lhd).mean() == pytest.approx(2.0946, rel=0.01)


def test_the_model_building_table(lhd):
    table = compare_models(lhd, ["power-law", "bounded"]).set_index(["intensity", "random"])
    for _, own in table.groupby("intensity"):
        assert (own["log_likelihood"] >= own["log_likelihood"].iloc[-1] - 1e-6).all()
        assert (own["log_likelihood"] <= own["log_likelihood"].iloc[0] + 1e-4).all()
    row = table.loc["power-law", "none"]
    assert row["p"] == pytest.approx(
        stats.chi2.sf(row["lrt"], 1) / 2 if row["lrt"] > 1e-6 else 1, abs=1e-3
    )


def test_all_twelve_rows_of_table_2(lhd):
    printed = [
        606.04,
        610.27,
        612.688,
        643.217,
        611.047,
        611.882,
        617.288,
        686.611,
        602.282,
        600.316,
        612.494,
        603.28,
    ]
    assert compare_models(lhd, method="least-squares")["aic"].tolist() == pytest.approx(
        printed, abs=0.01
    )


def test_the_linear_form_with_a_random_intercept_is_a_random_scale():
    fleet = simulate_repairable(30)
    linear, usual = (
        MixedNHPP(random="intercept", linear=True).fit(fleet),
        MixedNHPP(random="scale").fit(fleet),
    )
    assert linear.log_likelihood_ == pytest.approx(usual.log_likelihood_, abs=1e-5)
    assert linear.params_["scale"] == pytest.approx(usual.params_["scale"], rel=1e-3)


def test_a_large_fleet_gives_back_its_parameters():
    model = MixedNHPP().fit(simulate_repairable(1500))
    assert model.params_ == pytest.approx({"scale": 600, "shape": 1.5}, rel=0.04)
    assert model.summary()["effect_sd"].tolist() == pytest.approx([0.3, 0.12], rel=0.25)


@pytest.mark.filterwarnings("ignore:.*never failed")
def test_it_forecasts_later_failures_better_than_separate_or_pooled_fits():
    whole = cut_every(simulate_repairable(300, 2), 1800)
    seen, later = (
        whole.take(whole.stop <= 1800),
        whole.event & (whole.stop > 1800) & (whole.stop <= 2400),
    )
    counts = np.bincount(whole.codes, later)
    mixed, *rivals = (
        model.fit(seen).spares(seen, 600) for model in (MixedNHPP(), NHPP(per_system=True), NHPP())
    )
    assert all(
        (mixed["expected"] - counts).abs().mean() < (one["expected"] - counts).abs().mean()
        for one in rivals
    )
    assert 0.88 <= np.mean((mixed["low"] <= counts) & (counts <= mixed["high"])) <= 0.98


def test_like_systems_put_the_variance_on_its_boundary():
    fleet = rows(*[(unit, age - 2, age, age < 10) for unit in range(8) for age in range(2, 12, 2)])
    with pytest.warns(SurvnetWarning, match="variance of 'scale' is at zero"):
        model = MixedNHPP().fit(fleet)
    assert model.summary()["boundary"].all()
    assert model.params_ == pytest.approx(NHPP().fit(fleet).params_, rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "systems", "message"),
    [
        ({"random": "shap"}, 3, "Did you mean 'shape'"),
        ({}, 1, "two systems"),
        ({"linear": True, "intensity": "bounded"}, 3, "Only the power"),
    ],
)
def test_misuse_is_explained(settings, systems, message):
    with pytest.raises(SurvnetError, match=message):
        MixedNHPP(**settings).fit(simulate_repairable(systems))


def test_two_effects_never_fit_worse_than_one(lhd):
    both = MixedNHPP("engelhardt-bain", covariance="diagonal").fit(lhd).log_likelihood_
    for name in ("limit", "rise_time"):
        assert both >= MixedNHPP("engelhardt-bain", name).fit(lhd).log_likelihood_ - 1e-6


def test_the_papers_linear_mixed_model_is_rs_lme_on_log_counts(lhd):
    model = MixedNHPP(linear=True, method="log-counts").fit(lhd)
    assert model.summary()["estimate"].tolist() == pytest.approx([-7.64705, 1.345407], abs=1e-4)
    assert model.effects_.to_numpy().ravel() == pytest.approx(
        [2.5945, -0.3435, -0.3435, 0.0471], rel=2e-3
    )
    assert model.log_likelihood_ == pytest.approx(14.59844, abs=1e-4)
