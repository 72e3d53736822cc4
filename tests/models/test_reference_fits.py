"""Against R's survival package."""

import numpy as np
import pandas as pd
import pytest

from survnet import Fleet, LifelinesCox, LifelinesWeibull, Weibull, WeibullPH, read_fleet
from tests.helpers import rows

COVARIATES = ["age", "year", "surgery", "transplant"]


@pytest.fixture
def heart(data):
    frame = pd.read_csv(data / "life/heart.csv")
    frame["weight"] = 1 + frame["id"] % 3 / 2

    def fleet(covariates=COVARIATES, **options):
        return Fleet.from_frame(
            frame,
            time="stop",
            start="start",
            event="event",
            unit="id",
            covariates=covariates,
            **options,
        )

    return fleet


def assert_matches(model, expected, rel=1e-6):
    assert model.coef_.to_dict() == pytest.approx(expected["coef"], rel=rel)
    assert model.summary()["se"].to_dict() == pytest.approx(expected["se"], rel=rel)
    assert model.partial_log_likelihood_ == pytest.approx(expected["log_likelihood"], rel=1e-9)


@pytest.mark.parametrize(
    ("entry", "ties", "options"),
    [
        ("heart_efron", "efron", {}),
        ("heart_breslow", "breslow", {}),
        ("heart_weighted", "efron", {"weight": "weight"}),
        ("heart_strata", "efron", {"strata": "surgery"}),
    ],
)
def test_heart(heart, reference, entry, ties, options):
    expected = reference[entry]
    fleet = heart(list(expected["coef"]), **options)
    model = WeibullPH(ties=ties).fit(fleet)
    assert_matches(model, expected)
    assert model.partial_log_likelihood(fleet) == pytest.approx(expected["log_likelihood"])
    null = WeibullPH(ties=ties).fit(heart([], **options))
    assert null.partial_log_likelihood_ == pytest.approx(expected["null_log_likelihood"], rel=1e-9)
    if ties == "efron":
        assert_matches(LifelinesCox().fit(fleet), expected, rel=1e-3)


def test_clustered_errors(heart, reference):
    model = WeibullPH(clustered=True).fit(heart(weight="weight"))
    expected = reference["heart_weighted"]["robust_se"]
    assert model.summary()["se"].to_dict() == pytest.approx(expected, rel=1e-6)


def test_breslow_baseline_and_path(heart, reference):
    model = WeibullPH(ties="breslow", baseline="breslow").fit(heart())
    expected = reference["heart_breslow_cumulative_hazard_at_zero_covariates"]
    zero = rows(*[(t, 0, t, 0, 0, 0, 0, 0) for t in expected["time"]], covariates=COVARIATES)
    hazard = model.reliability(zero)["cumulative_hazard"]
    np.testing.assert_allclose(hazard, expected["value"], rtol=1e-6)
    spans = [(0, 30, 0), (30, 50, 0), (50, 100, 1), (100, 365, 1)]
    path = rows(*[(1, a, b, 0, 5, 2, on, on) for a, b, on in spans], covariates=COVARIATES)
    expected = reference["heart_breslow_path"]
    reliability = model.reliability(path).set_index("time")["reliability"][expected["time"]]
    np.testing.assert_allclose(reliability, expected["reliability"], rtol=1e-6)


def test_pooled_cmapss(cmapss, reference):
    expected = reference["cmapss_pooled"]
    assert_matches(WeibullPH().fit(cmapss), expected)
    null = Weibull().fit(cmapss).partial_log_likelihood_
    assert null == pytest.approx(expected["null_log_likelihood"], rel=1e-9)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("genfan", {"time": "hours", "event": "status"}),
        ("shockabsorber", {"time": "miles", "event": "event"}),
        ("bearingcage", {"time": "hours", "event": "event", "weight": "count"}),
    ],
)
@pytest.mark.filterwarnings("ignore:Column 'mode' may leak")
def test_weibull(data, reference, name, options):
    fleet, expected = read_fleet(data / f"life/{name}.csv", **options), reference[f"{name}_weibull"]
    ours, theirs = Weibull().fit(fleet), LifelinesWeibull().fit(fleet)
    assert 1 / ours.shape_ == pytest.approx(expected["sigma"], rel=1e-6)
    assert ours.scale_ == pytest.approx(np.exp(expected["coef"]["(Intercept)"]), rel=1e-6)
    for model in (ours, theirs):
        assert model.log_likelihood_ == pytest.approx(expected["log_likelihood"], rel=1e-6)
    np.testing.assert_allclose(ours.summary(), theirs.summary(), rtol=2e-2)
