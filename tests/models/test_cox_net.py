import random

import numpy as np
import pandas as pd
import pytest
import torch

from survnet import CoxNet, SurvnetError, SurvnetWarning, Weibull, WeibullPH, search_architectures
from survnet.datasets import simulate_fleet, simulated_log_risk
from survnet.datasets.cmapss import paper_split
from survnet.maintenance import confusion_matrix, cost_curves
from survnet.models.search import PAPER_ARCHITECTURES
from tests.helpers import life_data

PAPER = {"output": "tanh", "optimizer": "genetic", "weight_decay": 0, "validation_size": 0}


def interaction(model):
    """The log-risk at four corners that no sum of single effects explains; truly 3.6."""
    corners = life_data(
        [1] * 4, 0, load=[75, 45, 75, 45], temperature=[80, 60, 60, 80], vibration=3.0
    )
    return model.reliability(corners)["log_risk"] @ np.array([1, 1, -1, -1])


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"optimizer": "adam"},
        pytest.param(
            {"hidden": (4,), "optimizer": "genetic", "polish": True}, marks=pytest.mark.slow
        ),
    ],
)
def test_the_network_recovers_the_interaction_that_the_linear_model_misses(settings):
    train, test = simulate_fleet(1500).split()
    network, linear = CoxNet(**settings).fit(train), WeibullPH().fit(train)
    truth = simulated_log_risk(test.covariates["load"], test.covariates["temperature"])
    assert interaction(linear) == pytest.approx(0, abs=1e-9)
    assert interaction(network) == pytest.approx(3.6, rel=0.25)
    assert np.corrcoef(network.reliability(test)["log_risk"], truth)[0, 1] > 0.9
    assert network.partial_log_likelihood(test) > linear.partial_log_likelihood(test) + 20
    assert network.shape_ == pytest.approx(2.5, rel=0.1)


def test_without_hidden_layers_or_decay_it_is_the_linear_model(pumps):
    network = CoxNet(hidden=(), weight_decay=0, validation_size=0).fit(pumps)
    linear = WeibullPH().fit(pumps)
    assert network.partial_log_likelihood_ == pytest.approx(linear.partial_log_likelihood_)


@pytest.mark.parametrize("optimizer", ["lbfgs", "adam", "genetic"])
def test_a_fit_is_seeded_and_leaves_no_trace(optimizer, pumps, tmp_path, monkeypatch, capfd):
    def states():
        legacy = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tolist(), legacy[2], torch.get_rng_state().tolist()

    def fit(seed):
        model = CoxNet((2,), optimizer=optimizer, seed=seed, weight_decay=0.01, generations=10)
        return model.fit(pumps).partial_log_likelihood_

    monkeypatch.chdir(tmp_path)
    before = states()
    assert fit(1) == fit(1) != fit(2)
    assert states() == before
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_elitism_never_loses_the_best(pumps):
    fits = [CoxNet((2,), dynamic=False, generations=n, **PAPER).fit(pumps) for n in range(1, 9)]
    gains = np.diff([fit.partial_log_likelihood_ for fit in fits])
    assert (gains >= -1e-9).all()
    assert gains.sum() > 0


def test_bad_settings_and_unfinished_training_are_named(pumps):
    with pytest.raises(SurvnetError, match="optimizer='sgd'.*'lbfgs'"):
        CoxNet(optimizer="sgd").fit(pumps)
    with pytest.raises(SurvnetError, match="accelerator 'abacus'"):
        CoxNet(accelerator="abacus").fit(pumps)
    with pytest.warns(SurvnetWarning, match="not converged"):
        CoxNet(max_epochs=1).fit(pumps)


def test_the_search_chooses_on_held_out_units(pumps):
    model = CoxNet(weight_decay=1e-5, validation_size=0)
    search = search_architectures(pumps, [(1,), (12,)], model=model, folds=2)
    table = search.table.set_index("architecture")
    assert (table["training"].idxmax(), table["held_out"].idxmax()) == ("12", "1")
    assert search.best.hidden == (1,)
    assert list(table["parameters"]) == [6, 61]
    assert len(set(PAPER_ARCHITECTURES)) == 12


@pytest.mark.slow
def test_the_case_study(cmapss):
    results = []
    for seed in range(3):
        train, test = paper_split(cmapss, 355, 40, seed)
        network, linear, weibull = (model().fit(train) for model in (CoxNet, WeibullPH, Weibull))
        matrices = {
            "age": confusion_matrix(weibull, test, [0.9]),
            "net": confusion_matrix(network, test, [0.9]),
        }
        results.append(
            {
                "gain": network.partial_log_likelihood(test) - linear.partial_log_likelihood(test),
                "calibration": network.expected_failures(test) / test.n_failures,
                "genetic": CoxNet((3, 1), dynamic=False, **PAPER)
                .fit(train)
                .partial_log_likelihood_,
                **cost_curves(matrices, [10]).set_index("model")["cost"],
            }
        )
    mean = pd.DataFrame(results).mean()
    assert mean["gain"] >= 15
    assert 0.8 <= mean["calibration"] <= 1.25
    assert mean["net"] <= 0.6 * mean["age"]
    assert mean["genetic"] > -1738.3
