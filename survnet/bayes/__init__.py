"""Classical Bayesian models. The lifetime models among them keep the model contract."""

from survnet.bayes.events import LogisticRegression, PoissonRegression
from survnet.bayes.life import LifeRegression, select_life_model
from survnet.bayes.rates import ConstantRate
from survnet.bayes.trials import trial_control
from survnet.bayes.weibull import PowerLawProcess, Weibull, compare_repair

__all__ = [
    "ConstantRate",
    "LifeRegression",
    "LogisticRegression",
    "PoissonRegression",
    "PowerLawProcess",
    "Weibull",
    "compare_repair",
    "select_life_model",
    "trial_control",
]
