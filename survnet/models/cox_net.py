"""The Faraggi-Simon network: a Cox model whose log-risk is a tanh network."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
import pandas as pd
from annotated_types import Ge

from survnet.arrays import Flags, Ints
from survnet.data.encoding import NamedColumns
from survnet.data.fleet import Fleet
from survnet.data.pipeline import RegimeColumns, learn_pipeline
from survnet.data.scaling import Scaling
from survnet.errors import SurvnetError, warn
from survnet.hazard.likelihood import RiskSets, Ties
from survnet.hazard.network import Network
from survnet.models.base import Learnt
from survnet.models.proportional import Baseline, ProportionalModel, complete_law, fitting_rows
from survnet.settings import Count, NonNegative, Positive, Seed, Share

if TYPE_CHECKING:
    from survnet.training.descent import Outcome, Sample

_FEWEST_HELD_OUT_FAILURES = 5
_MOST_ROWS_IN_DOUBLE = 20_000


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
        history: Add each numeric covariate's exponential means, trends and drift.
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

    def _learn(self, fleet: Fleet) -> Learnt:
        pipeline, columns = learn_pipeline(
            fleet,
            unit_means=not self.dynamic,
            network=True,
            regimes=self.regimes,
            history=self.history,
        )
        if not pipeline.scaling.factor.any():
            raise SurvnetError("CoxNet needs a covariate that varies. Name one, or use Weibull.")
        if self.optimizer == "genetic" and self.elite >= self.population:
            raise SurvnetError("elite must be smaller than population.")
        fleet, rows = fitting_rows(fleet, dynamic=self.dynamic)
        source = _Source(fleet, rows, columns, pipeline.scaling, self.ties, self.precision)
        outcome, decay = self._train(source)
        if not np.isfinite(outcome.network.flatten()).all():
            raise SurvnetError("Training diverged. Lower learning_rate, or raise weight_decay.")
        if not outcome.settled:
            warn(f"Training had not converged after {self.max_epochs} epochs. Raise max_epochs.")
        scores = pipeline.scaling.through(outcome.network, columns, rows)[:, 0]
        law = complete_law(outcome.network, scores, fleet, source.sets, self.baseline)
        likelihood = source.sets.log_likelihood(scores)
        return pipeline, law, {"partial_log_likelihood": likelihood, "weight_decay": decay}

    def _train(self, source: "_Source") -> tuple["Outcome", float]:
        from survnet.training.descent import Descent, choose_decay, descend
        from survnet.training.genetic import Evolution, evolve

        start = Network.random(
            (len(source.scaling.names), *self.hidden, 1),
            np.random.default_rng(self.seed),
            tanh_output=self.output == "tanh",
        )
        method: Any = "adam" if self.optimizer == "adam" else "lbfgs"
        run = Descent(method, self.learning_rate, self.max_epochs, self.patience, self.accelerator)
        train, held_out = source.divide(self.validation_size, self.seed)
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
        elif held_out is not None and self.weight_decay == "auto":
            start, decay = choose_decay(start, train, held_out, run)
            del train
            train, held_out = source.sample(source.sets.used), None
        return descend(start, train, held_out, decay, run), decay

    @property
    def weight_decay_(self) -> float:
        """The decay that training used."""
        return self._fitted.statistics["weight_decay"]

    def summary(self) -> pd.DataFrame:
        """The layers, with their sizes."""
        return pd.DataFrame(self._law.network.layer_sizes()).set_index("layer")


class _Source:
    """Makes training samples of only those rows that are at risk at some failure time."""

    def __init__(
        self,
        fleet: Fleet,
        rows: Ints | int,
        columns: NamedColumns,
        scaling: Scaling,
        ties: Ties,
        precision: object,
    ) -> None:
        self.fleet, self.rows, self.columns = fleet, rows, columns
        self.scaling, self.ties = scaling, ties
        self.sets = RiskSets.of(fleet, ties)
        double = precision == 64 or (precision == "auto" and len(fleet) <= _MOST_ROWS_IN_DOUBLE)
        self.dtype = np.float64 if double else np.float32

    def sample(self, wanted: Flags) -> "Sample":
        from survnet.training.descent import Sample

        picked = np.flatnonzero(wanted & self.sets.used)
        rows = picked if isinstance(self.rows, int) else self.rows[picked]
        return Sample(
            self.scaling.matrix(self.columns, rows, self.dtype),
            RiskSets.of(self.fleet, self.ties, picked),
        )

    def divide(self, share: float, seed: int) -> tuple["Sample", "Sample | None"]:
        fleet = self.fleet
        if share > 0 and fleet.groups.max() > 0:
            held = fleet.held_out(share, seed)[fleet.codes]
            if min(fleet.event[held].sum(), fleet.event[~held].sum()) >= _FEWEST_HELD_OUT_FAILURES:
                return self.sample(~held), self.sample(held)
        if share > 0:
            warn("Too few failures to hold units out, so the network is trained on all of them.")
        return self.sample(self.sets.used), None
