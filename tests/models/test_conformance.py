"""What every registered model must do. An exemption states why the property cannot hold."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest
from snapshots import running_pumps

import survnet
from survnet import SurvnetError
from survnet.experiments.conformance import (
    CHECKS,
    HORIZON,
    Conformance,
    as_fleet,
    require_same,
    with_modes,
)
from survnet.models.store.registry import MODELS, model_class

# Settings that only make a fit quicker, and variants that take another path through the code.
SETTINGS = {
    "cox-net": {"hidden": (3,)},
    "remaining-life": {"hidden": (4,), "members": 2, "epochs": 1},
    "life-regression": {"family": "log-normal"},
    "nhpp": {"terms": None},
    "mixed-nhpp": {"random": "scale"},
    "by-mode": {"model": "weibull-ph"},
    "virtual-age": {"age_kept": 0.5},
    "degradation": {"reading": "wear", "limit": 10},
}
VARIANTS = {
    "static-ph": ("weibull-ph", {"dynamic": False}),
    "breslow-ph": ("weibull-ph", {"baseline": "breslow"}),
    "history-ph": ("weibull-ph", {"history": True}),
    "ageing-net": ("cox-net", {"hidden": (2,), "age_effects": True}),
    "lagged-logistic": ("bayes-logistic", {"lag": 2}),
    "two-effects-nhpp": ("mixed-nhpp", {}),
    "genetic-net": ("cox-net", {"hidden": (2,), "optimizer": "genetic", "generations": 10}),
}
SLOW = ("ageing-net", "genetic-net", "lagged-logistic", "two-effects-nhpp")
CASES = {kind: (kind, SETTINGS.get(kind, {})) for kind in MODELS} | VARIANTS
# It needs a log, and its parts are the models here. tests/maintenance/test_workshop.py has it.
del CASES["by-component"]
EXEMPT = {
    ("degradation", "true"): "the pumps have no limit; tests/models/test_wear.py has its truths",
    ("static-ph", "no_look_ahead"): "it takes whole-life means, as the paper's comparison does",
    ("static-ph", "monitor"): "it takes whole-life means, which a monitor cannot know",
    ("lagged-logistic", "split_rows_forecast"): "its lag counts rows",
    ("lagged-logistic", "split_rows_reliability"): "its lag counts rows",
    (
        "history-ph",
        "split_rows_reliability",
    ): "a new row is a new moment at which the history is read",
    (
        "remaining-life",
        "split_rows_reliability",
    ): "a new row is a new moment at which the history is read",
    **{
        (case, "curve"): "its twenty refits take too long; tests/models/test_life_data.py has one"
        for case in (
            "cox-net",
            "ageing-net",
            "genetic-net",
            "bayes-logistic",
            "lagged-logistic",
            "bayes-rate",
            "bayes-poisson",
            "mixed-nhpp",
            "two-effects-nhpp",
        )
    },
    **{
        (case, "true"): "its risk does not grow with age, as that of the pumps does"
        for case in ("bayes-rate", "bayes-logistic", "lagged-logistic", "bayes-poisson")
    },
}
# Iterative fits amplify the rounding in a rescaled input.
REFIT_TOLERANCE = {
    "cox-net": 1e-3,
    "ageing-net": 1e-3,
    "remaining-life": 1e-3,
    "lifelines-weibull": 1e-4,
}

pytestmark = [
    pytest.mark.parametrize(
        "case", [pytest.param(case, marks=[pytest.mark.slow] * (case in SLOW)) for case in CASES]
    ),
    pytest.mark.filterwarnings("ignore:.*rests on the prior"),
    pytest.mark.filterwarnings("ignore:The fit is on a boundary"),
]


def exempt(case, property_):
    if (case, property_) in EXEMPT:
        pytest.skip(EXEMPT[case, property_])


def new(case):
    kind, settings = CASES[case]
    return model_class(kind)(**settings)


@cache
def suite(case):
    return Conformance(new(case), REFIT_TOLERANCE.get(case, 1e-6))


@pytest.mark.parametrize("check", CHECKS)
def test_the_check(case, check):
    exempt(case, check)
    getattr(suite(case), f"check_{check}")()


# For each folder that it is sent, a copy of a process that has never seen a model does the work.
LOADER = f"""
import os, sys, pandas, scipy.special, survnet.reading.sources, survnet.models.contract.model

def use_the_model():
    model = survnet.load("model.survnet")
    fleet = survnet.read_fleet("test.csv", time="stop", event="event", unit="unit", start="start")
    model.reliability(fleet).iloc[:, :4].to_csv("reliability.csv", index=False)
    model.forecast(fleet, {HORIZON}, cap=30_000).to_csv("forecast.csv", index=False)
    model.summary()
    assert not {{"torch", "pytorch_lightning", "deap", "lifelines", "emcee"}} & set(sys.modules)

for folder in sys.stdin:
    os.chdir(folder.strip())
    if not os.fork():
        use_the_model()
        os._exit(0)
    print(os.wait()[1], flush=True)
"""


@pytest.fixture(scope="module")
def loader():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", LOADER], **pipes) as process:
        yield process
        process.terminate()


@pytest.mark.skipif(sys.platform == "win32", reason="it forks")
def test_a_new_process_loads_it_without_training_libraries(case, loader, tmp_path):
    suite(case).fitted.save(tmp_path / "model.survnet")
    suite(case).test.to_csv(tmp_path / "test.csv", index=False)
    print(tmp_path, file=loader.stdin, flush=True)
    assert loader.stdout.readline() == "0\n"
    got = [pd.read_csv(tmp_path / f"{name}.csv") for name in ("reliability", "forecast")]
    require_same(got, suite(case).expected)
    loaded = survnet.load(tmp_path / "model.survnet")
    pd.testing.assert_frame_equal(loaded.summary(), suite(case).fitted.summary())
    assert repr(loaded) == repr(suite(case).fitted)


@cache
def running():
    return running_pumps(12_000, 1)


def test_forecasts_come_true(case):
    exempt(case, "true")
    scores = running().scores(
        new(case).fit(with_modes(survnet.datasets.simulate_fleet(500, seed=4)))
    )
    assert 0.8 <= scores["1 ahead"] <= 1.25
    assert 0.8 <= scores["10 ahead"] <= 1.25
    assert 0.85 <= scores["coverage"] <= 0.96


def test_misuse_is_explained(case):
    with pytest.raises(SurvnetError, match="not fitted"):
        replace(suite(case).fitted).reliability(as_fleet(suite(case).test))
    with pytest.raises(SurvnetError, match="Expected a Fleet"):
        new(case).fit(suite(case).train)
    with pytest.raises(SurvnetError, match="horizon must be"):
        suite(case).fitted.forecast(as_fleet(suite(case).test), -1)
