"""Effective draws per second on the pressure-and-temperature model, beside Pyro's NUTS.

pip install -e ".[peers]"; python scripts/bench_sampler.py
"""

import time

import numpy as np
import pyro
import pyro.distributions as dist
import torch
from arviz_stats.base import array_stats
from pyro.infer import MCMC, NUTS

import survnet

tests = survnet.datasets.pressure_life_test()
design = torch.tensor(np.column_stack([np.ones(len(tests)), *tests.covariates.values()]))


def ours():
    model = survnet.bayes.LifeRegression(list(tests.covariates), priors="paper").fit(tests)
    return model.summary()["mean"].to_numpy(), model.summary()["ess"].min()


def regression():
    coef = pyro.sample("coef", dist.Normal(torch.zeros(3).double(), 100.0).to_event(1))
    precision = pyro.sample("precision", dist.Gamma(torch.tensor(1e-4).double(), 1e-4))
    lives = dist.Normal(design @ coef, precision**-0.5).to_event(1)
    pyro.sample("hours", lives, obs=torch.tensor(tests.stop))


def nuts():
    pyro.set_rng_seed(0)
    # A dense mass matrix and a start at the answer are the best case for NUTS.
    start = {
        "coef": torch.tensor([178.0, -9, 0]).double(),
        "precision": torch.tensor(-4.6).double(),
    }
    kernel = NUTS(regression, full_mass=True)
    chain = MCMC(kernel, 4000, 500, initial_params=start, disable_progbar=True)
    chain.run()
    draws = chain.get_samples()
    values = np.column_stack([draws["coef"], draws["precision"] ** -0.5])
    return values.mean(axis=0), array_stats.ess(values[None], chain_axis=0, draw_axis=1).min()


ours()  # so that neither side pays for imports
rates = []
for name, run in (("survnet", ours), ("Pyro NUTS", nuts)):
    began = time.perf_counter()
    means, effective = run()
    rates.append(effective / (time.perf_counter() - began))
    print(f"{name}: means {means.round(2)}, {effective:.0f} effective, {rates[-1]:.0f} a second")
print(f"Ratio: {rates[0] / rates[1]:.0f}")
