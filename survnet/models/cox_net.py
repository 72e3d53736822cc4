"""The Faraggi-Simon network: a Cox model whose log-risk is a tanh network."""

from contextlib import nullcontext
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from annotated_types import Ge

from survnet.errors import SurvnetError, warn
from survnet.features.pipeline import Prepared, RegimeColumns, prepare
from survnet.fleet.fleet import Fleet
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.hazard.network import Network
from survnet.models.ageing import AgeBands
from survnet.models.base import Learnt
from survnet.models.proportional import (
    Baseline,
    ProportionalHazards,
    ProportionalModel,
    complete_law,
    fitting_rows,
    with_movement,
)
from survnet.models.samples import Samples
from survnet.settings import Count, NonNegative, Positive, Seed, Share
from survnet.workers import one_thread

if TYPE_CHECKING:
    from survnet.training.descent import Outcome

# Below this, threads spend longer meeting than working.
_FEWEST_ROWS_FOR_THREADS = 500_000
# In log partial likelihood on the training units.
_LEAST_GAIN = 0.5


def _report_no_gain(gain: float, optimizer: str) -> None:
    if gain < _LEAST_GAIN:
        cause = "learning_rate or weight_decay" if optimizer == "adam" else "weight_decay"
        warn(
            "The network learnt nothing: it fits no better than age alone. Either the covariates "
            f"say nothing of failure, and Weibull will do, or {cause} is too high."
        )


@dataclass(eq=False)
class CoxNet(ProportionalModel):
    """A tanh network for the log-risk, trained on the exact partial likelihood.

    Args:
        hidden: The widths of the hidden layers.
        output: "tanh" is the paper's form, which caps hazard ratios at e^2.
        optimizer: Gradient steps under Lightning, or DEAP's genetic algorithm.
        dynamic: Follow the covariates row by row. False takes each unit's whole-life mean.
        baseline: "breslow" assumes no shape.
        seed: Fixes the starting weights, the held-out units and the evolution.
        ties: How failures at one time share their risk set.
        weight_decay: The penalty per failure on half the squared weights. "auto" chooses it on
            held-out units, then refits on all; a number stops early on them instead.
        validation_size: The share of units to hold out; 0 trains on all.
        max_epochs: Of ten steps each, per run.
        patience: Epochs, or tens of generations, without a held-out gain before stopping.
        learning_rate: Adam's.
        accelerator: Lightning's name for the device.
        precision: Bits in the network's arithmetic while training. "auto" is 64 up to 20,000
            rows and 32 above. Likelihoods and predictions are always in 64.
        population: Individuals in the genetic algorithm.
        generations: Its length.
        elite: The fittest individuals that pass on unchanged.
        polish: Follow the genetic algorithm with L-BFGS.
        regimes: Covariates that define operating regimes, or "auto". Every numeric covariate is
            then standardised within its regime.
        history: Add each numeric covariate's exponential means, trends and drift, and the jumps of
            counters.
        age_effects: Let the covariates' effects change with age, over up to five bands of it.
    """

    kind: ClassVar[str] = "cox-net"
    uses_torch: ClassVar[bool] = True

    hidden: tuple[Count, ...] = (16,)
    output: Literal["linear", "tanh"] = "linear"
    optimizer: Literal["lbfgs", "adam", "genetic"] = "lbfgs"
    dynamic: bool = True
    baseline: Baseline = "weibull"
    seed: Seed = 0
    ties: Ties = "efron"
    weight_decay: Literal["auto"] | NonNegative = "auto"
    validation_size: Share = 0.2
    max_epochs: Count = 100
    patience: Count = 5
    learning_rate: Positive = 0.02
    accelerator: str = "cpu"
    precision: Literal["auto", 32, 64] = "auto"
    population: Annotated[int, Ge(4)] = 80
    generations: Count = 200
    elite: Count = 2
    polish: bool = False
    regimes: RegimeColumns = ()
    history: bool = False
    age_effects: bool = False

    def _prepare(self, fleet: Fleet) -> Prepared:
        prepared = prepare(
            fleet,
            unit_means=not self.dynamic,
            network=True,
            regimes=self.regimes,
            history=self.history,
        )
        if not prepared.pipeline.scaling.factor.any():
            raise SurvnetError("CoxNet needs a covariate that varies. Name one, or use Weibull.")
        return prepared

    def learn(self, fleet: Fleet) -> Learnt:
        if self.optimizer == "genetic" and self.elite >= self.population:
            raise SurvnetError("elite must be smaller than population.")
        if self.age_effects and not self.dynamic:
            raise SurvnetError("age_effects follows a unit as it ages. Set dynamic=True.")
        prepared = self._prepare(fleet)
        bands = AgeBands.of(prepared) if self.age_effects else None
        pipeline, fleet, columns = bands.prepared if bands else prepared
        scaling = bands.scaling if bands else pipeline.scaling
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        network, decay = self._trained(
            Samples(fleet, rows, columns, scaling, self.ties, self.precision)
        )
        scores = scaling.through(network, columns, rows)[:, 0]
        sets = RiskSets.of(fleet, self.ties)
        law: ProportionalHazards
        if bands:
            law, scores = bands.law(network, scores, sets, self.baseline)
        else:
            law = complete_law(network, scores, fleet, sets, self.baseline)
        law = with_movement(law, scores, fleet, pipeline, columns)
        likelihood = sets.log_likelihood(scores)
        _report_no_gain(likelihood - sets.log_likelihood(np.zeros(len(scores))), self.optimizer)
        return pipeline, law, {"partial_log_likelihood": likelihood, "weight_decay": decay}

    def _trained(self, samples: Samples) -> tuple[Network, float]:
        import_module("torch")
        with one_thread() if len(samples.fleet) < _FEWEST_ROWS_FOR_THREADS else nullcontext():
            outcome, decay = self._train(samples)
        if not np.isfinite(outcome.network.flatten()).all():
            raise SurvnetError("Training diverged. Lower learning_rate, or raise weight_decay.")
        if not outcome.settled:
            warn(f"Training had not converged after {self.max_epochs} epochs. Raise max_epochs.")
        return outcome.network, decay

    def _train(self, source: Samples) -> tuple["Outcome", float]:
        from survnet.training.descent import Descent, choose_decay, descend
        from survnet.training.genetic import Evolution, evolve

        start = Network.random(
            (len(source.scaling.names), *self.hidden, 1),
            np.random.default_rng(self.seed),
            tanh_output=self.output == "tanh",
        )
        method: Any = "adam" if self.optimizer == "adam" else "lbfgs"
        run = Descent(method, self.learning_rate, self.max_epochs, self.patience, self.accelerator)
        choosing = self.weight_decay == "auto" and self.optimizer != "genetic"
        thinning = source.thinning() if choosing else 1
        train, held_out = source.divide(self.validation_size, self.seed, thinning)
        # With nothing to choose it on, the decay is that of a standard normal prior.
        decay = 1 / train.failures if self.weight_decay == "auto" else self.weight_decay
        if self.optimizer == "genetic":
            plan = Evolution(
                self.population, self.generations, self.elite, self.patience, self.seed
            )
            outcome = evolve(start, train, held_out, decay, plan)
            if not self.polish:
                return outcome, decay
            start = outcome.network
        elif held_out is not None and choosing:
            start, decay = choose_decay(start, train, held_out, run)
            del train, held_out
            # The same prior weighs less against more failures.
            train = source.sample(source.used)
            held_out = None
            decay = decay / thinning
        return descend(start, train, held_out, decay, run), decay

    @property
    def weight_decay_(self) -> float:
        """The decay that training used."""
        return self.fitted_.statistics["weight_decay"]

    def summary(self) -> pd.DataFrame:
        """The layers, with their sizes."""
        return pd.DataFrame(self._law.network.layer_sizes()).set_index("layer")
