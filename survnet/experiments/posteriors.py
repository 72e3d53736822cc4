"""A Bayesian fit's place in a study's result."""

from survnet.bayes.base import BayesianModel
from survnet.experiments.result import Result

_DRAWS_PER_CHAIN = 250
_MOST_DRAWN = 6


def add_posterior(result: Result, name: str, title: str, model: BayesianModel) -> None:
    result.models[name] = model
    result.add(name, title, model.summary().rename_axis("quantity"))
    draws = model.draws_.iloc[:, :_MOST_DRAWN]
    step = max(len(draws.loc[0]) // _DRAWS_PER_CHAIN, 1)
    result.add(
        f"draws: {name}", "Posteriors and traces", draws.iloc[::step].reset_index(), shown=False
    )
