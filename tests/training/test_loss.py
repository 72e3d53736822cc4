import numpy as np
import pytest
import torch

from survnet import SurvnetError
from survnet.training import CoxLoss


def brute_force(scores, start, stop, event, weight, strata, ties):
    total = 0
    for time, stratum in set(zip(stop[event], strata[event], strict=True)):
        at_risk = (start < time) & (stop >= time) & (strata == stratum)
        failing = at_risk & event & (stop == time)
        count = failing.sum()
        total = total - (torch.tensor(weight) * scores)[failing].sum()
        for k in range(count):
            kept = weight * (1 - failing * (k / count if ties == "efron" else 0))
            terms = (scores + torch.tensor(np.log(kept)))[at_risk]
            total = total + weight[failing].mean() * torch.logsumexp(terms, 0)
    return total


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("spread", [1, 200, 3000])
@pytest.mark.parametrize("plain", [True, False])
@pytest.mark.parametrize("ticks", [12, 300])
def test_loss_and_gradient_equal_brute_force(ties, spread, plain, ticks):
    generator = np.random.default_rng(spread)
    size = 300
    start = generator.integers(0, ticks, size) * (generator.random(size) < 0.7)
    stop = start + generator.integers(1, ticks // 2, size)
    event = generator.random(size) < 0.6
    weight = np.ones(size) if plain else generator.uniform(0.2, 3, size)
    strata = np.zeros(size) if plain else generator.integers(0, 3, size)
    # Late entrants get the high scores: the case in which running differences cancel.
    values = spread * (start / ticks + generator.uniform(-1, 0, size))
    results = []
    for loss in (
        CoxLoss(start, stop, event, weight, strata, ties),
        lambda scores: brute_force(scores, start, stop, event, weight, strata, ties),
    ):
        scores = torch.tensor(values, requires_grad=True)
        value = loss(scores)
        (3 * value).backward()
        results.append((value.item(), scores.grad.numpy()))
    assert results[0][0] == pytest.approx(results[1][0], rel=1e-12)
    np.testing.assert_allclose(results[0][1], results[1][1], rtol=1e-9, atol=1e-10)


def test_it_takes_a_float32_column_and_tensors():
    scores = torch.zeros(3, 1, requires_grad=True)
    loss = CoxLoss(torch.zeros(3), torch.tensor([1, 2, 3]), torch.tensor([True, True, False]))
    value = loss(scores)
    value.backward()
    assert value.item() == pytest.approx(np.log(6))
    np.testing.assert_allclose(scores.grad[:, 0], [-2 / 3, -1 / 6, 5 / 6], rtol=1e-6)


def test_bad_input():
    with pytest.raises(SurvnetError, match="not after its start"):
        CoxLoss([1], [1], [1])
    with pytest.raises(SurvnetError, match="one value per row"):
        CoxLoss([0], [1, 2], [1, 0])
    with pytest.raises(SurvnetError, match="Expected 1 floating-point scores"):
        CoxLoss([0], [1], [1])(torch.zeros(2))
    with pytest.raises(SurvnetError, match="NaN"):
        CoxLoss([0], [1], [1])(torch.tensor([np.nan]))
