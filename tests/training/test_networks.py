"""The fast paths against the plain network and likelihood."""

import numpy as np
import pytest
import torch

from survnet.hazard.likelihood import RiskSets
from survnet.hazard.network import Network
from survnet.networks import layers
from survnet.networks.descent import Sample
from survnet.networks.population import PopulationLikelihood

pytestmark = [
    pytest.mark.parametrize("hidden", [(), (3, 1), (4, 2)]),
    pytest.mark.parametrize("tanh_output", [False, True]),
]


@pytest.mark.parametrize("kept", [0, 10**6])
def test_backpropagation_by_hand(hidden, tanh_output, kept, monkeypatch):
    monkeypatch.setattr(layers, "_BLOCK_VALUES", 64)
    monkeypatch.setattr(layers, "_MOST_KEPT", kept)
    generator = np.random.default_rng(0)
    network = Network.random((2, *hidden, 1), generator, tanh_output=tanh_output)
    inputs, flat = (
        torch.tensor(generator.normal(size=(13, 2))),
        torch.tensor(network.flatten(), requires_grad=True),
    )
    scores = layers._Scores.apply(flat, inputs, network).detach().numpy()
    assert scores == pytest.approx(network(inputs.numpy())[:, 0])
    assert torch.autograd.gradcheck(lambda own: layers._Scores.apply(own, inputs, network), flat)


def test_a_populations_likelihoods(hidden, tanh_output):
    generator, size = np.random.default_rng(0), 5000
    start, event = generator.integers(0, 20, size), generator.random(size) < 0.2
    stop, weight = start + generator.integers(1, 9, size), generator.uniform(1, 3, size)
    sets = RiskSets(start * 1.0, stop * 1.0, event, weight, generator.integers(0, 2, size))
    inputs = generator.normal(size=(size, 2))
    template = Network.random((2, *hidden, 1), generator, tanh_output=tanh_output)
    genes = generator.normal(size=(5, len(template.flatten()))) * [[1], [1], [3], [9], [300]]
    wanted = [sets.log_likelihood(template.with_parameters(one)(inputs)[:, 0]) for one in genes]
    assert PopulationLikelihood(template, Sample(inputs, sets))(genes) == pytest.approx(
        wanted, rel=1e-9
    )
